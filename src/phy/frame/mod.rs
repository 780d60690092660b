//! What both ends know of a frame before it is sent.

pub(super) mod bits;
pub(super) mod format;
pub(super) mod grant;
pub(super) mod header;
pub(super) mod repair;
mod v1;
mod v2;

#[cfg(test)]
mod tests;

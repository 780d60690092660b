//! What both ends know of a frame before it is sent.

pub(super) mod bits;
pub(super) mod format;
pub(super) mod header;

#[cfg(test)]
mod tests;

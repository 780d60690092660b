//! The fuzz targets and the soak test, which need the crate's insides. No release holds them.
//!
//! Each target takes any bytes, and panics only if it has found a fault.

mod air;
mod extremes;
mod files;
mod input;
mod link;
mod rig;
#[cfg(test)]
mod soak;
#[cfg(test)]
mod tests;
mod uplink;

pub use air::{header, samples};
pub use extremes::{settings, sweep};
pub use files::{flowgraph, npy, recording, results, sigmf};
pub use link::feedback;
pub use uplink::uplink;

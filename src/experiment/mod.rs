//! What runs many links or many draws, and tabulates them.

pub(crate) mod bench;
pub(crate) mod check;
pub(crate) mod compare;
mod parts;
pub mod sweep;

pub use compare::{Axis, CompareSettings};
pub(crate) use parts::Parts;

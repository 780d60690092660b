//! Carries bytes between the link and the world outside it.

pub(crate) mod feedback;
pub(crate) mod payload;
pub(crate) mod tap;

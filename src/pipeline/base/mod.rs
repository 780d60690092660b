//! The threads of the base station.

pub(super) mod control;
pub(super) mod transmit;

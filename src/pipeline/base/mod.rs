//! The threads of the base station.

pub(super) mod background;
pub(super) mod control;
mod lead;
pub(super) mod pacer;
pub(super) mod transmit;

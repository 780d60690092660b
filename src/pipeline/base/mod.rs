//! The threads of the base station.

pub(super) mod background;
pub(super) mod control;
pub(super) mod pacer;
pub(super) mod transmit;
pub(super) mod uplink;

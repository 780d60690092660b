//! Synchronisation: finds a frame's start and its carrier offset.

pub(super) mod acquisition;
pub(super) mod long_training;
mod notch;
mod periodicity;
mod preamble;
mod screen;
pub(super) mod search;
pub(super) mod spurs;

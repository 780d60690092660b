//! Synchronisation: finds a frame's start and its carrier offset.

pub(super) mod acquisition;
mod periodicity;
mod screen;
pub(super) mod search;

//! Delivers each user's byte stream whole and in order, by HARQ and selective-repeat ARQ.

pub(super) mod harq;
pub(super) mod inbox;
pub(super) mod outbox;
pub(super) mod packet;
mod queue;
pub(super) mod ranges;

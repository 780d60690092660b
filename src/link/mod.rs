//! The closed loop as state machines: channel reports, retransmission and rate control.
//!
//! The base station turns feedback into frames, and each user's terminal turns frames into
//! feedback. Neither has a clock: time is the sample count that the caller gives.

mod base;
mod cipher;
mod counts;
mod feedback;
mod histogram;
mod job;
mod loss_stage;
mod reports;
mod retransmission;
mod scheduler;
mod settings;
mod terminal;
mod uplink;

pub(crate) use base::{Base, MAX_CONTENDERS};
pub(crate) use cipher::{Cipher, Content, Secret};
pub(crate) use counts::{BaseCounts, Tally};
pub(crate) use histogram::Histogram;
pub(crate) use job::Job;
pub(crate) use loss_stage::LossStage;
pub(crate) use retransmission::inbox::Inbox;
pub(crate) use retransmission::outbox::Outbox;
pub(crate) use scheduler::{Background, Task};
pub use settings::{Fairness, Settings, Uplink};
pub(crate) use terminal::{Terminal, TerminalCounts};
pub(crate) use uplink::{
    Arrival, MAX_LEAD_S, MAX_LEAD_SYMBOLS, MAX_ROUND_TRIP_SAMPLES, UplinkCounts, UplinkSender, UplinkTerms,
};

/// Most bytes of channel in one report, so that it fits a feedback datagram.
pub(crate) const MAX_REPORT_BYTES: usize = 7000;
/// How far the sender may run ahead of what has been delivered.
const WINDOW_BYTES: usize = 4 << 20;

#[cfg(test)]
mod tests;

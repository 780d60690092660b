//! The closed loop as state machines: channel reports, retransmission and rate control.

mod settings;

pub use settings::Settings;

/// Most bytes of channel in one report, so that it fits a feedback datagram.
pub(crate) const MAX_REPORT_BYTES: usize = 7000;

//! The uplink on the air: time division on the downlink's frequency, in slots that the base station grants.
//!
//! ```text
//! base    [ frame n, with grants ][ frame n+1 ]              [ frame n+2 ]
//! users     `---- their lead ----------------->  [0][1][2][3]
//! ```

mod burst;
mod calendar;
mod coordinator;
mod note;
mod peer;
mod sender;

pub(crate) use burst::Arrival;
pub(super) use coordinator::{Coordinator, Outlook};
pub(crate) use coordinator::{MAX_LEAD_S, MAX_LEAD_SYMBOLS, UplinkCounts, UplinkTerms};
pub(crate) use peer::MAX_ROUND_TRIP_SAMPLES;
pub(crate) use sender::UplinkSender;

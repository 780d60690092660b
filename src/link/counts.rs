//! What the base station counts.

use super::{Histogram, MAX_CONTENDERS, UplinkCounts};
use crate::dsp::MAX_USERS;

/// The air time that one of the settings has had, and what it delivered in it.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Tally {
    pub samples: u64,
    /// For each user.
    pub bytes: [u64; MAX_USERS],
}

/// Sums of the parts of the reports' ages, in seconds.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct AgeParts {
    pub reports: u64,
    /// From the sounding until the report was in, until a frame was composed with it, until that
    /// frame started, and until its middle.
    pub sums_s: [f64; 4],
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct BaseCounts {
    /// Frames with data, however many users each served.
    pub transmissions: u64,
    /// The same, once per user served.
    pub frames: u64,
    pub frames_precoded: u64,
    /// As the users tell it.
    pub frames_ok: u64,
    pub reports: u64,
    /// Messages taken from each user.
    pub answers: [u64; MAX_USERS],
    pub feedback_bytes: u64,
    /// Messages that were damaged, or made with other antennas or subcarriers.
    pub feedback_refused: u64,
    pub doppler_hz: Option<f64>,
    /// From a frame's sounding to the middle of a frame precoded with it.
    pub report_age: Histogram,
    pub age_parts: AgeParts,
    /// The start of the first frame that brought payload, and the end of the last.
    pub transfer_s: Option<(f64, f64)>,
    /// From composing a packet until it is known to be delivered.
    pub latency: Histogram,
    pub uplink: UplinkCounts,
    pub tallies: [Tally; MAX_CONTENDERS],
}

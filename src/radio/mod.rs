//! Timed multi-channel sample streams, and the radios that provide them.
//!
//! Time is a count of samples on the radio's own clock. Full scale is ±1 on each of I and Q.

pub mod device;
pub(crate) mod file;
pub(crate) mod merged;
pub(crate) mod ring;
pub(crate) mod sim;

use crate::{Result, Sample};
use std::sync::Arc;

/// Most channels that one stream carries.
pub(crate) const MAX_CHANNELS: usize = crate::dsp::MAX_ANTENNAS;

/// Something that a radio reports and recovers from by itself.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Event {
    /// The radio dropped received samples because the host did not read them in time.
    Overflow,
    /// Receive timestamps jumped with no overflow reported.
    TimestampJump,
    /// The transmitter ran out of samples inside a burst.
    Underflow,
    /// A burst reached the radio after its start time.
    LateBurst,
    /// The receive stream fell silent and was restarted.
    Stall,
}

impl std::fmt::Display for Event {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(match self {
        Self::Overflow => {
            "overflow: received samples came faster than this host took them, and some were dropped"
        }
        Self::TimestampJump => {
            "timestamp jump: the radio skipped samples without saying so; the receiver goes on after the gap"
        }
        Self::Underflow => {
            "underflow: the transmitter had no samples when they were due; it goes on with the next frame"
        }
        Self::LateBurst => "late burst: a frame reached the radio after its start time, and was dropped",
        Self::Stall => "stall: a stream fell silent and was restarted; the channel is sounded afresh",
    })
    }
}

/// The time on a transmitting radio, readable from any thread without blocking.
pub(crate) trait Clock: Send + Sync {
    /// The present, in samples; `None` until the radio has told its time.
    fn now(&self) -> Option<i64>;
}

/// The transmit side of a radio.
pub(crate) trait TxStream: Send {
    /// The clock that bursts are timed against; `None` if the radio waits for the host.
    fn clock(&self) -> Option<Arc<dyn Clock>>;

    /// Least silence between two bursts. The stream fills it with what padding its radio needs.
    fn burst_gap_samples(&self) -> usize;

    /// Queues all of one piece of a burst, a slice per channel, to start at `time`.
    /// The pieces of a burst follow each other without a gap.
    fn write(&mut self, time: i64, channels: &[&[Sample]], ends_burst: bool) -> Result<()>;

    /// How full its own buffer is, from 0 to 1, if it can tell.
    fn fill(&self) -> Option<f32> {
        None
    }

    /// Takes the oldest event not yet reported, without waiting.
    fn next_event(&mut self) -> Option<Event>;
}

/// The outcome of [`RxStream::read`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reading {
    /// `count` consecutive samples per channel. Where samples were lost, `time` jumps ahead;
    /// it never goes back.
    Samples { time: i64, count: usize },
    /// No samples this time, but something to count.
    Event(Event),
    /// Nothing came within about 100 ms.
    Nothing,
    /// The stream is over.
    End,
}

/// The receive side of a radio. It runs from when it is opened until it is dropped.
pub(crate) trait RxStream: Send {
    /// Fills the start of one slice per channel, all of one length.
    fn read(&mut self, channels: &mut [&mut [Sample]]) -> Result<Reading>;
}

//! The hook through which the live page and the exports watch a running link.

use crate::Sample;
use crate::link::Job;
use crate::phy::Frame;

/// Watches one user's receiver or the transmitter, on its thread. In real time it must never wait.
pub(crate) trait Observer: Send {
    /// Whether the next frames should come with their equalised symbols.
    fn wants_symbols(&mut self) -> bool {
        false
    }

    fn samples(&mut self, _time: i64, _antennas: &[&[Sample]]) {}

    /// A frame that is about to be modulated.
    fn job(&mut self, _job: &Job) {}

    fn frame(&mut self, frame: &Frame);
}

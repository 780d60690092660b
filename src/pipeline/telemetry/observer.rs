//! The hook through which the live page and the exports watch a running link.

use crate::Sample;
use crate::phy::Frame;

/// Watches one user's receiver, on its thread. It must be quick, and never wait.
pub(crate) trait Observer: Send {
    /// Whether the next frames should come with their equalised symbols.
    fn wants_symbols(&mut self) -> bool {
        false
    }

    fn samples(&mut self, _time: i64, _antennas: &[&[Sample]]) {}

    fn frame(&mut self, frame: &Frame);
}

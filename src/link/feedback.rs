//! What a user sends back after each frame that it hears.

use super::reports::report::Report;
use super::retransmission::ranges::Ranges;
use crate::phy::{BitReader, BitWriter};

const VERSION: usize = 1;
/// Frames whose outcome each message repeats, so that a lost message costs nothing.
pub(super) const RECENT_FRAMES: usize = 8;
/// Ranges beyond these go unmentioned, and are sent again.
const MAX_RANGES: usize = 120;

/// Every message stands alone: none relies on an earlier one having arrived.
#[derive(Debug, Clone, Default)]
pub(crate) struct Feedback {
    pub(super) user: usize,
    /// Differs from one run of a terminal to the next.
    pub(super) terminal: u32,
    /// The frame just heard, which the report was measured on.
    pub(super) sequence: u16,
    /// Valid packets in that frame and in those before it.
    pub(super) recent_packets: [u8; RECENT_FRAMES],
    pub(super) frames_ok: u32,
    pub(super) session: u32,
    /// The stream has been handed over up to here, and these parts beyond are in.
    pub(super) delivered: u64,
    pub(super) held: Ranges,
    pub(super) report: Report,
}

impl Feedback {
    /// Writes all but the report, which comes after it.
    pub(super) fn write_acknowledgement(&self, bits: &mut BitWriter) {
        let held = &self.held.as_slice()[..self.held.as_slice().len().min(MAX_RANGES)];
        for (value, width) in [
            (VERSION, 6),
            (self.user, 2),
            (self.terminal as usize, 32),
            (self.sequence.into(), 16),
            (self.frames_ok as usize, 32),
            (self.session as usize, 32),
            (self.delivered as usize, 24),
            ((self.delivered >> 24) as usize, 24),
            (held.len(), 8),
        ] {
            bits.put(value, width);
        }
        self.recent_packets.iter().for_each(|&packets| bits.put(packets.into(), 8));
        for offset in held.iter().flat_map(|range| [range.start, range.end]) {
            bits.put((offset - self.delivered) as usize, 24);
        }
    }

    /// Reads a message into `self`, reusing its memory. `None` if it is not one.
    pub fn read(&mut self, bytes: &[u8]) -> Option<()> {
        let mut bits = BitReader::new(bytes);
        (bits.take(6)? == VERSION).then_some(())?;
        (self.user, self.terminal, self.sequence) =
            (bits.take(2)?, bits.take(32)? as u32, bits.take(16)? as u16);
        (self.frames_ok, self.session) = (bits.take(32)? as u32, bits.take(32)? as u32);
        self.delivered = bits.take(24)? as u64 | (bits.take(24)? as u64) << 24;
        let ranges = bits.take(8)?;
        for packets in &mut self.recent_packets {
            *packets = bits.take(8)? as u8;
        }
        self.held.clear();
        for _ in 0..ranges {
            self.held.insert(self.delivered + bits.take(24)? as u64..self.delivered + bits.take(24)? as u64);
        }
        self.report.read(&mut bits)
    }
}

//! What a user sends back: a report as soon as a frame's sounding is in, and an acknowledgement
//! at the frame's end. Version 1, which the first release speaks, has both in one message.

use super::reports::report::Report;
use super::retransmission::ranges::Ranges;
use crate::phy::{BitReader, BitWriter, BlockSet, FailedBlocks};

/// Frames whose outcome each message repeats, so that a lost message costs nothing.
pub(super) const RECENT_FRAMES: usize = 8;
/// Ranges beyond these go unmentioned, and are sent again.
const MAX_RANGES: usize = 120;

/// The first field of a message.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Kind {
    #[default]
    Combined = 1,
    Report = 2,
    Acknowledgement = 3,
}

/// What became of one frame at one user.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Outcome {
    /// Whether the frame was received to its end. If not, its loss says nothing of its rate.
    pub is_heard: bool,
    pub packets_ok: u8,
    /// The payload of earlier frames that its repairs completed.
    pub repaired_bytes: u32,
}

/// Every message stands alone: none relies on an earlier one having arrived.
#[derive(Debug, Clone, Default)]
pub(crate) struct Feedback {
    pub(super) kind: Kind,
    pub(super) user: usize,
    /// Differs from one run of a terminal to the next.
    pub(super) terminal: u32,
    /// The frame that the report was measured on, or that has just ended.
    pub(super) sequence: u16,
    /// Of that frame and of those before it.
    pub(super) recent: [Outcome; RECENT_FRAMES],
    pub(super) frames_ok: u32,
    pub(super) session: u32,
    /// The stream has been handed over up to here, and these parts beyond are in.
    pub(super) delivered: u64,
    pub(super) held: Ranges,
    pub(super) failed_blocks: FailedBlocks,
    pub(super) report: Report,
}

impl Feedback {
    fn user_bits(&self) -> usize {
        if self.kind == Kind::Combined { 2 } else { 3 }
    }

    /// Replaces `bytes` with the message.
    pub(super) fn write(&self, bytes: &mut Vec<u8>) {
        bytes.clear();
        let bits = &mut BitWriter::new(bytes);
        bits.put_all([
            (self.kind as usize, 6),
            (self.user, self.user_bits()),
            (self.terminal as usize, 32),
            (self.sequence.into(), 16),
        ]);
        if self.kind != Kind::Report {
            self.write_acknowledgement(bits);
        }
        match self.kind {
            Kind::Acknowledgement => self.write_harq(bits),
            _ => self.report.write(bits),
        }
    }

    fn write_acknowledgement(&self, bits: &mut BitWriter) {
        bits.put(self.frames_ok as usize, 32);
        let ranges = self.write_stream(bits, MAX_RANGES);
        self.recent.iter().for_each(|outcome| bits.put(outcome.packets_ok.into(), 8));
        self.write_ranges(bits, ranges);
    }

    /// Writes how far the stream has come, and returns the number of ranges that must follow.
    pub(super) fn write_stream(&self, bits: &mut BitWriter, most_ranges: usize) -> usize {
        let ranges = self.held.as_slice().len().min(most_ranges);
        bits.put_all([
            (self.session as usize, 32),
            (self.delivered as usize, 24),
            ((self.delivered >> 24) as usize, 24),
            (ranges, 8),
        ]);
        ranges
    }

    pub(super) fn write_ranges(&self, bits: &mut BitWriter, ranges: usize) {
        for offset in self.held.as_slice()[..ranges].iter().flat_map(|range| [range.start, range.end]) {
            bits.put((offset - self.delivered) as usize, 24);
        }
    }

    fn write_harq(&self, bits: &mut BitWriter) {
        for &Outcome { is_heard, repaired_bytes, .. } in &self.recent {
            bits.put_all([(is_heard.into(), 1), ((repaired_bytes > 0).into(), 1)]);
            bits.put(repaired_bytes as usize, if repaired_bytes > 0 { 20 } else { 0 });
        }
        bits.put(self.failed_blocks.len(), 4);
        for (sequence, blocks) in &self.failed_blocks {
            bits.put(self.sequence.wrapping_sub(*sequence).into(), 8);
            blocks.write(bits);
        }
    }

    /// Reads a message into `self`, reusing its memory. `None` if it is not one.
    pub fn read(&mut self, bytes: &[u8]) -> Option<()> {
        let bits = &mut BitReader::new(bytes);
        self.kind =
            *[Kind::Combined, Kind::Report, Kind::Acknowledgement].get(bits.take(6)?.checked_sub(1)?)?;
        (self.user, self.terminal, self.sequence) =
            (bits.take(self.user_bits())?, bits.take(32)? as u32, bits.take(16)? as u16);
        if self.kind != Kind::Report {
            self.read_acknowledgement(bits)?;
        }
        match self.kind {
            Kind::Acknowledgement => self.read_harq(bits),
            _ => self.report.read(bits),
        }
    }

    fn read_acknowledgement(&mut self, bits: &mut BitReader) -> Option<()> {
        self.frames_ok = bits.take(32)? as u32;
        let ranges = self.read_stream(bits)?;
        for outcome in &mut self.recent {
            *outcome = Outcome { is_heard: true, packets_ok: bits.take(8)? as u8, repaired_bytes: 0 };
        }
        self.failed_blocks.clear();
        self.read_ranges(bits, ranges)
    }

    pub(super) fn read_stream(&mut self, bits: &mut BitReader) -> Option<usize> {
        self.session = bits.take(32)? as u32;
        self.delivered = bits.take(24)? as u64 | (bits.take(24)? as u64) << 24;
        bits.take(8)
    }

    pub(super) fn read_ranges(&mut self, bits: &mut BitReader, ranges: usize) -> Option<()> {
        self.held.clear();
        for _ in 0..ranges {
            self.held.insert(self.delivered + bits.take(24)? as u64..self.delivered + bits.take(24)? as u64);
        }
        Some(())
    }

    fn read_harq(&mut self, bits: &mut BitReader) -> Option<()> {
        for outcome in &mut self.recent {
            outcome.is_heard = bits.take_flag()?;
            outcome.repaired_bytes = if bits.take_flag()? { bits.take(20)? as u32 } else { 0 };
        }
        for _ in 0..bits.take(4)? {
            self.failed_blocks
                .push((self.sequence.wrapping_sub(bits.take(8)? as u16), BlockSet::read(bits)?));
        }
        Some(())
    }
}

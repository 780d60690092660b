//! The receiving half of selective repeat: puts a user's byte stream back in order.

use super::packet::Label;
use super::ranges::Ranges;
use crate::link::WINDOW_BYTES;
use crate::link::feedback::Feedback;

#[derive(Debug, Clone, Default)]
pub(crate) struct Inbox {
    session: Option<u32>,
    has_datagrams: bool,
    has_started_over: bool,
    has_successor: bool,
    /// The window, addressed modulo its length.
    bytes: Vec<u8>,
    delivered: u64,
    /// How many of the last bytes handed over would be lost if this process were killed.
    unwritten: u64,
    held: Ranges,
    /// The length of the stream, once that is known.
    length: Option<u64>,
}

impl Inbox {
    /// Takes in a packet that has passed its CRC.
    pub fn accept(&mut self, packet: &[u8]) {
        let Some((label, data)) = Label::read(packet) else { return };
        // The next transfer must not undo one that is complete.
        if self.is_complete() {
            self.has_successor |= self.session != Some(label.session);
            return;
        }
        if self.session.replace(label.session) != Some(label.session) || self.contradicts(label.offset, data)
        {
            self.has_started_over |= self.delivered > 0;
            (self.delivered, self.length, self.has_datagrams) = (0, None, label.has_datagrams);
            self.held.clear();
            self.bytes.resize(WINDOW_BYTES, 0);
        }
        let span = label.span();
        let limit =
            self.length.map_or(u64::MAX, |length| length + 1).min(self.delivered + WINDOW_BYTES as u64);
        if span.end <= self.delivered || span.end > limit {
            return;
        }
        let start = span.start.max(self.delivered);
        let (data, at) = (&data[(start - span.start) as usize..], start as usize % WINDOW_BYTES);
        let (front, back) = data.split_at(data.len().min(WINDOW_BYTES - at));
        self.bytes[at..][..front.len()].copy_from_slice(front);
        self.bytes[..back.len()].copy_from_slice(back);
        self.held.insert(start..span.end);
        if label.is_last {
            self.length = Some(span.end - 1);
        }
    }

    /// Whether bytes that have come before were others. Then another stream has the same session.
    fn contradicts(&self, offset: u64, data: &[u8]) -> bool {
        let held = self.held.as_slice();
        let known_end =
            held.iter().find(|range| range.contains(&offset)).map_or(self.delivered, |range| range.end);
        let known = offset..known_end.min(self.length.unwrap_or(u64::MAX));
        let is_in_window =
            offset + WINDOW_BYTES as u64 >= held.last().map_or(self.delivered, |last| last.end);
        is_in_window && known.zip(data).any(|(at, &byte)| self.bytes[at as usize % WINDOW_BYTES] != byte)
    }

    /// Takes the next packet for the start of another stream, whatever its session.
    pub fn end_session(&mut self) {
        self.session = None;
    }

    /// The same, even after a stream that is complete.
    pub fn reopen(&mut self) {
        (self.session, self.length) = (None, None);
    }

    /// Whether bytes have come that lie beyond missing ones.
    pub fn has_hole(&self) -> bool {
        self.held.as_slice().iter().any(|range| range.start > self.delivered)
    }

    /// Whether the sender has begun the stream anew since the last call, after some was handed over.
    pub fn take_start_over(&mut self) -> bool {
        std::mem::take(&mut self.has_started_over)
    }

    /// Whether the stream is a series of framed datagrams.
    pub fn has_datagrams(&self) -> bool {
        self.has_datagrams
    }

    /// The next bytes of the stream, or some of them. Empty if they have not come.
    pub fn ready(&self) -> &[u8] {
        let next = self.held.as_slice().first().filter(|range| range.start == self.delivered);
        let end = next.map_or(0, |range| range.end).min(self.length.unwrap_or(u64::MAX));
        let at = self.delivered as usize % WINDOW_BYTES;
        let count = (end.saturating_sub(self.delivered) as usize).min(WINDOW_BYTES - at);
        self.bytes.get(at..at + count).unwrap_or_default()
    }

    /// Marks the first `count` bytes of [`Self::ready`] as handed over.
    pub fn consume(&mut self, count: usize) {
        self.delivered += count as u64;
        self.held.remove_below(self.delivered);
    }

    /// Withholds the acknowledgement of the last `count` bytes handed over, so that the sender keeps them.
    pub fn set_unwritten(&mut self, count: u64) {
        self.unwritten = count;
    }

    /// Bytes handed over.
    pub fn delivered(&self) -> u64 {
        self.delivered
    }

    /// Whether the whole stream has been handed over.
    pub fn is_complete(&self) -> bool {
        self.length == Some(self.delivered)
    }

    /// Whether another stream has begun after this one was complete. It is not taken in.
    pub fn has_successor(&self) -> bool {
        self.has_successor
    }

    pub(crate) fn describe(&self, feedback: &mut Feedback) {
        let written = self.delivered.saturating_sub(self.unwritten);
        (feedback.session, feedback.delivered) = (self.session.unwrap_or(0), written);
        feedback.held.clear();
        feedback.held.insert(written..self.delivered);
        self.held.as_slice().iter().for_each(|range| feedback.held.insert(range.clone()));
    }
}

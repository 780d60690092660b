//! The sending half of selective repeat, for one user.
//!
//! There are no timers. Each acknowledgement names the last frame heard, so whatever went out up
//! to that frame and is still missing was lost. Frames with no data draw acknowledgements too.

use super::packet::{LABEL_BYTES, Label};
use super::queue::Queue;
use super::ranges::Ranges;
use crate::link::WINDOW_BYTES;
use crate::link::feedback::Feedback;
use std::collections::VecDeque;
use std::ops::Range;

/// A stream of packets that has not moved for this long is given up for a new one.
const STALL_S: f64 = 0.5;

#[derive(Debug, Default)]
pub(crate) struct Outbox {
    session: u32,
    /// Whether the bytes are framed datagrams, which the other end should know.
    pub has_datagrams: bool,
    /// What the streams before this one delivered.
    pub delivered_earlier: u64,
    /// The stream from `delivered` on.
    bytes: VecDeque<u8>,
    delivered: u64,
    /// The first offset that has never been sent.
    fresh: u64,
    is_closed: bool,
    /// What each frame carried, until the user has heard that frame or a later one.
    in_flight: VecDeque<(u64, Range<u64>)>,
    lost: Ranges,
    /// The end of each packet of new bytes, and when it was composed.
    born: VecDeque<(u64, f64)>,
    queue: Queue,
    /// What had been delivered when the stream was last seen to move or to be idle, and that time.
    progress: (u64, f64),
}

impl Outbox {
    pub(crate) fn new(session: u32) -> Self {
        Self { session, ..Self::default() }
    }

    /// How many more bytes it takes.
    pub fn room(&self) -> usize {
        if self.is_closed { 0 } else { WINDOW_BYTES - 1 - self.bytes.len() }
    }

    /// Adds at most [`Self::room`] bytes.
    pub fn push(&mut self, bytes: &[u8]) {
        self.bytes.extend(bytes);
    }

    /// Adds a framed datagram, which is dropped if it has to wait too long.
    pub fn enqueue(&mut self, datagram: &[u8], now_s: f64) {
        self.has_datagrams = true;
        self.queue.push(datagram, now_s);
    }

    /// Datagrams that the queue has dropped.
    pub fn dropped(&self) -> u64 {
        self.queue.dropped
    }

    /// Drops old datagrams, and says whether the stream should start over. That mends whatever
    /// has put the two ends out of step: a restart, a long fade or a forged packet.
    /// `lead_s` is this end's, and the other's is taken to be the same.
    pub fn is_stalled(&mut self, now_s: f64, lead_s: f64) -> bool {
        self.queue.loop_s = 2.0 * lead_s;
        self.queue.shed(now_s);
        if self.bytes.is_empty() || self.progress.0 != self.delivered {
            self.progress = (self.delivered, now_s);
        }
        (now_s - self.progress.1).abs() > STALL_S + 4.0 * self.queue.loop_s
    }

    /// Ends the stream.
    pub fn close(&mut self) {
        self.is_closed = true;
    }

    /// The offset after the last byte pushed.
    pub fn pushed(&self) -> u64 {
        self.delivered + self.bytes.len() as u64
    }

    /// Bytes that the user has handed over.
    pub fn delivered(&self) -> u64 {
        self.delivered
    }

    fn end(&self) -> u64 {
        self.pushed() + u64::from(self.is_closed)
    }

    /// Bytes that wait to be sent, for the first time or again.
    pub fn backlog(&self) -> u64 {
        self.end() - self.fresh + self.lost.total() + self.queue.bytes() as u64
    }

    /// Whether all that was pushed has reached the user, whose reader may not have taken it yet.
    pub fn has_arrived(&self) -> bool {
        self.backlog() == 0 && self.in_flight.is_empty()
    }

    /// Whether the user has handed over all that was pushed.
    pub fn is_settled(&self) -> bool {
        self.bytes.is_empty() && self.has_arrived()
    }

    /// Whether the user has the whole stream.
    pub fn is_complete(&self) -> bool {
        self.is_closed && self.is_settled()
    }

    /// Starts a new stream: with the bytes not yet delivered, or empty if they can be read again.
    pub fn start_over(&mut self, keeps_bytes: bool) {
        let (session, has_datagrams) = (self.session.wrapping_add(1), self.has_datagrams);
        let (bytes, is_closed) =
            if keeps_bytes { (std::mem::take(&mut self.bytes), self.is_closed) } else { Default::default() };
        let (mut queue, delivered_earlier) =
            (std::mem::take(&mut self.queue), self.delivered_earlier + self.delivered);
        // They may be sealed for a run that has ended.
        queue.shed(f64::INFINITY);
        *self =
            Self { session, has_datagrams, delivered_earlier, bytes, is_closed, queue, ..Self::default() };
    }

    /// Fills the body of a packet of `frame`: with lost bytes first, else new ones, else nothing.
    pub(crate) fn fill(&mut self, body: &mut [u8], frame: u64, now_s: f64) {
        let (label_bytes, data) = body.split_at_mut(LABEL_BYTES);
        while self.pushed() < self.fresh + data.len() as u64
            && self.bytes.len() < WINDOW_BYTES / 2
            && self.queue.pop_into(&mut self.bytes)
        {}
        let wanted = self.lost.as_slice().first().cloned().unwrap_or(self.fresh..self.end());
        let data_end = wanted.end.min(self.pushed()).min(wanted.start + data.len() as u64);
        let label = Label {
            session: self.session,
            offset: wanted.start.min(data_end),
            length: data_end.saturating_sub(wanted.start) as usize,
            is_last: self.is_closed
                && data_end == self.pushed()
                && wanted.end == self.end()
                && !wanted.is_empty(),
            has_datagrams: self.has_datagrams,
        };
        label_bytes.copy_from_slice(&label.to_bytes());
        let (first, (front, back)) = ((label.offset - self.delivered) as usize, self.bytes.as_slices());
        let from_front = front.len().saturating_sub(first).min(label.length);
        data[..from_front].copy_from_slice(&front[first.min(front.len())..][..from_front]);
        data[from_front..label.length]
            .copy_from_slice(&back[first.saturating_sub(front.len())..][..label.length - from_front]);

        let span = label.span();
        if span.is_empty() {
            return;
        }
        self.lost.remove_below(span.end);
        if span.end > self.fresh {
            self.fresh = span.end;
            self.born.push_back((data_end, now_s));
        }
        self.in_flight.push_back((frame, span));
    }

    /// Takes in what the user had when it heard `frame`. `on_delivery` gets the time at which each
    /// packet that it has now handed over was first composed. What is missing of a frame that
    /// `is_under_repair` is not lost yet.
    pub(crate) fn acknowledge(
        &mut self,
        feedback: &mut Feedback,
        frame: u64,
        is_under_repair: impl Fn(u64) -> bool,
        mut on_delivery: impl FnMut(f64),
    ) {
        // A user that has no packet of this session yet has lost all that it was sent.
        if feedback.session != self.session || feedback.delivered > self.fresh {
            feedback.held.clear();
            feedback.delivered = 0;
        }
        let newly = feedback.delivered.min(self.pushed()).saturating_sub(self.delivered);
        self.bytes.drain(..newly as usize);
        self.delivered += newly;
        self.in_flight.retain(|(sent_in, span)| {
            let is_open = *sent_in > frame || is_under_repair(*sent_in);
            if !is_open {
                self.lost.insert_except(span.clone(), &feedback.held);
            }
            is_open
        });
        self.lost.remove_below(feedback.delivered.max(self.delivered));
        while let Some(&(_, born_s)) = self.born.front().filter(|(end, _)| *end <= self.delivered) {
            on_delivery(born_s);
            self.born.pop_front();
        }
    }
}

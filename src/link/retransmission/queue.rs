//! Datagrams that wait for a frame. Until one is taken into the stream, it can still be dropped.

use std::collections::VecDeque;

/// A few frames: enough to keep the link busy, and short enough for interactive traffic.
const MAX_WAIT_S: f64 = 0.045;
const MAX_BYTES: usize = 1 << 20;

#[derive(Debug, Default)]
pub(super) struct Queue {
    bytes: VecDeque<u8>,
    /// When each datagram came, and its length.
    datagrams: VecDeque<(f64, usize)>,
    /// What a datagram may wait besides, since asking for a slot takes that long.
    pub loop_s: f64,
    pub dropped: u64,
}

impl Queue {
    pub fn bytes(&self) -> usize {
        self.bytes.len()
    }

    pub fn push(&mut self, datagram: &[u8], now_s: f64) {
        self.bytes.extend(datagram);
        self.datagrams.push_back((now_s, datagram.len()));
        self.shed(now_s);
    }

    /// Drops from the front, so that a sender such as TCP learns of an overload soonest.
    pub fn shed(&mut self, now_s: f64) {
        while let Some(&(since_s, length)) = self.datagrams.front()
            && ((now_s - since_s).abs() > MAX_WAIT_S + self.loop_s || self.bytes.len() > MAX_BYTES)
        {
            self.datagrams.pop_front();
            self.bytes.drain(..length);
            self.dropped += 1;
        }
    }

    /// Moves the oldest datagram to the end of `stream`, if there is one.
    pub fn pop_into(&mut self, stream: &mut VecDeque<u8>) -> bool {
        self.datagrams.pop_front().map(|(_, length)| stream.extend(self.bytes.drain(..length))).is_some()
    }
}

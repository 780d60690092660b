//! The rings that carry timed samples from the transmitter to one user. Silence takes no room.

use super::PATIENCE;
use super::bell::{self, Bell, Sleeper};
use crate::Sample;
use crate::radio::ring::{SampleConsumer, SampleProducer, sample_ring};
use ringbuf::traits::{Consumer, Observer, Producer, Split};
use ringbuf::{HeapCons, HeapProd, HeapRb};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};
use std::time::Duration;

/// A ring fills early if the pieces written to it are on average shorter than this.
const SHORT_PIECE_SAMPLES: usize = 32;

/// The transmitter's end.
pub(super) struct Sender {
    /// The times of the samples, each pushed after the samples that it describes.
    pieces: HeapProd<Range<i64>>,
    antennas: SampleProducer,
    lost_until: Arc<AtomicI64>,
    sleeper: Sleeper,
    /// Last, so that it rings once the rings are seen to be closed.
    bell: Bell,
}

/// The user's end.
pub(super) struct Listener {
    pieces: HeapCons<Range<i64>>,
    antennas: SampleConsumer,
    /// What is left of the latest piece.
    piece: Range<i64>,
    lost_until: Arc<AtomicI64>,
    sleeper: Sleeper,
    /// Last, as in [`Sender`].
    bell: Bell,
}

pub(super) fn between(antennas: usize, ring_samples: usize) -> (Sender, Listener) {
    let (pieces_in, pieces_out) = HeapRb::new(ring_samples / SHORT_PIECE_SAMPLES).split();
    let (antennas_in, antennas_out) = sample_ring(antennas, ring_samples);
    let ((samples_bell, samples_sleeper), (room_bell, room_sleeper)) = (bell::pair(), bell::pair());
    let lost_until = Arc::new(AtomicI64::new(i64::MIN));
    let sender = Sender {
        pieces: pieces_in,
        antennas: antennas_in,
        lost_until: Arc::clone(&lost_until),
        sleeper: room_sleeper,
        bell: samples_bell,
    };
    let listener = Listener {
        pieces: pieces_out,
        antennas: antennas_out,
        piece: 0..0,
        lost_until,
        sleeper: samples_sleeper,
        bell: room_bell,
    };
    (sender, listener)
}

impl Sender {
    /// Sends `span` of each channel, whose start is at `time`, as soon as it fits or nobody listens.
    pub fn send(&mut self, time: i64, channels: &[&[Sample]], span: Range<usize>) {
        while !self.try_send(time, channels, span.clone()) {
            self.sleeper.sleep_unless(
                || !self.pieces.read_is_held() || fits(&self.pieces, &self.antennas, span.len()),
                PATIENCE,
            );
        }
    }

    /// Sends the same without waiting. What does not fit is lost, and the listener can tell.
    pub fn send_or_lose(&mut self, time: i64, channels: &[&[Sample]], span: Range<usize>) {
        if !self.try_send(time, channels, span.clone()) {
            self.lost_until.store(time + span.end as i64, Ordering::Relaxed);
        }
    }

    fn try_send(&mut self, time: i64, channels: &[&[Sample]], span: Range<usize>) -> bool {
        if !self.pieces.read_is_held() {
            return true;
        }
        if !fits(&self.pieces, &self.antennas, span.len()) {
            return false;
        }
        self.antennas.push(channels, span.clone());
        self.pieces.push_iter(std::iter::once(time + span.start as i64..time + span.end as i64));
        self.bell.ring();
        true
    }
}

fn fits(pieces: &HeapProd<Range<i64>>, antennas: &SampleProducer, samples: usize) -> bool {
    !pieces.is_full() && antennas.vacant() >= samples
}

impl Listener {
    /// Copies what was sent at `times` to the end of each antenna's slice, as far as it is known
    /// yet, and drops anything earlier. Returns the time that it got to.
    pub fn listen(&mut self, times: Range<i64>, antennas: &mut [&mut [Sample]]) -> i64 {
        let mut time = times.start;
        while time < times.end {
            self.drop_before(time);
            if self.piece.end <= time {
                break;
            }
            let silent = time < self.piece.start;
            let until = times.end.min(if silent { self.piece.start } else { self.piece.end });
            let rooms = antennas.iter_mut().map(|samples| {
                let first = samples.len() - (times.end - time) as usize;
                &mut samples[first..][..(until - time) as usize]
            });
            if silent {
                rooms.for_each(|room| room.fill(Sample::ZERO))
            } else {
                self.antennas.pop(rooms)
            }
            self.piece.start = self.piece.start.max(until);
            time = until;
        }
        time
    }

    /// Drops what was sent before `time`.
    pub fn drop_before(&mut self, time: i64) {
        loop {
            let stale = time.min(self.piece.end) - self.piece.start;
            if stale > 0 {
                self.antennas.skip(stale as usize);
                self.piece.start += stale;
            }
            if self.piece.end > time {
                return;
            }
            let Some(next) = self.pieces.try_pop() else { return };
            self.piece = next;
        }
    }

    /// When the last write ended, once the transmitter is gone and its last piece has come up.
    pub fn end(&self) -> Option<i64> {
        (!self.pieces.write_is_held() && self.pieces.is_empty()).then_some(self.piece.end)
    }

    /// The end of the latest samples that did not fit.
    pub fn lost_until(&self) -> i64 {
        self.lost_until.load(Ordering::Relaxed)
    }

    /// Wakes a waiting sender once the rings are half empty, so that the two take long turns.
    pub fn offer_room(&mut self) {
        if 2 * self.antennas.occupied() <= self.antennas.capacity()
            && self.pieces.occupied_len() <= self.pieces.vacant_len()
        {
            self.bell.ring();
        }
    }

    /// Sleeps until more is sent, the transmitter goes, or `timeout` passes.
    pub fn wait(&mut self, timeout: Duration) {
        self.offer_room();
        self.sleeper.sleep_unless(|| !self.pieces.is_empty() || !self.pieces.write_is_held(), timeout);
    }
}

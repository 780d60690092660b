//! Carries timed samples from a transmitter to those who listen. Silence takes no room.

use super::PATIENCE;
use super::bell::{self, Bell, Sleeper};
use super::ring::SharedRing;
use crate::Sample;
use ringbuf::traits::{Consumer, Observer, Producer, Split};
use ringbuf::{HeapCons, HeapProd, HeapRb};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicI64, AtomicU64};
use std::time::Duration;

/// The air fills early if the pieces written to it are on average shorter than this.
const SHORT_PIECE_SAMPLES: usize = 32;

/// Successive samples: when they are sent, and where in the ring the first is.
#[derive(Default)]
struct Piece {
    times: Range<i64>,
    position: u64,
}

/// How far a listener has got.
struct Progress {
    /// It needs nothing before this position.
    released: AtomicU64,
    /// The end of the latest samples that did not fit.
    lost_until: AtomicI64,
}

/// The transmitter's end.
pub(super) struct Sender {
    ring: Arc<SharedRing>,
    written: u64,
    audience: Vec<Line>,
}

/// The transmitter's view of one listener.
struct Line {
    /// Each is pushed after the samples that it describes.
    pieces: HeapProd<Piece>,
    progress: Arc<Progress>,
    sleeper: Sleeper,
    /// Last, so that it rings once the queue is seen to be closed.
    bell: Bell,
}

/// A user's end.
pub(super) struct Listener {
    ring: Arc<SharedRing>,
    pieces: HeapCons<Piece>,
    /// What is left of the latest piece.
    piece: Piece,
    progress: Arc<Progress>,
    sleeper: Sleeper,
    /// Last, as in [`Line`].
    bell: Bell,
}

impl Sender {
    pub fn new(antennas: usize, ring_samples: usize) -> Self {
        Self { ring: Arc::new(SharedRing::new(antennas, ring_samples)), written: 0, audience: Vec::new() }
    }

    /// Adds one, before anything is sent.
    pub fn listener(&mut self) -> Listener {
        let (pieces_in, pieces) = HeapRb::new(self.ring.capacity() as usize / SHORT_PIECE_SAMPLES).split();
        let ((samples_bell, sleeper), (bell, room_sleeper)) = (bell::pair(), bell::pair());
        let progress = Arc::new(Progress { released: 0.into(), lost_until: i64::MIN.into() });
        let line = Line {
            pieces: pieces_in,
            progress: Arc::clone(&progress),
            sleeper: room_sleeper,
            bell: samples_bell,
        };
        self.audience.push(line);
        Listener { ring: Arc::clone(&self.ring), pieces, piece: Piece::default(), progress, sleeper, bell }
    }

    /// Sends `span` of each channel, whose start is at `time`, once all who still listen have room.
    pub fn send(&mut self, time: i64, channels: &[&[Sample]], span: Range<usize>) {
        let overwritten = self.overwritten_by(span.len());
        for Line { pieces, progress, sleeper, .. } in &mut self.audience {
            let is_ready = || !pieces.read_is_held() || has_room(pieces, progress, overwritten);
            while !is_ready() {
                sleeper.sleep_unless(is_ready, PATIENCE);
            }
        }
        self.send_or_lose(time, channels, span);
    }

    /// Sends the same without waiting. A listener with no room loses all up to its end, and can tell.
    pub fn send_or_lose(&mut self, time: i64, channels: &[&[Sample]], span: Range<usize>) {
        let (overwritten, times) =
            (self.overwritten_by(span.len()), time + span.start as i64..time + span.end as i64);
        for line in self.audience.iter().filter(|line| !has_room(&line.pieces, &line.progress, overwritten)) {
            line.progress.lost_until.store(times.end, Relaxed);
        }
        self.ring.write(self.written, channels, span.clone());
        for line in &mut self.audience {
            line.pieces.push_iter(std::iter::once(Piece { times: times.clone(), position: self.written }));
            line.bell.ring();
        }
        self.written += span.len() as u64;
    }

    /// The share of the ring that the slowest listener still needs.
    pub fn fill(&self) -> f32 {
        let listening = self.audience.iter().filter(|line| line.pieces.read_is_held());
        let released =
            listening.map(|line| line.progress.released.load(Relaxed)).min().unwrap_or(self.written);
        ((self.written - released) as f32 / self.ring.capacity() as f32).min(1.0)
    }

    /// The position before which so many more samples leave nothing in the ring.
    fn overwritten_by(&self, samples: usize) -> u64 {
        (self.written + samples as u64).saturating_sub(self.ring.capacity())
    }
}

fn has_room(pieces: &HeapProd<Piece>, progress: &Progress, overwritten: u64) -> bool {
    !pieces.is_full() && progress.released.load(Acquire) >= overwritten
}

impl Listener {
    /// Copies what was sent at `times` to the end of each antenna's slice, as far as it is known
    /// yet, and drops anything earlier. Returns the time that it got to.
    pub fn listen(&mut self, times: Range<i64>, antennas: &mut [&mut [Sample]]) -> i64 {
        let mut time = times.start;
        loop {
            self.drop_before(time);
            let Piece { times: Range { start, end }, position } = self.piece;
            if time >= times.end.min(end) {
                return time;
            }
            let until = times.end.min(if time < start { start } else { end });
            let rooms = antennas.iter_mut().map(|samples| {
                let first = samples.len() - (times.end - time) as usize;
                &mut samples[first..][..(until - time) as usize]
            });
            if time < start {
                rooms.for_each(|room| room.fill(Sample::ZERO))
            } else {
                self.ring.read(position, rooms)
            }
            time = until;
        }
    }

    /// Drops what was sent before `time`.
    pub fn drop_before(&mut self, time: i64) {
        while self.piece.times.end <= time
            && let Some(next) = self.pieces.try_pop()
        {
            self.piece = next;
        }
        let Piece { times, position } = &mut self.piece;
        let stale = time.clamp(times.start, times.end) - times.start;
        (times.start, *position) = (times.start + stale, *position + stale as u64);
        self.progress.released.store(*position, Release);
    }

    /// When the last write ended, once the transmitter is gone and its last piece has come up.
    pub fn end(&self) -> Option<i64> {
        (!self.pieces.write_is_held() && self.pieces.is_empty()).then_some(self.piece.times.end)
    }

    /// The end of the latest samples that did not fit.
    pub fn lost_until(&self) -> i64 {
        self.progress.lost_until.load(Relaxed)
    }

    /// Wakes a waiting sender once the air is half empty, so that the two take long turns.
    pub fn offer_room(&mut self) {
        let held = self.pieces.last().map_or(0, |last| last.position - self.piece.position);
        if 2 * held <= self.ring.capacity() && self.pieces.occupied_len() <= self.pieces.vacant_len() {
            self.bell.ring();
        }
    }

    /// Sleeps until more is sent, the transmitter goes, or `timeout` passes.
    pub fn wait(&mut self, timeout: Duration) {
        self.offer_room();
        self.sleeper.sleep_unless(|| !self.pieces.is_empty() || !self.pieces.write_is_held(), timeout);
    }
}

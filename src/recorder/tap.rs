//! The recorder's near end, on the thread that has the samples.

use super::{IDLE, Jump, Progress, WhenFull};
use crate::Sample;
use crate::radio::ring::SampleProducer;
use ringbuf::HeapProd;
use ringbuf::traits::{Observer, Producer};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread::{self, Thread};

/// Where the samples go in.
pub(crate) struct Tap {
    rings: SampleProducer,
    jumps: HeapProd<Jump>,
    when_full: WhenFull,
    /// Samples per channel put into the rings so far.
    index: u64,
    next_time: Option<i64>,
    dropping: bool,
    pub(super) drain_thread: Option<Thread>,
    progress: Arc<Progress>,
}

impl Tap {
    pub(super) fn new(
        rings: SampleProducer,
        jumps: HeapProd<Jump>,
        when_full: WhenFull,
        progress: Arc<Progress>,
    ) -> Self {
        Self {
            rings,
            jumps,
            when_full,
            index: 0,
            next_time: None,
            dropping: false,
            drain_thread: None,
            progress,
        }
    }

    /// Takes one slice per channel of the recording, all of one length, that starts at sample `time`.
    /// It never allocates, and with [`WhenFull::Drop`] never waits. Once the recorder has failed or
    /// finished, samples are discarded.
    pub fn push(&mut self, time: i64, channels: &[&[Sample]]) {
        let count = channels[0].len();
        assert!(
            channels.len() == self.rings.channels() && channels.iter().all(|channel| channel.len() == count)
        );
        let mut done = 0;
        while done < count && self.jumps.read_is_held() {
            let time = time + done as i64;
            let taken = self.room(time).min(count - done);
            if taken > 0 {
                self.mark_jump(time);
                self.rings.push(channels, done..done + taken);
                (self.index, self.next_time) = (self.index + taken as u64, Some(time + taken as i64));
                (self.dropping, done) = (false, done + taken);
            } else if self.when_full == WhenFull::Wait {
                self.drain_thread.iter().for_each(Thread::unpark);
                thread::sleep(IDLE / 50);
            } else {
                self.progress.dropped_samples.fetch_add((count - done) as u64, Ordering::Relaxed);
                self.dropping = true;
                break;
            }
        }
        self.progress
            .queued_samples
            .store((self.rings.capacity() - self.rings.vacant()) as u64, Ordering::Relaxed);
    }

    /// How many samples from `time` on can be taken now.
    fn room(&self, time: i64) -> usize {
        let vacant = self.rings.vacant();
        // After a loss, waiting for half the ring gives a few long gaps instead of many short ones.
        let recovering = self.dropping && vacant < self.rings.capacity() / 2;
        if recovering || self.next_time != Some(time) && self.jumps.is_full() { 0 } else { vacant }
    }

    fn mark_jump(&mut self, time: i64) {
        if self.next_time != Some(time) {
            let dropped = self.progress.dropped_samples.load(Ordering::Relaxed);
            self.jumps.try_push(Jump { index: self.index, time, dropped }).expect("`room` saw a free place");
        }
    }
}

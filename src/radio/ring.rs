//! A lock-free ring of samples on several channels, which move in step.

use crate::Sample;
use ringbuf::traits::{Consumer, Observer, Producer, Split};
use ringbuf::{HeapCons, HeapProd, HeapRb};
use std::ops::Range;

pub(crate) struct SampleProducer(Vec<HeapProd<Sample>>);

pub(crate) struct SampleConsumer(Vec<HeapCons<Sample>>);

/// All counts are per channel.
pub(crate) fn sample_ring(channels: usize, capacity_samples: usize) -> (SampleProducer, SampleConsumer) {
    let channel = |_| {
        // Touched now, or its pages would fault one by one on a thread that a radio waits for.
        let mut ring = HeapRb::new(capacity_samples);
        ring.push_iter(std::iter::repeat(Sample::ZERO));
        ring.clear();
        ring.split()
    };
    let (producers, consumers) = (0..channels).map(channel).unzip();
    (SampleProducer(producers), SampleConsumer(consumers))
}

impl SampleProducer {
    pub fn channels(&self) -> usize {
        self.0.len()
    }

    pub fn capacity(&self) -> usize {
        self.0[0].capacity().get()
    }

    pub fn vacant(&self) -> usize {
        self.0.iter().map(Observer::vacant_len).min().unwrap_or(0)
    }

    /// Adds `span` of each channel, for which there must be room.
    pub fn push(&mut self, channels: &[impl AsRef<[Sample]>], span: Range<usize>) {
        for (ring, samples) in self.0.iter_mut().zip(channels) {
            ring.push_slice(&samples.as_ref()[span.clone()]);
        }
    }
}

impl SampleConsumer {
    pub fn occupied(&self) -> usize {
        self.0.iter().map(Observer::occupied_len).min().unwrap_or(0)
    }

    /// The oldest `count` samples of each channel, or fewer where the ring wraps.
    pub fn front(&self, count: usize) -> impl Iterator<Item = &[Sample]> {
        let count = count.min(self.0[0].as_slices().0.len());
        self.0.iter().map(move |ring| &ring.as_slices().0[..count])
    }

    pub fn skip(&mut self, count: usize) {
        self.0.iter_mut().for_each(|ring| _ = ring.skip(count));
    }
}

//! A ring of samples that one thread writes and any number read, so that all users share one copy.

use crate::Sample;
use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

/// Positions count the samples of each antenna from the first. The ring orders nothing: its users
/// tell each other which positions are written, and which are free.
pub(super) struct SharedRing(Vec<Vec<AtomicU64>>);

impl SharedRing {
    pub fn new(antennas: usize, capacity_samples: usize) -> Self {
        // Not zeros, or its pages would fault one by one on a thread that a radio waits for.
        let antenna = |_| (0..capacity_samples).map(|_| AtomicU64::new(1)).collect();
        Self((0..antennas).map(antenna).collect())
    }

    pub fn capacity(&self) -> u64 {
        self.0[0].len() as u64
    }

    /// Writes `span` of each channel.
    pub fn write(&self, position: u64, channels: &[&[Sample]], span: Range<usize>) {
        for (cells, samples) in self.0.iter().zip(channels) {
            let (wrapped, ahead) = cells.split_at((position % self.capacity()) as usize);
            let (first, rest) = samples[span.clone()].split_at(ahead.len().min(span.len()));
            for (cells, samples) in [(ahead, first), (wrapped, rest)] {
                let words: &[[u8; 8]] = bytemuck::cast_slice(samples);
                cells
                    .iter()
                    .zip(words)
                    .for_each(|(cell, &word)| cell.store(u64::from_ne_bytes(word), Relaxed));
            }
        }
    }

    /// Fills a slice for each antenna.
    pub fn read<'a>(&self, position: u64, rooms: impl Iterator<Item = &'a mut [Sample]>) {
        for (cells, room) in self.0.iter().zip(rooms) {
            let (wrapped, ahead) = cells.split_at((position % self.capacity()) as usize);
            let (first, rest) = room.split_at_mut(ahead.len().min(room.len()));
            for (cells, room) in [(ahead, first), (wrapped, rest)] {
                let words: &mut [[u8; 8]] = bytemuck::cast_slice_mut(room);
                words.iter_mut().zip(cells).for_each(|(word, cell)| *word = cell.load(Relaxed).to_ne_bytes());
            }
        }
    }
}

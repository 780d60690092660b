//! A set of byte offsets.

use std::ops::Range;

/// Sorted ranges that neither overlap nor touch.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Ranges(Vec<Range<u64>>);

impl Ranges {
    pub fn as_slice(&self) -> &[Range<u64>] {
        &self.0
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn total(&self) -> u64 {
        self.0.iter().map(|range| range.end - range.start).sum()
    }

    pub fn insert(&mut self, mut new: Range<u64>) {
        if new.is_empty() {
            return;
        }
        let first = self.0.partition_point(|range| range.end < new.start);
        let end = self.0.partition_point(|range| range.start <= new.end);
        for merged in self.0.drain(first..end) {
            new = new.start.min(merged.start)..new.end.max(merged.end);
        }
        self.0.insert(first, new);
    }

    /// Adds the parts of `new` that are not in `except`.
    pub fn insert_except(&mut self, mut new: Range<u64>, except: &Self) {
        for range in &except.0[except.0.partition_point(|range| range.end <= new.start)..] {
            self.insert(new.start..range.start.min(new.end));
            new.start = range.end;
            if new.is_empty() {
                return;
            }
        }
        self.insert(new);
    }

    pub fn remove_below(&mut self, offset: u64) {
        self.0.drain(..self.0.partition_point(|range| range.end <= offset));
        if let Some(first) = self.0.first_mut() {
            first.start = first.start.max(offset);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};

    #[test]
    fn it_behaves_as_a_mask_of_bits() {
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        let bits = |range: &Range<u64>| range.clone().fold(0u128, |mask, bit| mask | 1 << bit);
        let mask = |set: &Ranges| set.0.iter().map(bits).fold(0, |a, b| a | b);
        for _ in 0..200 {
            let (mut set, mut except, mut expected) = (Ranges::default(), Ranges::default(), 0);
            for _ in 0..12 {
                let [new, hole] = [20, 6]
                    .map(|most| (rng.random_range(0..100), rng.random_range(0..most)))
                    .map(|(a, n)| a..a + n);
                except.insert(hole);
                expected |= bits(&new) & !mask(&except);
                set.insert_except(new, &except);
            }
            set.remove_below(30);
            assert_eq!(mask(&set), expected >> 30 << 30);
            assert!(set.0.windows(2).all(|pair| pair[0].end < pair[1].start));
        }
    }
}

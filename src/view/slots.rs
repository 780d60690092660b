//! A time axis of any length in a fixed number of slots.

use std::collections::VecDeque;

/// What a slot holds.
pub(super) trait Merge: Default {
    /// Takes in the slot that follows.
    fn merge(&mut self, later: Self);
}

/// Slots of equal width from time 0. When they run out they merge in pairs, or, once they are as
/// wide as they may be, the oldest make room.
#[derive(Debug)]
pub(super) struct Slots<T> {
    slots: VecDeque<T>,
    capacity: u64,
    /// The number of the oldest slot.
    first: u64,
    width: u64,
    max_width: u64,
}

impl<T: Merge> Slots<T> {
    /// Slots that span all of time, or else about the last `window` samples.
    pub fn new(capacity: u64, min_width: u64, window: Option<u64>) -> Self {
        let max_width = window.map_or(u64::MAX, |window| (window / capacity).max(min_width));
        let width = if window.is_some() { (max_width / 8).max(min_width) } else { min_width };
        Self { slots: VecDeque::new(), capacity, first: 0, width, max_width }
    }

    /// Samples in each slot.
    pub fn width(&self) -> u64 {
        self.width
    }

    /// The time at which the oldest slot starts.
    pub fn start(&self) -> u64 {
        self.first * self.width
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &T> {
        self.slots.iter()
    }

    /// The slot for a time, unless it has made room.
    pub fn at(&mut self, time: u64) -> Option<&mut T> {
        while time / self.width >= self.capacity && self.width <= self.max_width / 2 {
            self.widen();
        }
        let number = time / self.width;
        let expired = (number + 1).saturating_sub(self.first + self.capacity);
        self.slots.drain(..expired.min(self.slots.len() as u64) as usize);
        self.first += expired;
        let index = number.checked_sub(self.first)? as usize;
        self.slots.resize_with(self.slots.len().max(index + 1), T::default);
        Some(&mut self.slots[index])
    }

    /// Visits each slot that a span overlaps, with the number of samples that they share.
    pub fn cover(&mut self, mut start: u64, end: u64, mut visit: impl FnMut(&mut T, u64)) {
        self.at(end.saturating_sub(1));
        start = start.max(self.start());
        while start < end {
            let shared = (self.width - start % self.width).min(end - start);
            self.at(start).into_iter().for_each(|slot| visit(slot, shared));
            start += shared;
        }
    }

    fn widen(&mut self) {
        let mut narrow = std::mem::take(&mut self.slots).into_iter();
        while let Some(mut slot) = narrow.next() {
            slot.merge(narrow.next().unwrap_or_default());
            self.slots.push_back(slot);
        }
        self.width *= 2;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Merge for u64 {
        fn merge(&mut self, later: Self) {
            *self += later;
        }
    }

    #[test]
    fn nothing_is_lost_however_long_the_axis_grows() {
        let mut slots = Slots::<u64>::new(4, 10, None);
        slots.cover(5, 25, |slot, shared| *slot += shared);
        assert!(slots.iter().eq(&[5, 10, 5]));
        slots.cover(70, 80, |slot, shared| *slot += shared);
        assert!(slots.iter().eq(&[15, 5, 0, 10]));
        slots.cover(80, 1 << 62, |slot, shared| *slot += shared);
        assert_eq!((slots.iter().count(), slots.iter().sum::<u64>()), (4, (1 << 62) - 50));
    }

    #[test]
    fn a_window_keeps_only_the_recent() {
        let mut slots = Slots::<u64>::new(4, 10, Some(40));
        slots.cover(0, 55, |slot, shared| *slot += shared);
        assert!(slots.iter().eq(&[10, 10, 10, 5]) && slots.start() == 20 && slots.at(19).is_none());
        slots.cover(0, 1 << 62, |slot, shared| *slot += shared);
        assert!(slots.iter().eq(&[10, 10, 10, 4]));
    }
}

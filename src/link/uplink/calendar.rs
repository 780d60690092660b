//! The windows of time that have been promised to the uplink, and so are closed to the downlink.

use std::collections::VecDeque;
use std::ops::Range;

/// In order of time, and apart.
#[derive(Debug, Default)]
pub(super) struct Calendar(VecDeque<Range<i64>>);

impl Calendar {
    /// The first free stretch, from `time` on, that is at least `least_samples` long.
    pub fn free_from(&self, time: i64, least_samples: i64) -> Range<i64> {
        let mut start = time;
        for window in self.0.iter().filter(|window| window.end > time) {
            if start + least_samples <= window.start {
                return start..window.start;
            }
            start = window.end;
        }
        start..i64::MAX
    }

    /// Takes the first free window of this length from `time` on.
    pub fn reserve(&mut self, time: i64, samples: i64) -> Range<i64> {
        let start = self.free_from(time, samples).start;
        self.0.insert(self.0.partition_point(|window| window.start < start), start..start + samples);
        start..start + samples
    }

    /// Forgets the windows that are over, and those that a clock which was set back has left far ahead.
    /// Returns the length of those that are over.
    pub fn keep_only(&mut self, times: Range<i64>) -> u64 {
        let over = self.0.partition_point(|window| window.end <= times.start);
        let samples = self.0.drain(..over).map(|window| window.end.abs_diff(window.start)).sum();
        self.0.retain(|window| window.start < times.end);
        samples
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn windows_never_overlap_and_frames_fit_between_them() {
        let mut calendar = Calendar::default();
        let windows =
            [(500, 100), (100, 100), (150, 50), (440, 100)].map(|(at, length)| calendar.reserve(at, length));
        assert_eq!(windows, [500..600, 100..200, 200..250, 600..700]);
        assert_eq!(calendar.free_from(0, 100), 0..100);
        assert_eq!(calendar.free_from(1, 100), 250..500);
        assert_eq!(calendar.free_from(120, 251), 700..i64::MAX);
    }
}

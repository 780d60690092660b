//! One radio's time: nanoseconds to samples and back, and the present as any thread can know it.

use crate::radio::Clock;
use crate::{Error, Result};
use std::sync::OnceLock;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicI64};
use std::time::Instant;

/// The most that a radio's clock is taken to run slower than the host's.
const MAX_DRIFT: f64 = 500e-6;

const UNKNOWN: i64 = i64::MIN;

/// Nanoseconds times nanohertz in one sample.
const ATTO: i128 = 1_000_000_000_000_000_000;

/// What the streams of one radio share.
///
/// The present is the host's clock plus an offset. Every timestamp is old when it arrives, so the
/// highest offset seen lately is the best: a reader that falls behind does not hold the clock back.
pub(super) struct Timeline {
    rate_nanohertz: i128,
    started: Instant,
    /// Our time less the radio's. It grows when the radio's clock starts again from zero.
    shift: AtomicI64,
    /// Our time less the host's.
    offset: AtomicI64,
    /// The host's time when `offset` was last allowed to sink.
    aged_at: AtomicI64,
    latest: AtomicI64,
    /// Between a restart that may have reset the radio's clock and the first timestamp after it.
    in_doubt: AtomicBool,
    failure: OnceLock<Error>,
}

impl Timeline {
    pub fn new(rate_hz: f64) -> Self {
        Self {
            rate_nanohertz: (rate_hz * 1e9).round() as i128,
            started: Instant::now(),
            shift: AtomicI64::new(0),
            offset: AtomicI64::new(UNKNOWN),
            aged_at: AtomicI64::new(0),
            latest: AtomicI64::new(UNKNOWN),
            in_doubt: AtomicBool::new(false),
            failure: OnceLock::new(),
        }
    }

    /// In integers, because a clock set by GPS has more digits than an `f64`.
    pub fn samples(&self, ns: i64) -> i64 {
        (i128::from(ns) * self.rate_nanohertz + ATTO / 2).div_euclid(ATTO) as i64
    }

    pub fn nanoseconds(&self, samples: i64) -> i64 {
        (i128::from(samples) * ATTO + self.rate_nanohertz / 2).div_euclid(self.rate_nanohertz) as i64
    }

    /// The host's clock, in samples.
    pub fn host_time(&self) -> i64 {
        self.samples(self.started.elapsed().as_nanos() as i64)
    }

    pub fn shift(&self) -> i64 {
        self.shift.load(Relaxed)
    }

    pub fn add_shift(&self, samples: i64) {
        self.shift.fetch_add(samples, Relaxed);
    }

    /// Notes that the radio has reached `time`. With `afresh`, earlier notes are forgotten.
    /// Only one thread calls this.
    pub fn observe(&self, time: i64, afresh: bool) {
        self.observe_at(time, self.host_time(), afresh);
        self.in_doubt.store(false, SeqCst);
    }

    pub fn doubt(&self) {
        self.in_doubt.store(true, SeqCst);
    }

    /// Whether a timestamp worked out with this `shift` still means what it did.
    pub fn holds(&self, shift: i64) -> bool {
        !self.in_doubt.load(SeqCst) && self.shift() == shift
    }

    fn observe_at(&self, time: i64, host_time: i64, afresh: bool) {
        let drift = ((host_time - self.aged_at.load(Relaxed)) as f64 * MAX_DRIFT) as i64;
        if drift > 0 {
            self.aged_at.store(host_time, Relaxed);
        }
        let earlier = if afresh { UNKNOWN } else { self.offset.load(Relaxed).saturating_sub(drift) };
        self.offset.store(earlier.max(time - host_time), Relaxed);
    }

    fn now_at(&self, host_time: i64) -> Option<i64> {
        let offset = self.offset.load(Relaxed);
        (offset != UNKNOWN)
            .then(|| self.latest.fetch_max(host_time + offset, Relaxed).max(host_time + offset))
    }

    /// Records that the radio is lost, so that its other stream fails too. Returns the first cause.
    pub fn fail(&self, error: Error) -> Error {
        self.failure.get_or_init(|| error).clone()
    }

    pub fn check(&self) -> Result<()> {
        self.failure.get().cloned().map_or(Ok(()), Err)
    }
}

impl Clock for Timeline {
    fn now(&self) -> Option<i64> {
        self.now_at(self.host_time())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn conversion_is_exact_on_a_gps_clock() {
        let timeline = Timeline::new(30.72e6);
        let (ns, samples) = (1_800_000_000 * 1_000_000_000, 1_800_000_000 * 30_720_000);
        // One sample is 32.552 ns.
        for (step, step_ns) in [(0, 0), (1, 33), (2, 65), (-1, -33)] {
            assert_eq!(timeline.nanoseconds(samples + step), ns + step_ns);
            assert_eq!(timeline.samples(ns + step_ns), samples + step);
        }
    }

    #[test]
    fn a_lagging_reader_does_not_hold_the_clock_back() {
        let timeline = Timeline::new(1e6);
        assert_eq!(timeline.now_at(0), None);
        timeline.observe_at(5_000, 0, false);
        timeline.observe_at(6_000, 200_000, false);
        assert_eq!(timeline.now_at(200_000), Some(205_000 - 100));
    }

    #[test]
    fn the_clock_follows_a_slow_or_fast_crystal() {
        for ppm in [-100, 100] {
            let timeline = Timeline::new(1e6);
            let radio = |host: i64| host + host * ppm / 1_000_000;
            (0..=100_000_000).step_by(510).for_each(|host| timeline.observe_at(radio(host), host, false));
            assert!((timeline.now_at(100_000_000).unwrap() - radio(100_000_000)).abs() <= 1);
        }
    }
}

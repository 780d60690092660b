//! Finds the short training field by its period.
//!
//! The stream is cut into blocks of one period, fixed in time, so the result does not depend on
//! how the samples arrive. Each block loses its mean first, which makes a DC offset invisible.

use super::periodicity::{PAIR_THRESHOLD, THRESHOLD, WINDOW_PAIRS};
use super::screen::skip_idle;
use crate::Sample;
use crate::dsp::{Complex, MAX_ANTENNAS, widen};
use crate::phy::receiver::buffer::Buffer;
use crate::simd::{CLanes, LANES, Lanes, vectorised};

/// One antenna is enough if it passes a threshold by this much, so that another which is loud with
/// noise hides nothing. Without the margin, each antenna would add its own false starts.
const LONE_MARGIN: f64 = 0.05;
/// Blocks without a better window, after which the best one stands.
const PATIENCE_BLOCKS: i64 = 5;

/// Blocks looked at one by one before the screen is tried again.
const CAREFUL_BLOCKS: i64 = 16;

/// A block's energy, and its correlation with the block before.
#[derive(Debug, Clone, Copy, Default)]
struct Moments {
    energy: f64,
    lagged: Complex,
}

/// The most periodic window in a run of them.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Candidate {
    pub start: i64,
    /// How many pairs, at the end of the window, are periodic.
    pub pairs: usize,
    score: f64,
}

#[derive(Clone)]
pub(crate) struct Search {
    period: usize,
    /// The next block to look at, and the first since the last restart.
    block: i64,
    first_block: i64,
    /// The block from which the screen is next tried.
    screen_block: i64,
    history: [[Moments; 8]; MAX_ANTENNAS],
    best: Option<(i64, Candidate)>,
}

impl Search {
    pub fn new(period: usize) -> Self {
        Self { period, block: 0, first_block: 0, screen_block: 0, history: Default::default(), best: None }
    }

    /// Starts afresh with the window that begins in the block before `time`.
    pub fn restart(&mut self, time: i64) {
        self.block = time.div_euclid(self.period as i64) - 1;
        self.first_block = self.block;
        // One frame often follows another.
        self.screen_block = self.block + CAREFUL_BLOCKS;
        self.best = None;
    }

    /// The time up to which it has looked.
    pub fn position(&self) -> i64 {
        self.block * self.period as i64
    }

    /// Whether it has seen a periodic window, and is waiting for a better one.
    pub fn has_candidate(&self) -> bool {
        self.best.is_some()
    }

    /// Looks through what the buffer holds, as far as the next candidate.
    pub fn next(&mut self, buffer: &Buffer) -> Option<Candidate> {
        let period = self.period as i64;
        vectorised!({
            while (self.block + 1) * period <= buffer.end() {
                if self.block >= self.screen_block && self.best.is_none() {
                    let next = skip_idle(buffer, self.period, self.block);
                    self.screen_block = next + CAREFUL_BLOCKS;
                    if next > self.block + 2 * WINDOW_PAIRS as i64 {
                        // Far enough back to fill the window that ends there.
                        self.block = next - WINDOW_PAIRS as i64;
                        self.first_block = self.block;
                    }
                }
                let block = self.block;
                self.block += 1;
                for (antenna, history) in self.history.iter_mut().enumerate().take(buffer.antennas()) {
                    history[block as usize % 8] =
                        moments(buffer.get(antenna, (block - 1) * period, 2 * self.period));
                }
                self.consider::<WINDOW_PAIRS>(block, buffer.antennas(), THRESHOLD);
                self.consider::<1>(block, buffer.antennas(), PAIR_THRESHOLD);
                if self.best.is_some_and(|(found, _)| block >= found + PATIENCE_BLOCKS) {
                    return self.best.take().map(|(_, candidate)| candidate);
                }
            }
            None
        })
    }

    /// Weighs the window of `PAIRS` pairs that ends with `block`.
    #[inline(always)]
    fn consider<const PAIRS: usize>(&mut self, block: i64, antennas: usize, threshold: f64) {
        let (mut total_correlation, mut total_energy, mut periodicity) = (0.0, 0.0, 0.0);
        for history in &self.history[..antennas] {
            let at = |age: usize| history[(block as usize).wrapping_sub(age) % 8];
            let (mut lagged, mut energy) = (Complex::ZERO, (at(PAIRS).energy - at(0).energy) / 2.0);
            for age in 0..PAIRS {
                lagged += at(age).lagged;
                energy += at(age).energy;
            }
            // Magnitudes add, because each antenna may have its own offset.
            let correlation = lagged.norm_sqr().sqrt();
            (total_correlation, total_energy) = (total_correlation + correlation, total_energy + energy);
            if correlation > (threshold + LONE_MARGIN) * energy {
                periodicity = f64::max(periodicity, correlation / energy);
            }
        }
        if total_correlation > threshold * total_energy {
            periodicity = f64::max(periodicity, total_correlation / total_energy);
        }
        if periodicity > 0.0 && block >= self.first_block + PAIRS as i64 {
            // A clean pair beats a window that is half something else, but not a noisy whole one.
            let score = PAIRS as f64 * periodicity.powi(4);
            if self.best.is_none_or(|(_, best)| score > best.score) {
                let start = (block - WINDOW_PAIRS as i64) * self.period as i64;
                self.best = Some((block, Candidate { start, pairs: PAIRS, score }));
            }
        }
    }
}

/// The moments of the second of two blocks.
#[inline(always)]
fn moments(samples: &[Sample]) -> Moments {
    let blocks = samples.as_chunks::<LANES>().0;
    let (before, now) = blocks.split_at(blocks.len() / 2);
    // Taking one sample off first keeps a large offset from swamping the sums.
    let offset = CLanes::splat(now[0][0]);
    let (mut sum_before, mut sum, mut lagged, mut energy) =
        (CLanes::ZERO, CLanes::ZERO, CLanes::ZERO, Lanes::ZERO);
    for (before, now) in before.iter().zip(now) {
        let (before, now) = (CLanes::load(before) - offset, CLanes::load(now) - offset);
        sum_before += before;
        sum += now;
        lagged += now * before.conj();
        energy += now.norm_sqr();
    }
    let (sum, share) = (sum.sum(), 2.0 / samples.len() as f32);
    let energy = energy.sum() - sum.norm_sqr() * share;
    let lagged = lagged.sum() - sum * sum_before.sum().conj() * share;
    if (1e-25..1e30).contains(&energy) && lagged.l1_norm() < 1e35 {
        Moments { energy: energy.into(), lagged: widen(lagged) }
    } else {
        wide_moments(samples)
    }
}

/// The same, for samples whose squares do not fit single precision.
#[cold]
fn wide_moments(samples: &[Sample]) -> Moments {
    let (before, now) = samples.split_at(samples.len() / 2);
    if now.iter().all(|&sample| sample == now[0]) {
        return Moments::default();
    }
    let [mean_before, mean] =
        [before, now].map(|block| block.iter().copied().map(widen).sum::<Complex>() / block.len() as f64);
    before.iter().zip(now).fold(Moments::default(), |sums, (&before, &now)| {
        let (before, now) = (widen(before) - mean_before, widen(now) - mean);
        Moments { energy: sums.energy + now.norm_sqr(), lagged: sums.lagged + now * before.conj() }
    })
}

//! Follows the carrier phase and the sample clock through a frame, from the pilots.

use super::sync::acquisition::Lock;
use crate::dsp::MAX_ANTENNAS;
use std::f64::consts::TAU;

/// The spread of sample clock errors to expect.
const CLOCK_ERROR: f64 = 60e-6;
/// Phase noise per symbol in rad²: where the estimate starts, and its limits.
const PHASE_NOISE: [f64; 3] = [1e-4, 1e-6, 1e-2];
/// What is left, after a symbol, of the variance of a carrier that was seen to move.
const SETTLING_DECAY: f64 = 0.8;
/// An error this many standard deviations large, after one of at least two, is no noise.
const MOVING_DEVIATIONS: f64 = 4.0;

/// A Kalman filter for a value that grows along a line.
#[derive(Debug, Clone, Copy, Default)]
struct Line {
    value: f64,
    slope: f64,
    /// The covariance: of the value, between the two, and of the slope.
    spread: [f64; 3],
}

impl Line {
    fn new(slope_variance: f64) -> Self {
        Self { spread: [0.0, 0.0, slope_variance], ..Self::default() }
    }

    #[inline(always)]
    fn advance(&mut self, steps: f64, wander: f64) {
        let [vv, vs, ss] = self.spread;
        self.value += self.slope * steps;
        self.spread = [vv + steps * (2.0 * vs + steps * ss + wander), vs + steps * ss, ss];
    }

    /// Takes in a measured error, given times its precision (1/variance), which may be zero.
    /// Returns the error in standard deviations.
    #[inline(always)]
    fn correct(&mut self, weighted_error: f64, precision: f64) -> f64 {
        let [vv, vs, ss] = self.spread;
        let shrink = (1.0 + vv * precision).recip();
        self.value += vv * shrink * weighted_error;
        self.slope += vs * shrink * weighted_error;
        self.spread = [vv * shrink, vs * shrink, ss - vs * vs * precision * shrink];
        weighted_error * (shrink / (precision + 1e-30)).sqrt()
    }
}

/// The pilots of one antenna in one symbol, against what was predicted. Each error comes times
/// its precision.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Evidence {
    /// In radians.
    pub phase_error: f64,
    pub phase_precision: f64,
    /// In samples.
    pub delay_error: f64,
    pub delay_precision: f64,
}

/// The antennas share an oscillator's noise and a clock, but each may have its own offset.
#[derive(Debug, Clone, Default)]
pub(super) struct Tracking {
    antennas: usize,
    common: Line,
    own: [Line; MAX_ANTENNAS],
    delay: Line,
    /// In rad² per symbol.
    pub phase_noise: f64,
    last_surprise: f64,
    /// The variance of the change in a settling carrier's slope over the next symbol.
    settling: f64,
    /// Radians per symbol at an offset of one subcarrier spacing.
    radians_per_spacing: f64,
}

impl Tracking {
    pub fn new(lock: &Lock, antennas: usize, fft_size: usize, symbol_samples: usize) -> Self {
        let radians_per_spacing = TAU * symbol_samples as f64 / fft_size as f64;
        let variances = lock.fronts.map(|front| front.cfo_variance * radians_per_spacing.powi(2));
        let least = variances[..antennas].iter().copied().fold(f64::MAX, f64::min);
        let clearest = variances[..antennas].iter().position(|&variance| variance == least).unwrap_or(0);
        let settling = (lock.fronts[clearest].cfo_change * radians_per_spacing).powi(2);
        Self {
            antennas,
            common: Line::new(2.0 * least + PHASE_NOISE[0] + settling),
            own: variances.map(|variance| Line::new(2.0 * variance)),
            delay: Line::new((CLOCK_ERROR * symbol_samples as f64).powi(2)),
            phase_noise: PHASE_NOISE[0],
            last_surprise: 0.0,
            settling,
            radians_per_spacing,
        }
    }

    /// Predicts `symbols` ahead.
    #[inline(always)]
    pub fn advance(&mut self, symbols: f64) {
        self.common.advance(symbols, self.phase_noise);
        self.common.spread[2] += self.settling;
        self.settling = if self.settling > 1e-12 { self.settling * SETTLING_DECAY } else { 0.0 };
        // A moving channel makes the antennas, and the two ends of the band, drift apart a little.
        self.delay.advance(symbols, 1e-7);
        for own in &mut self.own[..self.antennas] {
            own.advance(symbols, 1e-7);
        }
    }

    #[inline(always)]
    pub fn correct(&mut self, evidence: &[Evidence]) {
        let total = |field: fn(&Evidence) -> f64| evidence.iter().map(field).sum::<f64>();
        let (error, precision) = (total(|e| e.phase_error), total(|e| e.phase_precision));
        if !(error + total(|e| e.delay_error)).is_finite() {
            return;
        }
        // No single symbol may throw the loop: a spike in the samples costs only that symbol.
        let deviations = self.common.correct(error.clamp(-precision, precision), precision);
        // But two large errors of one sign mean that the carrier's frequency is moving.
        if deviations * self.last_surprise >= 2.0 * MOVING_DEVIATIONS && self.last_surprise.abs() >= 2.0 {
            let miss = (error / precision).powi(2).min(1.0);
            self.common.spread[0] += miss;
            self.settling = self.settling.max(miss / 16.0);
        }
        let surprise = deviations.clamp(-2.0, 2.0);
        // Errors that keep their sign mean that the filter is too slow.
        let growth = 1.0 + 0.1 * surprise * self.last_surprise;
        self.phase_noise = (self.phase_noise * growth).clamp(PHASE_NOISE[1], PHASE_NOISE[2]);
        self.last_surprise = surprise;

        let delay_precision = total(|e| e.delay_precision);
        self.delay
            .correct(total(|e| e.delay_error).clamp(-delay_precision, delay_precision), delay_precision);
        if self.antennas > 1 {
            let shared = error / (precision + 1e-30);
            for (own, e) in self.own.iter_mut().zip(evidence) {
                let error =
                    (e.phase_error - shared * e.phase_precision).clamp(-e.phase_precision, e.phase_precision);
                own.correct(error, e.phase_precision);
            }
        }
    }

    /// How far an antenna has turned beyond what its offset explains.
    #[inline(always)]
    pub fn phase_turns(&self, antenna: usize) -> f64 {
        (self.common.value + self.own[antenna].value) * TAU.recip()
    }

    /// How much later than nominal the symbols now come.
    #[inline(always)]
    pub fn delay_samples(&self) -> f64 {
        self.delay.value
    }

    /// The carrier offset that the preamble missed, in subcarrier spacings.
    pub fn residual_cfo(&self, antenna: usize) -> f64 {
        (self.common.slope + self.own[antenna].slope) / self.radians_per_spacing
    }
}

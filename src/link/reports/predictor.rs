//! Predicts a user's channel from its reports, with a Kalman filter.
//!
//! Each entry is taken for a lightly damped oscillator at f_d/√2, which has the curvature of the
//! Jakes correlation J0(2π·f_d·τ). A still channel is so averaged, and a moving one extrapolated.

use crate::Sample;
use crate::dsp::{Grid, dot, energy_of};
use crate::simd::{CLanes, Lanes, vectorised};
use nalgebra::{Matrix2, Vector2};
use std::f64::consts::{SQRT_2, TAU};

/// Even a channel that seems still is given this much freedom.
const LEAST_DOPPLER_HZ: f64 = 0.3;
/// Reports that differ from the prediction by this many times the expected overrule the model.
const SURPRISE: f64 = 2.5;

#[derive(Debug, Default)]
pub(crate) struct Predictor {
    /// The channel, and its change per second.
    value: Grid,
    slope: Grid,
    /// The covariance of the errors of both, which all entries share.
    spread: Matrix2<f64>,
    /// The mean power of an entry, and the error of the last report.
    gain: f64,
    report_error: f64,
}

impl Predictor {
    pub fn restart(&mut self, report: &Grid, error_variance: f64, doppler_hz: f64) {
        self.value.clone_from(report);
        self.slope.reset(report.rows(), report.columns(), report.carriers());
        (self.gain, self.report_error) = (report.mean_power(), error_variance);
        self.spread = Matrix2::new(error_variance, 0.0, 0.0, self.gain * resonance(doppler_hz).powi(2));
    }

    /// How value and slope move in `seconds`, and the covariance of their errors then.
    fn advance(&self, seconds: f64, doppler_hz: f64) -> (Matrix2<f64>, Matrix2<f64>) {
        let omega = resonance(doppler_hz);
        // One resonance fits Jakes' whole spectrum less well the further it looks.
        let damping = (0.03 + 0.15 * omega * seconds).min(0.5);
        let root = (1.0 - damping * damping).sqrt();
        let (sin, cos) = (omega * root * seconds).sin_cos();
        let sin = sin / root;
        let step = Matrix2::new(cos + damping * sin, sin / omega, -omega * sin, cos - damping * sin)
            * (-damping * omega * seconds).exp();
        let steady = Matrix2::new(1.0, 0.0, 0.0, omega * omega) * self.gain;
        (step, steady + step * (self.spread - steady) * step.transpose())
    }

    /// Takes in a report that was measured `seconds` after the last.
    pub fn update(&mut self, report: &Grid, error_variance: f64, seconds: f64, doppler_hz: f64) {
        let (step, mut spread) = self.advance(seconds, doppler_hz);
        let step = step.cast::<f32>();
        for (value, slope) in self.value.all_mut().iter_mut().zip(self.slope.all_mut()) {
            (*value, *slope) = (*value * step.m11 + *slope * step.m12, *value * step.m21 + *slope * step.m22);
        }
        let excess = self.align(report) - error_variance;
        if excess + error_variance > SURPRISE * (spread.m11 + error_variance) {
            spread += Matrix2::new(excess, 0.0, 0.0, excess / (seconds * seconds));
        }
        let weights: Vector2<f64> = spread.column(0) / (spread.m11 + error_variance + 1e-20);
        let (value_weight, slope_weight) = (weights.x as f32, weights.y as f32);
        let estimates = self.value.all_mut().iter_mut().zip(self.slope.all_mut());
        vectorised!(for ((value, slope), &measured) in estimates.zip(report.all()) {
            *slope += (measured - *value) * slope_weight;
            *value += (measured - *value) * value_weight;
        });
        self.steady();
        self.spread = spread - weights * spread.row(0);
        (self.gain, self.report_error) = (report.mean_power(), error_variance);
        if !(self.value.energy() + self.slope.energy()).is_finite() {
            self.restart(report, error_variance, doppler_hz);
        }
    }

    /// Gives each antenna's estimate the phase and level of the report, which are new in every
    /// frame, and returns the mean power of what then differs.
    fn align(&mut self, report: &Grid) -> f64 {
        let mut difference = Lanes::ZERO;
        vectorised!(for rx in 0..report.rows() {
            let share = share_of(report, &self.value, rx);
            for tx in 0..report.columns() {
                let estimates = self.value[(rx, tx)].iter_mut().zip(&mut self.slope[(rx, tx)]);
                for ((value, slope), &measured) in estimates.zip(&report[(rx, tx)]) {
                    (*value, *slope) = (*value * share, *slope * share);
                    difference += (measured - *value).norm_sqr();
                }
            }
        });
        f64::from(difference.sum()) / report.values() as f64
    }

    /// Takes out of the slope what only turns or scales an antenna's whole channel. No report can
    /// correct that part, so it would grow.
    fn steady(&mut self) {
        let Self { value, slope, .. } = self;
        vectorised!(for rx in 0..value.rows() {
            let share = share_of(slope, value, rx);
            for tx in 0..value.columns() {
                for (slope, &value) in slope[(rx, tx)].iter_mut().zip(&value[(rx, tx)]) {
                    *slope -= value * share;
                }
            }
        });
    }

    /// Writes the channel expected `seconds` after the last report into `channel`, from `first_row`
    /// on, and returns the variance of its error.
    pub fn predict(&self, seconds: f64, doppler_hz: f64, channel: &mut Grid, first_row: usize) -> f64 {
        let (step, spread) = self.advance(seconds, doppler_hz);
        for (rx, tx) in self.value.entries() {
            let estimates = self.value[(rx, tx)].iter().zip(&self.slope[(rx, tx)]);
            for (entry, (&value, &slope)) in channel[(first_row + rx, tx)].iter_mut().zip(estimates) {
                *entry = value * step.m11 as f32 + slope * step.m12 as f32;
            }
        }
        // What a report leaves out, the next leaves out too, so not all of its error averages away.
        spread.m11.max(0.5 * self.report_error)
    }
}

/// The multiple of one antenna's row of `part` that comes closest to that of `whole`.
#[inline(always)]
fn share_of(whole: &Grid, part: &Grid, rx: usize) -> Sample {
    let (mut common, mut energy) = (CLanes::ZERO, Lanes::splat(1e-20));
    for tx in 0..part.columns() {
        common += dot(&whole[(rx, tx)], &part[(rx, tx)]);
        energy += energy_of(&part[(rx, tx)]);
    }
    common.sum() / energy.sum()
}

/// In radians per second.
fn resonance(doppler_hz: f64) -> f64 {
    TAU * doppler_hz.max(LEAST_DOPPLER_HZ) / SQRT_2
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{Gaussian, cis_turns};

    /// Clarke's model: on each subcarrier, waves from several directions.
    fn faded(doppler_hz: f64, time_s: f64) -> Grid {
        let mut channel = Grid::zeros(1, 1, 256);
        for k in 0..256 {
            let wave = |i: usize| {
                cis_turns(
                    (i * i * 7919 % 1009) as f64 / 1009.0 + doppler_hz * time_s * (i as f64 * 2.4).cos(),
                )
            };
            channel.set(0, 0, k, (8 * k..8 * k + 8).map(wave).sum::<Sample>() / 8f32.sqrt());
        }
        channel
    }

    #[test]
    fn it_beats_the_last_report_and_knows_its_own_error_within_a_factor_of_two() {
        for doppler_hz in [0.0, 2.0, 10.0, 25.0] {
            let (mut predictor, mut noise, mut predicted) =
                (Predictor::default(), Gaussian::new(1, 0), faded(0.0, 0.0));
            for frame in 0..=40 {
                let mut report = faded(doppler_hz, f64::from(frame) * 1e-3);
                report
                    .all_mut()
                    .iter_mut()
                    .for_each(|block| *block = *block * cis_turns(f64::from(frame) * 0.37));
                noise.add_to_lanes(report.all_mut(), 3e-4);
                match frame {
                    0 => predictor.restart(&report, 3e-4, doppler_hz),
                    _ => predictor.update(&report, 3e-4, 1e-3, doppler_hz),
                }
            }
            let (stated, truth) =
                (predictor.predict(3e-3, doppler_hz, &mut predicted, 0), faded(doppler_hz, 43e-3));
            let common = dot(truth.all(), predicted.all()).sum().norm_sqr() / predicted.energy();
            let error = f64::from(truth.energy() - common) / 256.0;
            let unpredicted = 3e-4 + 1.0 - libm::j0(TAU * doppler_hz * 3e-3).powi(2);
            assert!(
                error < 0.4 * unpredicted && error < 2.0 * stated,
                "{doppler_hz} Hz: {error}, stated {stated}, {unpredicted}"
            );
        }
    }
}

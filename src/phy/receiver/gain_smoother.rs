//! Smooths the gain that a user learns from multiuser training.
//!
//! The gain jumps from one subband to the next, with the users and the powers, which defeats a
//! smoother for channels. But within a subband its size is smooth, or even at a level that the
//! header gives, and the transmitter aims for no phase beyond that of a delay.

use crate::Sample;
use crate::dsp::{Carriers, cis_turns, orthonormal_polynomials};
use crate::precoding::levels::{Levels, NO_LEVEL, level_gain};
use crate::precoding::{SUBBANDS, subband_carriers, subband_of};
use crate::simd::{CLanes, LANES};
use std::f32::consts::TAU;
use std::ops::Range;

/// A wider subband is cut into pieces.
const MAX_PIECE: usize = 32;

#[derive(Debug, Clone)]
pub(super) struct GainSmoother {
    /// Of each subcarrier, in turns per sample.
    frequencies: Vec<f32>,
    /// The subcarriers of each piece, and its polynomials one after another.
    pieces: Vec<(Range<usize>, Vec<f32>)>,
    values: Vec<Sample>,
    coefficients: Vec<Sample>,
}

impl GainSmoother {
    pub fn new(carriers: &Carriers) -> Self {
        let subbands = (0..SUBBANDS).map(|subband| subband_carriers(subband, carriers.len()));
        let spans = subbands.flat_map(|span| {
            span.clone().step_by(MAX_PIECE).map(move |first| first..span.end.min(first + MAX_PIECE))
        });
        let piece = |span: Range<usize>| {
            let polynomials = orthonormal_polynomials(&carriers.indices()[span.clone()]);
            (span, polynomials.iter().flatten().map(|&entry| entry as f32).collect())
        };
        let frequencies =
            carriers.frequencies().iter().flat_map(|block| block.0).take(carriers.len()).collect();
        Self { frequencies, pieces: spans.map(piece).collect(), values: Vec::new(), coefficients: Vec::new() }
    }

    /// Smooths gains whose errors have `noise_variance`, and returns the share of it that is left.
    /// `delay_samples` is a first guess.
    pub fn smooth(
        &mut self,
        gains: &mut [CLanes],
        noise_variance: f32,
        delay_samples: f32,
        levels: &Levels,
    ) -> f32 {
        self.values.clear();
        self.values.extend((0..self.frequencies.len()).map(|k| gains[k / LANES].get(k % LANES)));
        let (turns, delay_samples) = self.fit_phase(delay_samples);
        let phase = |frequency: f32| cis_turns((turns - delay_samples * frequency).into());
        self.values
            .iter_mut()
            .zip(&self.frequencies)
            .for_each(|(value, &frequency)| *value *= phase(frequency).conj());
        let kept_axes = self.fit_levels(levels) + self.shrink(levels, noise_variance / 2.0);
        for (k, (value, &frequency)) in self.values.iter().zip(&self.frequencies).enumerate() {
            gains[k / LANES].set(k % LANES, value * phase(frequency));
        }
        (kept_axes + 2.0) / (2 * self.values.len()) as f32
    }

    /// Sets the subbands that have a level to it, at the scale that fits best. Returns how many
    /// numbers that took from the training.
    fn fit_levels(&mut self, levels: &Levels) -> f32 {
        let carriers = self.values.len();
        let levelled = || {
            (0..SUBBANDS).filter_map(|subband| {
                Some((subband_carriers(subband, carriers), level_gain(levels[subband])?))
            })
        };
        let fit: f32 = levelled()
            .map(|(span, gain)| gain * self.values[span].iter().map(|value| value.re).sum::<f32>())
            .sum();
        let energy: f32 = levelled().map(|(span, gain)| gain * gain * span.len() as f32).sum();
        levelled().for_each(|(span, gain)| self.values[span].fill((gain * fit / energy).into()));
        f32::from(energy > 0.0)
    }

    /// In the other subbands, weights each polynomial on each axis as Wiener would. Returns the sum
    /// of the weights.
    fn shrink(&mut self, levels: &Levels, axis_noise: f32) -> f32 {
        let carriers = self.values.len();
        let pieces =
            || self.pieces.iter().filter(|(span, _)| levels[subband_of(span.start, carriers)] == NO_LEVEL);
        // The power of each order is taken over all pieces.
        let (mut powers, mut counts) = ([Sample::ZERO; MAX_PIECE], [0.0; MAX_PIECE]);
        self.coefficients.clear();
        for (span, polynomials) in pieces() {
            for (order, polynomial) in polynomials.chunks(span.len()).enumerate() {
                let coefficient: Sample = self.values[span.clone()]
                    .iter()
                    .zip(polynomial)
                    .map(|(value, weight)| value * weight)
                    .sum();
                powers[order] += Sample::new(coefficient.re.powi(2), coefficient.im.powi(2));
                counts[order] += 1.0;
                self.coefficients.push(coefficient);
            }
        }
        // A coefficient that stands far out goes by its own power.
        let weight =
            |power: f32, own: f32| (1.0 - 1.2 * axis_noise / power.max(own * own / 6.0).max(1e-30)).max(0.0);
        let (mut coefficients, mut kept) = (self.coefficients.iter(), 0.0);
        for (span, polynomials) in pieces() {
            self.values[span.clone()].fill(Sample::ZERO);
            for ((order, polynomial), coefficient) in
                polynomials.chunks(span.len()).enumerate().zip(&mut coefficients)
            {
                let power = powers[order] / counts[order];
                let (along, across) = (weight(power.re, coefficient.re), weight(power.im, coefficient.im));
                let shrunk = Sample::new(coefficient.re * along, coefficient.im * across);
                self.values[span.clone()]
                    .iter_mut()
                    .zip(polynomial)
                    .for_each(|(value, weight)| *value += shrunk * weight);
                kept += along + across;
            }
        }
        kept
    }

    /// The phase, in turns, and the delay of the straight line that fits the phases best.
    fn fit_phase(&self, mut delay_samples: f32) -> (f32, f32) {
        let advanced = |delay_samples: f32| {
            let pairs = self.values.iter().zip(&self.frequencies);
            pairs.map(move |(value, &frequency)| {
                (value * value.norm() * cis_turns((delay_samples * frequency).into()), frequency)
            })
        };
        let common =
            |delay_samples: f32| advanced(delay_samples).map(|(value, _)| value).sum::<Sample>().arg() / TAU;
        // Newton's steps towards the delay that lines the gains up best.
        for _ in 0..2 {
            let (turn, mut sums) = (cis_turns((-common(delay_samples)).into()), [1e-30, 0.0, 0.0, 0.0]);
            for (value, frequency) in advanced(delay_samples) {
                let (weight, miss) = (value.norm(), (value * turn).im);
                sums = [
                    sums[0] + weight,
                    sums[1] + weight * frequency,
                    sums[2] + weight * frequency * frequency,
                    sums[3] + miss * frequency,
                ];
            }
            delay_samples -= sums[3] / (TAU * (sums[2] - sums[1] * sums[1] / sums[0]).max(1e-6 * sums[0]));
        }
        (common(delay_samples), delay_samples)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{Gaussian, Grid, Numerology};

    /// The error that is left, over the noise, of gains whose size jumps and whose phase is `phase_turns`.
    fn error_left(fft_size: usize, phase_turns: impl Fn(usize) -> f64) -> f32 {
        let carriers = Numerology { fft_size, ..Numerology::default() }.data_carriers();
        let (mut smoother, mut truth) = (GainSmoother::new(&carriers), Grid::zeros(1, 1, carriers.len()));
        for (k, &index) in carriers.indices().iter().enumerate() {
            let (subband, frequency) = (subband_of(k, carriers.len()), f64::from(index) / fft_size as f64);
            let size = (subband * 7 % 5) as f32 * (1.0 + 0.3 * (9.0 * frequency).sin() as f32);
            truth.set(0, 0, k, cis_turns(0.3 - 5.4 * frequency + phase_turns(k)) * size);
        }
        let (mut noise, mut error) = (Gaussian::new(1, 0), 0.0);
        for _ in 0..50 {
            let mut gains = truth.clone();
            noise.add_to_lanes(gains.all_mut(), 0.01);
            let delay_samples = carriers.mean_delay_samples(gains.all());
            smoother.smooth(gains.all_mut(), 0.01, delay_samples, &[NO_LEVEL; SUBBANDS]);
            error += (0..carriers.len())
                .map(|k| (gains.get(0, 0, k) - truth.get(0, 0, k)).norm_sqr())
                .sum::<f32>();
        }
        error / (50.0 * 0.01 * carriers.len() as f32)
    }

    #[test]
    fn it_takes_out_most_of_the_noise_and_does_no_harm_to_gains_of_any_phase() {
        for fft_size in [64, 512] {
            assert!(error_left(fft_size, |_| 0.0) < 0.35);
            assert!(error_left(fft_size, |k| (k * k) as f64 * 0.137) < 1.1);
        }
    }
}

//! Smoothing of channel estimates, by dropping the coefficients that hold only noise.

use super::Carriers;
use super::delay_basis::{Coefficients, DelayBasis};
use crate::simd::{CLanes, LANES, vectorised};

/// Takes noise out of a channel estimate, assuming nothing about the channel.
#[derive(Debug, Clone)]
pub(crate) struct Smoother {
    carriers: Carriers,
    basis: DelayBasis,
}

impl Smoother {
    pub fn new(carriers: Carriers) -> Self {
        Self { basis: DelayBasis::new(&carriers), carriers }
    }

    pub fn carriers(&self) -> &Carriers {
        &self.carriers
    }

    pub fn basis(&self) -> &DelayBasis {
        &self.basis
    }

    /// Smooths an estimate whose error has `noise_variance` on each subcarrier, and returns the
    /// share of that noise which is left.
    ///
    /// Keeps as many coefficients as minimise Stein's unbiased estimate of the error. A response
    /// that is not smooth keeps them all, and so comes to no harm.
    pub fn smooth(&self, response: &mut [CLanes], noise_variance: f32) -> f32 {
        let delay = self.carriers.mean_delay_samples(response);
        let mut kept_axes = 0;
        vectorised!({
            self.carriers.turn(response, 0.0, delay);
            for piece in 0..self.basis.pieces() {
                let mut coefficients = self.basis.analyse(piece, response);
                let at = |coefficients: &Coefficients, m: usize| coefficients[m / LANES].get(m % LANES);
                let rank = best_rank(self.basis.size(piece), |m| {
                    at(&coefficients, m).norm_sqr() - 2.0 * noise_variance
                });
                // A precoded gain keeps one phase even where its size jumps. Then the part at right
                // angles to that phase is smooth, and needs far fewer coefficients.
                let phase = at(&coefficients, 0) / (at(&coefficients, 0).norm_sqr() + 1e-30).sqrt();
                let across =
                    best_rank(rank, |m| (at(&coefficients, m) * phase.conj()).im.powi(2) - noise_variance);
                let across = if 3 * across <= rank { across } else { rank };
                for m in across..rank {
                    let along = phase * (at(&coefficients, m) * phase.conj()).re;
                    coefficients[m / LANES].set(m % LANES, along);
                }
                self.basis.synthesise(piece, &coefficients, rank, response);
                kept_axes += rank + across;
            }
            self.carriers.turn(response, 0.0, -delay);
        });
        kept_axes as f32 / (2 * self.carriers.len()) as f32
    }
}

/// How many of `size` coefficients to keep, at least one, given what keeping each would gain.
#[inline(always)]
fn best_rank(size: usize, gain_of: impl Fn(usize) -> f32) -> usize {
    let (mut rank, mut gain, mut best_gain) = (1, 0.0, 0.0);
    for m in 1..size {
        gain += gain_of(m);
        if gain > best_gain {
            (rank, best_gain) = (m + 1, gain);
        }
    }
    rank
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Sample;
    use crate::dsp::{Grid, Numerology, cis_turns};
    use rand::SeedableRng;
    use rand_distr::{Distribution, Normal};

    /// The error after smoothing over the error before, for paths at the given delays.
    fn error_ratio(fft_size: usize, delays: &[f64]) -> f32 {
        let indices = Numerology { fft_size, ..Default::default() }.data_indices();
        let smoother = Smoother::new(Carriers::new(indices.clone(), fft_size));
        let (mut rng, axis) =
            (rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1), Normal::new(0.0, 0.1).unwrap());
        let truth = |k: usize| -> Sample {
            delays
                .iter()
                .map(|delay| cis_turns(delay * (0.3 - f64::from(indices[k]) / fft_size as f64)))
                .sum()
        };
        let (mut estimate, mut error) = (Grid::zeros(1, 1, indices.len()), 0.0);
        for _ in 0..50 {
            for k in 0..indices.len() {
                estimate.set(0, 0, k, truth(k) + Sample::new(axis.sample(&mut rng), axis.sample(&mut rng)));
            }
            smoother.smooth(&mut estimate[(0, 0)], 0.02);
            error += (0..indices.len()).map(|k| (estimate.get(0, 0, k) - truth(k)).norm_sqr()).sum::<f32>();
        }
        error / (50.0 * 0.02 * indices.len() as f32)
    }

    #[test]
    fn short_channels_lose_most_noise_and_long_ones_come_to_no_harm() {
        assert!(error_ratio(64, &[4.3]) < 0.1);
        assert!(error_ratio(64, &[2.0, 3.0, 6.5]) < 0.3);
        assert!(error_ratio(512, &[2.0, 3.0, 26.5]) < 0.3);
        assert!(error_ratio(64, &[0.0, 13.0, 31.0, 50.0]) < 1.15);
    }
}

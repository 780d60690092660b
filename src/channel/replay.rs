//! One user's share of a measured channel, as taps over time.

use super::spectrum::transform;
use super::{Measured, Spectrum};
use crate::Sample;
use crate::dsp::{Antennas, Carriers, Complex, Grid, Numerology, narrow, to_db};
use crate::simd::CLanes;
use nalgebra::DMatrix;
use std::f64::consts::TAU;

/// It plays forwards, then backwards, so that it never jumps.
pub(super) struct Replay {
    taps: Vec<Grid>,
    interval_samples: f64,
    elapsed_samples: f64,
}

impl Replay {
    /// `measured` has passed [`Measured::check`].
    pub fn new(measured: &Measured, numerology: &Numerology, antennas: Antennas, user: usize) -> Self {
        let carriers = numerology.data_carriers();
        let count = (2 * numerology.prefix()).clamp(32, 128);
        let centre = count * 3 / 8;
        let (fit, spectrum) =
            (fit(&carriers, numerology.fft_size, count, centre), Spectrum::new(&carriers, count));
        let mut response = Grid::zeros(antennas.rx, antennas.tx, carriers.len());
        let (mut previous, mut rebuilt) = (response.clone(), Grid::default());
        let (mut energy, mut missed) = (0.0, 0.0);
        let to_taps = |everyone: &Grid| {
            for (rx, tx) in response.entries() {
                response[(rx, tx)].copy_from_slice(&everyone[(user * antennas.rx + rx, tx)]);
            }
            // Each estimate has the timing and phase of its own frame, which are not the channel's.
            let advance = carriers.mean_delay_samples(response.all()) - centre as f32;
            for pair in response.entries() {
                carriers.turn(&mut response[pair], 0.0, advance);
            }
            align_phases(&mut response, &previous);
            previous.clone_from(&response);

            let mut taps = Grid::default();
            transform(&fit, &response, &mut taps);
            spectrum.response(&taps, &mut rebuilt);
            energy += f64::from(response.energy());
            for (&rebuilt, &wanted) in rebuilt.all().iter().zip(response.all()) {
                missed += f64::from((rebuilt - wanted).norm_sqr().sum());
            }
            taps
        };
        let taps = measured.responses().iter().map(to_taps).collect();
        if missed > 0.01 * energy {
            tracing::warn!(
                "{count} taps match channel.measured only to {:.0} dB: it is noisy, or its paths are too long",
                to_db(missed / energy)
            );
        }
        Self { taps, interval_samples: measured.interval_s * numerology.sample_rate_hz, elapsed_samples: 0.0 }
    }

    pub fn first(&self) -> &Grid {
        &self.taps[0]
    }

    pub fn interval_samples(&self) -> f64 {
        self.interval_samples
    }

    /// Moves on by `samples`, and overwrites `taps` with those of the new time.
    pub fn advance(&mut self, samples: usize, taps: &mut Grid) {
        self.elapsed_samples += samples as f64;
        let last = self.taps.len() - 1;
        let there_and_back = (self.elapsed_samples / self.interval_samples) % (2 * last).max(1) as f64;
        let position = (last as f64 - (there_and_back - last as f64).abs()).max(0.0);
        let (before, after) = (&self.taps[position as usize], &self.taps[position.ceil() as usize]);
        for ((tap, &before), &after) in taps.all_mut().iter_mut().zip(before.all()).zip(after.all()) {
            *tap = before + (after - before) * position.fract() as f32;
        }
    }
}

/// Turns each receive antenna's row to lie closest to that of `previous`.
fn align_phases(response: &mut Grid, previous: &Grid) {
    for rx in 0..response.rows() {
        let mut sum = CLanes::ZERO;
        for tx in 0..response.columns() {
            for (&previous, &now) in previous[(rx, tx)].iter().zip(&response[(rx, tx)]) {
                sum += previous * now.conj();
            }
        }
        let turn = Sample::cis(sum.sum().arg());
        for tx in 0..response.columns() {
            response[(rx, tx)].iter_mut().for_each(|block| *block = *block * turn);
        }
    }
}

/// The map from subcarriers to `count` taps, (AᴴA + Λ)⁻¹·Aᴴ. The loading Λ grows away from
/// `centre`, which picks the shortest of the many responses that agree on these subcarriers.
fn fit(carriers: &Carriers, fft_size: usize, count: usize, centre: usize) -> Grid {
    let fourier = DMatrix::from_fn(carriers.len(), count, |k, delay| {
        Complex::cis(-TAU * f64::from(carriers.indices()[k]) * delay as f64 / fft_size as f64)
    });
    let mut normal = fourier.ad_mul(&fourier);
    for delay in 0..count {
        let distance = delay.abs_diff(centre) as f64 / count as f64;
        normal[(delay, delay)] += 1e-5 * carriers.len() as f64 * (16.0 * distance).exp();
    }
    let solution = normal.cholesky().expect("loading makes it positive definite").solve(&fourier.adjoint());
    let mut fit = Grid::zeros(carriers.len(), 1, count);
    for k in 0..carriers.len() {
        for (delay, weight) in solution.column(k).iter().enumerate() {
            fit.set(k, 0, delay, narrow(*weight));
        }
    }
    fit
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::channel::{Multipath, Settings};
    use crate::dsp::Gaussian;

    const ANTENNAS: Antennas = Antennas { tx: 2, users: 2, rx: 1 };

    fn response(numerology: &Numerology, taps: &Grid) -> Grid {
        let carriers = numerology.data_carriers();
        let mut response = Grid::default();
        Spectrum::new(&carriers, taps.carriers()).response(taps, &mut response);
        response
    }

    fn drawn(numerology: &Numerology, seed: u64) -> Grid {
        let mut taps = Grid::default();
        Multipath::new(&Settings::default(), ANTENNAS).draw(&mut Gaussian::new(seed, 0), &mut taps);
        response(numerology, &taps)
    }

    #[test]
    fn the_taps_give_the_estimates_forwards_then_backwards() {
        for fft_size in [64, 512] {
            let numerology = Numerology { fft_size, ..Default::default() };
            let measured =
                Measured::new((0..3).map(|seed| drawn(&numerology, seed)).collect(), 1e-3).unwrap();
            let mut replay = Replay::new(&measured, &numerology, ANTENNAS, 1);
            let mut taps = replay.first().clone();
            for index in [0, 1, 2, 1, 0, 1] {
                let (found, expected) = (response(&numerology, &taps), &measured.responses()[index]);
                // Neither a gain nor the product across two antennas sees a common delay or phase.
                for k in 0..found.carriers() {
                    for tx in 0..2 {
                        let product = |h: &Grid, rx| h.get(rx, 0, k) * h.get(rx, tx, k).conj();
                        assert!((product(&found, 0) - product(expected, 1)).norm() < 0.02, "{index} {k}");
                    }
                }
                replay.advance(20_000, &mut taps);
            }
        }
    }

    #[test]
    fn a_frames_own_timing_and_phase_are_taken_out() {
        let numerology = Numerology::default();
        let (first, mut second) = (drawn(&numerology, 7), drawn(&numerology, 7));
        for pair in first.entries() {
            numerology.data_carriers().turn(&mut second[pair], 0.4, 5.3);
        }
        let replay =
            Replay::new(&Measured::new(vec![first, second], 1e-3).unwrap(), &numerology, ANTENNAS, 0);
        for (&a, &b) in replay.taps[0].all().iter().zip(replay.taps[1].all()) {
            assert!((a - b).norm_sqr().sum() < 1e-7);
        }
    }

    #[test]
    fn unusable_estimates_are_refused() {
        let numerology = Numerology::default();
        let (good, mut broken) = (drawn(&numerology, 0), drawn(&numerology, 0));
        broken.set(0, 0, 0, f32::NAN.into());
        let mut small = Grid::zeros(1, 1, 48);
        small.set(0, 0, 0, Sample::ONE);
        for (responses, interval_s, cause) in [
            (vec![], 1.0, "no estimates"),
            (vec![good.clone()], 0.0, "measured_interval_s"),
            (vec![good, small.clone()], 1.0, "differ in size"),
            (vec![broken], 1.0, "mean power NaN"),
            (vec![Grid::zeros(2, 2, 48)], 1.0, "mean power 0"),
            (vec![small], 1.0, "the link has 2, 2 and 48"),
        ] {
            let checked = Measured::new(responses, interval_s).and_then(|m| m.check(&numerology, ANTENNAS));
            assert!(checked.unwrap_err().to_string().contains(cause), "{cause}");
        }
    }
}

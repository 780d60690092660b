//! Impulse responses between antenna arrays.
//!
//! Taps are a [`Grid`] of receive × transmit antennas with delays in place of subcarriers.

use super::{Profile, Settings};
use crate::dsp::{Antennas, Gaussian, Grid, MAX_ANTENNAS, cis_turns};
use crate::simd::{CLanes, Lanes, vectorised};
use nalgebra::DMatrix;
use std::f64::consts::TAU;

/// R(m, n) = J0(2π·|m − n|·spacing), Fu 2007 (30); the identity with no spacing.
pub(crate) fn correlation(antennas: usize, spacing: Option<f64>) -> DMatrix<f64> {
    DMatrix::from_fn(antennas, antennas, |m, n| match spacing {
        Some(spacing) => libm::j0(TAU * m.abs_diff(n) as f64 * spacing),
        None => f64::from(m == n),
    })
}

/// The symmetric square root of [`correlation`]. Close antennas make it singular, so no Cholesky.
fn correlation_root(antennas: usize, spacing: f64) -> DMatrix<f32> {
    assert!(antennas <= MAX_ANTENNAS, "an array of {antennas} antennas does not fit");
    let mut eigen = correlation(antennas, Some(spacing)).symmetric_eigen();
    eigen.eigenvalues.apply(|value| *value = value.max(0.0).sqrt());
    eigen.recompose().cast()
}

/// The statistics of the taps: their powers, and their correlation within each array.
/// Users fade independently, and each antenna pair has mean power gain 1.
#[derive(Debug, Clone)]
pub(crate) struct Multipath {
    antennas: Antennas,
    fades: bool,
    count: usize,
    amplitudes: Lanes,
    tx_root: Option<DMatrix<f32>>,
    rx_root: Option<DMatrix<f32>>,
}

impl Multipath {
    /// Uses the profile and the two spacings of `settings`.
    pub fn new(settings: &Settings, antennas: Antennas) -> Self {
        let powers = settings.profile.powers();
        Self {
            antennas,
            fades: settings.profile != Profile::Awgn,
            count: powers.len(),
            amplitudes: Lanes::from_fn(|k| powers.get(k).map_or(0.0, |power| power.sqrt() as f32)),
            tx_root: settings.tx_spacing.map(|spacing| correlation_root(antennas.tx, spacing)),
            rx_root: settings.rx_spacing.map(|spacing| correlation_root(antennas.rx, spacing)),
        }
    }

    /// Whether two draws differ.
    pub fn fades(&self) -> bool {
        self.fades
    }

    /// Taps per antenna pair.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Overwrites `taps` with an independent draw for all users, reusing its memory.
    pub fn draw(&self, source: &mut Gaussian, taps: &mut Grid) {
        let (rows, columns) = (self.antennas.all_rx(), self.antennas.tx);
        taps.reset(rows, columns, self.count);
        if self.fades {
            source.add_to_lanes(taps.all_mut(), 1.0);
            self.colour(taps);
        } else {
            // Orthogonal rows or columns, so that no stream is lost to the geometry.
            for row in 0..rows {
                for column in 0..columns {
                    taps.set(row, column, 0, cis_turns(-((row * column) as f64) / rows.max(columns) as f64));
                }
            }
        }
    }

    /// Gives white taps, for one user or more, their powers and correlation:
    /// R_R^½·H·R_T^½, which is Fu 2007 (31).
    pub(super) fn colour(&self, taps: &mut Grid) {
        let (rows, columns) = (taps.rows(), taps.columns());
        vectorised!({
            for entry in taps.all_mut() {
                *entry = *entry * self.amplitudes;
            }
            if let Some(root) = &self.tx_root {
                for row in 0..rows {
                    mix(root, taps, |tx| (row, tx));
                }
            }
            if let Some(root) = &self.rx_root {
                for first in (0..rows).step_by(self.antennas.rx) {
                    for column in 0..columns {
                        mix(root, taps, |rx| (first + rx, column));
                    }
                }
            }
        });
    }
}

/// Multiplies by `root` the vector whose i-th element is at `entry(i)`.
#[inline(always)]
fn mix(root: &DMatrix<f32>, taps: &mut Grid, entry: impl Fn(usize) -> (usize, usize)) {
    let mut mixed = [CLanes::ZERO; MAX_ANTENNAS];
    let mixed = &mut mixed[..root.nrows()];
    for (i, sum) in mixed.iter_mut().enumerate() {
        for j in 0..root.ncols() {
            *sum += taps[entry(j)][0] * root[(i, j)];
        }
    }
    for (i, &sum) in mixed.iter().enumerate() {
        taps[entry(i)][0] = sum;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Sample;
    use crate::dsp::to_db;

    /// The mean of a statistic over many draws.
    fn mean(settings: &Settings, antennas: Antennas, statistic: impl Fn(&Grid) -> Sample) -> Sample {
        let (multipath, mut source) = (Multipath::new(settings, antennas), Gaussian::new(3, 0));
        let mut taps = Grid::default();
        let draws = (0..20_000).map(|_| {
            multipath.draw(&mut source, &mut taps);
            statistic(&taps)
        });
        draws.sum::<Sample>() / 20_000.0
    }

    #[test]
    fn taps_have_the_powers_of_the_papers() {
        for (profile, powers_db) in [
            (Profile::Flat, &[0.0][..]),
            (Profile::VehicularB, &[-4.9, -2.4, -15.2, -12.4, -27.6, -18.4]),
            (Profile::TypicalUrban, &[-7.24, -4.21, -6.22, -10.22, -12.15, -14.32]),
            (Profile::Exponential, &[-3.92, -6.09, -8.26, -10.43, -12.6, -14.78, -16.95]),
        ] {
            let (settings, antennas) =
                (Settings { profile, ..Default::default() }, Antennas { tx: 1, users: 1, rx: 1 });
            assert!((mean(&settings, antennas, |taps| taps.energy().into()).re - 1.0).abs() < 0.02);
            for (delay, expected_db) in powers_db.iter().enumerate() {
                let power = mean(&settings, antennas, |taps| taps.get(0, 0, delay).norm_sqr().into());
                assert!((to_db(power.re.into()) - expected_db).abs() < 0.15, "{profile:?} tap {delay}");
            }
        }
    }

    #[test]
    fn antennas_correlate_within_an_array_and_not_between_users() {
        let settings = Settings { tx_spacing: Some(0.1), rx_spacing: Some(0.25), ..Default::default() };
        // J0 of 0.2π, 0.4π and 0.5π.
        let (near, far, rx) = (0.9037, 0.6425, 0.4720);
        for (row, column, expected) in
            [(0, 0, 1.0), (0, 1, near), (0, 2, far), (1, 0, rx), (1, 2, rx * far), (2, 0, 0.0)]
        {
            let found = mean(&settings, Antennas { tx: 3, users: 2, rx: 2 }, |taps| {
                (taps[(0, 0)][0] * taps[(row, column)][0].conj()).sum()
            });
            assert!((found - expected).norm() < 0.02, "({row}, {column}): {found}");
        }
    }

    #[test]
    fn antennas_in_one_place_fade_as_one() {
        let settings = Settings { tx_spacing: Some(0.0), ..Default::default() };
        let difference = mean(&settings, Antennas { tx: 8, users: 1, rx: 1 }, |taps| {
            (taps[(0, 0)][0] - taps[(0, 7)][0]).norm_sqr().sum().into()
        });
        assert!(difference.norm() < 1e-9);
    }

    #[test]
    fn awgn_keeps_the_streams_orthogonal() {
        let (settings, mut taps) =
            (Settings { profile: Profile::Awgn, ..Default::default() }, Grid::default());
        Multipath::new(&settings, Antennas { tx: 4, users: 3, rx: 1 })
            .draw(&mut Gaussian::new(0, 0), &mut taps);
        let paths = DMatrix::from_fn(3, 4, |rx, tx| taps.get(rx, tx, 0));
        let gram = &paths * paths.adjoint();
        for (i, j) in (0..9).map(|n| (n / 3, n % 3)) {
            assert!((gram[(i, j)] - 4.0 * f32::from(i == j)).norm() < 1e-5);
        }
    }
}

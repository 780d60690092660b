//! Taps that change with time: exact at knots, and straight lines between them.

use super::replay::Replay;
use super::{Multipath, Settings};
use crate::dsp::{Antennas, Gaussian, Grid};
use crate::simd::{CLanes, LANES, Lanes, vectorised};

/// Sinusoids per tap. Deep fades then come about 1.5 % less often than Rayleigh's law says.
const SINUSOIDS: usize = 32;
/// Most that the fastest sinusoid turns between knots: a chord is then within −70 dB of its arc.
const TURNS_PER_SPAN: f64 = 0.008;
const LONGEST_SPAN: usize = 4096;

/// One sinusoid of each tap of an antenna pair.
struct Sinusoid {
    /// The cosine of the angle of arrival.
    relative_shift: Lanes,
    start_turns: Lanes,
}

/// Rayleigh fading with the autocorrelation J0(2π·f_d·τ), as a sum of sinusoids.
struct Jakes {
    multipath: Multipath,
    sinusoids: Vec<[Sinusoid; SINUSOIDS]>,
    /// The integral of the Doppler shift, which so can change without a jump in the taps.
    travelled_wavelengths: f64,
}

impl Jakes {
    fn new(multipath: Multipath, pairs: usize, source: &mut Gaussian) -> Self {
        let pair = |_| {
            // Evenly spaced angles make one run's average close to J0; their random offset makes
            // the average over seeds exact, and gives each tap its own frequencies.
            let offset = source.uniform();
            std::array::from_fn(|n| Sinusoid {
                relative_shift: CLanes::cis_turns((offset + n as f32) * (0.5 / SINUSOIDS as f32)).re,
                start_turns: source.uniform(),
            })
        };
        Self { multipath, sinusoids: (0..pairs).map(pair).collect(), travelled_wavelengths: 0.0 }
    }

    fn advance(&mut self, wavelengths: f64, taps: &mut Grid) {
        /// Rounds an `f64` when added, with no call into the maths library.
        const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
        self.travelled_wavelengths += wavelengths;
        let travelled = self.travelled_wavelengths;
        vectorised!(|fma| for (pair, sinusoids) in taps.all_mut().iter_mut().zip(&self.sinusoids) {
            let mut sum = CLanes::ZERO;
            for sinusoid in sinusoids {
                let turns = sinusoid.relative_shift.map(|shift| {
                    let turns = f64::from(shift) * travelled;
                    (turns - ((turns + ROUNDER) - ROUNDER)) as f32
                });
                sum += CLanes::cis_turns_with(turns + sinusoid.start_turns, fma);
            }
            *pair = sum * (SINUSOIDS as f32).sqrt().recip();
        });
        self.multipath.colour(taps);
    }
}

enum Motion {
    Still,
    Jakes(Box<Jakes>),
    Replay(Replay),
}

/// A stretch of time over which the taps are `start` + n·`slope`, for n from `elapsed` on.
pub(super) struct Line<'a> {
    pub start: &'a Grid,
    pub slope: &'a Grid,
    pub elapsed: usize,
    /// A multiple of [`LANES`].
    pub samples: usize,
}

/// One user's taps over time. Doppler shifts are in turns per sample.
pub(super) struct Fading {
    motion: Motion,
    start: Grid,
    end: Grid,
    slope: Grid,
    span: usize,
    elapsed: usize,
}

impl Fading {
    /// The named profile of `settings`, for one user.
    pub fn of_profile(settings: &Settings, antennas: Antennas, user: usize, mut source: Gaussian) -> Self {
        let multipath = Multipath::new(settings, antennas);
        let mut taps = Grid::zeros(antennas.rx, antennas.tx, multipath.count());
        if multipath.fades() {
            let jakes = Jakes::new(multipath, antennas.rx * antennas.tx, &mut source);
            return Self::new(Motion::Jakes(Box::new(jakes)), taps);
        }
        let mut everyone = Grid::default();
        multipath.draw(&mut source, &mut everyone);
        for rx in 0..antennas.rx {
            for tx in 0..antennas.tx {
                taps[(rx, tx)].copy_from_slice(&everyone[(user * antennas.rx + rx, tx)]);
            }
        }
        Self::new(Motion::Still, taps)
    }

    pub fn of_replay(replay: Replay) -> Self {
        let taps = replay.first().clone();
        Self::new(Motion::Replay(replay), taps)
    }

    fn new(motion: Motion, taps: Grid) -> Self {
        let mut fading =
            Self { motion, start: taps.clone(), slope: taps.clone(), end: taps, span: 0, elapsed: 0 };
        fading.move_end(0, 0.0);
        fading
    }

    /// Taps per antenna pair.
    pub fn count(&self) -> usize {
        self.start.carriers()
    }

    /// Moves on by up to `most_samples`, a multiple of [`LANES`], and describes that time.
    pub fn advance(&mut self, most_samples: usize, doppler: f64) -> Line<'_> {
        if self.elapsed == self.span {
            self.next_knot(doppler);
        }
        let (elapsed, samples) = (self.elapsed, most_samples.min(self.span - self.elapsed));
        self.elapsed += samples;
        Line { start: &self.start, slope: &self.slope, elapsed, samples }
    }

    /// Moves on by a multiple of [`LANES`] samples, however many, at a fixed cost.
    pub fn skip(&mut self, samples: usize, doppler: f64) {
        self.elapsed += samples;
        if self.elapsed > self.span {
            self.move_end(self.elapsed - self.span, doppler);
            self.elapsed = self.span;
        }
    }

    fn next_knot(&mut self, doppler: f64) {
        let longest = match &self.motion {
            Motion::Still => f64::INFINITY,
            Motion::Jakes(_) => TURNS_PER_SPAN / doppler.abs(),
            Motion::Replay(replay) => replay.interval_samples() / 16.0,
        };
        (self.span, self.elapsed) = ((longest as usize).clamp(LANES, LONGEST_SPAN) / LANES * LANES, 0);
        self.start.clone_from(&self.end);
        self.move_end(self.span, doppler);
        for ((slope, &start), &end) in
            self.slope.all_mut().iter_mut().zip(self.start.all()).zip(self.end.all())
        {
            *slope = (end - start) * (self.span as f32).recip();
        }
    }

    fn move_end(&mut self, samples: usize, doppler: f64) {
        match &mut self.motion {
            Motion::Still => {}
            Motion::Jakes(jakes) => jakes.advance(samples as f64 * doppler, &mut self.end),
            Motion::Replay(replay) => replay.advance(samples, &mut self.end),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Sample;
    use crate::channel::Profile;
    use std::f64::consts::TAU;

    const DOPPLER: f64 = 1e-4;

    fn fading(settings: &Settings, tx: usize, seed: u64) -> Fading {
        Fading::of_profile(settings, Antennas { tx, users: 1, rx: 1 }, 0, Gaussian::new(seed, 0))
    }

    /// The first tap from antenna `tx`, `offset` samples into a line.
    fn tap(line: &Line, tx: usize, offset: usize) -> Sample {
        line.start.get(0, tx, 0) + line.slope.get(0, tx, 0) * (line.elapsed + offset) as f32
    }

    fn flat() -> Settings {
        Settings { profile: Profile::Flat, ..Default::default() }
    }

    #[test]
    fn one_run_has_the_autocorrelation_of_jakes() {
        let mut fading = fading(&flat(), 1, 1);
        let run: Vec<_> = (0..200_000).map(|_| tap(&fading.advance(80, DOPPLER), 0, 0)).collect();
        for lag in [0, 10, 25, 48, 76, 140, 300] {
            let found = run.iter().zip(&run[lag..]).map(|(a, b)| a * b.conj()).sum::<Sample>() / 200_000.0;
            let expected = libm::j0(TAU * DOPPLER * 80.0 * lag as f64) as f32;
            assert!((found - expected).norm() < 0.04, "lag {lag}: {found}, not {expected}");
        }
    }

    #[test]
    fn each_seed_is_a_rayleigh_draw_with_correlated_antennas() {
        let settings = Settings { tx_spacing: Some(0.25), ..flat() };
        let draw = |seed| {
            let mut fading = fading(&settings, 2, seed);
            let line = fading.advance(LANES, DOPPLER);
            [0, 1].map(|tx| tap(&line, tx, 0))
        };
        let draws: Vec<_> = (0..20_000).map(draw).collect();
        for power in [0.01f32, 0.1, 1.0, 3.0] {
            let below = draws.iter().filter(|[tap, _]| tap.norm_sqr() < power).count() as f32;
            let expected = 20_000.0 * (1.0 - (-power).exp());
            assert!((below - expected).abs() < 3.0 * expected.sqrt(), "{power}: {below}, not {expected}");
        }
        let between_antennas = draws.iter().map(|[a, b]| a * b.conj()).sum::<Sample>() / 20_000.0;
        let between_seeds = draws.windows(2).map(|w| w[0][0] * w[1][0].conj()).sum::<Sample>() / 20_000.0;
        assert!((between_antennas - 0.472).norm() < 0.02 && between_seeds.norm() < 0.02);
    }

    #[test]
    fn the_lines_stay_within_70_db_of_the_sinusoids() {
        let mut error = 0.0;
        for seed in 0..200 {
            let (mut lines, mut exact) = (fading(&flat(), 1, seed), fading(&flat(), 1, seed));
            lines.advance(LANES, DOPPLER);
            lines.skip(4000 - LANES, DOPPLER);
            exact.skip(4032, DOPPLER);
            error += (tap(&lines.advance(48, DOPPLER), 0, 32) - exact.end.get(0, 0, 0)).norm_sqr() / 200.0;
        }
        assert!(error < 1e-7, "{error}");
    }
}

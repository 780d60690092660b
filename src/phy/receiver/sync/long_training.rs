//! Finds the long training field, and with it the whole part of the carrier offset.
//!
//! The short training repeats every quarter of a symbol, so it gives the offset only modulo four
//! subcarriers. Each of the aliases is tried against the long training. Under the right one its
//! energy gathers in a few paths; under any other it spreads over all delays.

use crate::Sample;
use crate::dsp::{Ofdm, rotate};
use crate::phy::Format;
use crate::simd::vectorised;

/// The largest carrier offset that is acquired, as a share of the sample rate.
pub(crate) const MAX_CFO_SHARE: f64 = 0.1;
/// In subcarrier spacings: the step between aliases, and how far noise may move their estimate.
const ALIAS_STEP: f64 = 4.0;
const CFO_MARGIN: f64 = 0.4;
/// An alias this sharp has no rival. A single path without noise gives 1, and a wrong alias of it 0.35.
const CERTAIN: f32 = 0.65;
/// An alias must do this much better than the smallest, which is by far the likeliest.
const HANDICAP: f32 = 1.3;
/// An alias that is less sharp than this, over the signal's power, is the best of wrong ones.
const BLURRED: f32 = 0.3;
/// How far the strongest path must stand above the mean over all delays.
const MIN_PEAK: f32 = 6.0;

#[derive(Clone)]
pub(super) struct LongTraining {
    size: usize,
    /// Transforms of four symbols, and the conjugate spectrum of one long symbol, twice in a row.
    ofdm: Ofdm,
    template: Vec<Sample>,
    spectrum: Vec<Sample>,
    correlation: Vec<Sample>,
    /// The power of the paths at each delay: of all antennas, and of one under the best alias so
    /// far and under the one being tried.
    profile: Vec<f32>,
    best: Vec<f32>,
    trial: Vec<f32>,
}

impl LongTraining {
    pub fn new(format: &Format) -> Self {
        let size = format.fft_size();
        let mut template = vec![Sample::ZERO; 4 * size];
        format.used.scatter(&format.long[(0, 0)], &mut template[..size]);
        Ofdm::new(size).modulate(&mut template[..size]);
        let mut ofdm = Ofdm::new(4 * size);
        ofdm.demodulate(&mut template);
        let scale = (4 * size * size) as f32 * (format.used.len() as f32).sqrt();
        template.iter_mut().for_each(|bin| *bin = bin.conj() / scale);
        let profile = vec![0.0; 2 * size];
        Self {
            size,
            ofdm,
            spectrum: template.clone(),
            correlation: template.clone(),
            template: template.repeat(2),
            best: profile.clone(),
            trial: profile.clone(),
            profile,
        }
    }

    pub fn clear(&mut self) {
        self.profile.fill(0.0);
    }

    /// Adds the paths in four symbols' worth of one antenna's samples, which have unit power.
    /// `coherence` is the signal's share of that. Returns the alias of `cfo`, which is within ±2, that fits best.
    pub fn add(&mut self, samples: &[Sample], cfo: f64, coherence: f32) -> f64 {
        self.spectrum.copy_from_slice(&samples[..4 * self.size]);
        rotate(&mut self.spectrum, 0.0, -cfo / self.size as f64);
        self.ofdm.demodulate(&mut self.spectrum);

        let reach = MAX_CFO_SHARE * self.size as f64 + CFO_MARGIN;
        let aliases = (1..=(reach / ALIAS_STEP).ceil() as i32).flat_map(|steps| [-steps, steps]);
        let (mut best_steps, mut sharpest) = (0, (self.try_alias(0) * HANDICAP).max(BLURRED * coherence));
        std::mem::swap(&mut self.best, &mut self.trial);
        for steps in aliases.filter(|&steps| (cfo + ALIAS_STEP * f64::from(steps)).abs() <= reach) {
            if sharpest > CERTAIN {
                break;
            }
            let sharpness = self.try_alias(steps);
            if sharpness > sharpest {
                (best_steps, sharpest) = (steps, sharpness);
                std::mem::swap(&mut self.best, &mut self.trial);
            }
        }
        let weight = coherence * coherence;
        vectorised!(self.profile.iter_mut().zip(&self.best).for_each(|(sum, power)| *sum += weight * power));
        cfo + ALIAS_STEP * f64::from(best_steps)
    }

    /// Fills `trial`, and returns how sharp it is: the norm of the powers around the strongest path.
    /// Their sum would not do, since a wrong alias of a Rudin-Shapiro sequence stays near that path.
    fn try_alias(&mut self, steps: i32) -> f32 {
        // An offset is a shift of the spectrum, by four bins for each subcarrier.
        let shift = (-4 * ALIAS_STEP as i32 * steps).rem_euclid(4 * self.size as i32) as usize;
        let bins = self.correlation.iter_mut().zip(&self.spectrum).zip(&self.template[shift..]);
        vectorised!(bins.for_each(|((product, bin), known)| *product = bin * known));
        self.ofdm.modulate(&mut self.correlation);
        // A path shows in both long symbols.
        let pairs = self.correlation.iter().zip(&self.correlation[self.size..]);
        vectorised!(for (power, (first, second)) in self.trial.iter_mut().zip(pairs) {
            *power = (first.norm_sqr() * second.norm_sqr()).sqrt();
        });
        let near = &self.trial[around_peak(&self.trial, self.size / 8).1];
        near.iter().map(|power| power * power).sum::<f32>().sqrt()
    }

    /// The centre of the paths around the strongest, unless that is too weak to be one.
    pub fn mean_delay(&self) -> Option<usize> {
        let (peak, near) = around_peak(&self.profile, 3 * self.size / 16);
        let paths = near.map(|delay| (delay as f32, (self.profile[delay] - 0.1 * peak).max(0.0)));
        let (moment, power) =
            paths.fold((0.0, 0.0), |sums, (delay, power)| (sums.0 + delay * power, sums.1 + power));
        let is_path = peak > MIN_PEAK * self.profile.iter().sum::<f32>() / self.profile.len() as f32;
        (is_path && power.is_finite())
            .then(|| ((moment / power).round() as usize).min(self.profile.len() - 1))
    }
}

/// The highest of some powers, and the indices within `reach` of it.
fn around_peak(powers: &[f32], reach: usize) -> (f32, std::ops::Range<usize>) {
    // Numbers that are not negative are in the order of their bits, which compare faster.
    let highest = vectorised!(powers.iter().map(|power| power.to_bits()).max().unwrap_or(0));
    let at = powers.iter().position(|power| power.to_bits() == highest).unwrap_or(0);
    (f32::from_bits(highest), at.saturating_sub(reach)..powers.len().min(at + reach + 1))
}

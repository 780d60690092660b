//! Learns each subcarrier's gain and noise from the slicer's own decisions.
//!
//! THP needs this more than a linear scheme does: before the modulo its symbols lie far out, which
//! magnifies an error of gain, and training cannot show what a stale report leaves uncancelled.

use super::drift::Drift;
use crate::dsp::{Grid, Slicer};
use crate::simd::{CLanes, Fma, Lanes, vectorised};
use std::f32::consts::PI;

/// The variance by which a gain is taken to move in each symbol.
const GAIN_WANDER: f32 = 1e-6;
/// The same beyond what [`Drift`] follows.
const OWN_GAIN_WANDER: f32 = 3e-8;
/// Symbols after which a measurement of noise has lost most of its weight.
const MEMORY_SYMBOLS: f32 = 96.0;
/// How many symbols' worth of trust the expected noise starts with.
const PRIOR_SYMBOLS: f32 = 8.0;

/// One block of subcarriers of one layer.
#[derive(Debug, Clone)]
pub(super) struct Tracker {
    pub slicer: Slicer,
    /// 1 in the lanes that belong to the stream.
    pub ours: Lanes,
    /// The noise after the filter as the training has it, and as it is now thought to be.
    expected_noise: Lanes,
    pub noise: Lanes,
    /// The mean squared distance from the decisions, and how many symbols it rests on.
    error: Lanes,
    error_symbols: f32,
    /// The correction to the filter, and the symbol energy that it rests on.
    pub gain: CLanes,
    gain_energy: Lanes,
}

impl Tracker {
    pub fn new(slicer: Slicer, ours: Lanes, training_symbols: Option<f32>) -> Self {
        Self {
            slicer,
            ours,
            expected_noise: Lanes::splat(1e12),
            noise: Lanes::splat(1e12),
            error: Lanes::ZERO,
            error_symbols: PRIOR_SYMBOLS,
            gain: CLanes::real(Lanes::ONE),
            gain_energy: Lanes::splat(training_symbols.unwrap_or(1.0)),
        }
    }

    /// Sets the SNR that the training promises.
    #[inline(always)]
    pub fn expect(&mut self, snr: Lanes) {
        self.expected_noise = Lanes::ONE / snr.max(Lanes::splat(1e-12));
        (self.noise, self.error) = (self.expected_noise, self.expected_noise.min(Lanes::ONE));
    }

    #[inline(always)]
    pub fn confidence(&self) -> Lanes {
        self.slicer.confidence(Lanes::ONE / self.noise)
    }

    /// Learns from one layer of `symbols`, which has a tracker for each block, and corrects it.
    pub fn refine(trackers: &mut [Self], drift: Option<&mut Drift>, layer: usize, symbols: &mut Grid) {
        let wander = if drift.is_some() { OWN_GAIN_WANDER } else { GAIN_WANDER };
        vectorised!(|fma| {
            if let Some(drift) = drift {
                drift.follow(trackers, layer, symbols, fma);
            }
            // Wrong decisions hide the errors of weak subcarriers, so the strong ones say by how
            // much the disturbance exceeds the noise.
            let (mut excess, mut weights) = (Lanes::ZERO, Lanes::ZERO);
            for (block, tracker) in trackers.iter_mut().enumerate() {
                tracker.learn(wander, layer, block, symbols, fma);
                let snr = tracker.ours / tracker.expected_noise;
                excess += snr * snr * tracker.error;
                weights += snr;
            }
            let excess = (excess.sum() / weights.sum()).max(1.0);
            for tracker in trackers {
                // A subcarrier must stand out from the scatter of the estimate to be marked down.
                tracker.noise = (tracker.error * 0.8).max(tracker.expected_noise * excess);
            }
        });
    }

    /// Sums over the symbols: how they miss their decisions, the energy of those, and the squared miss.
    #[inline(always)]
    pub fn compare(
        &self,
        layer: usize,
        block: usize,
        symbols: &mut Grid,
        fma: Fma,
    ) -> (CLanes, Lanes, Lanes) {
        let (slicer, (unit, per_unit)) = (self.slicer, self.slicer.unit());
        let to_levels = self.gain * per_unit;
        let mut sums = (CLanes::ZERO, Lanes::ZERO, Lanes::ZERO);
        for z in symbols.series_mut(layer, block) {
            let z = fma.product(*z, to_levels);
            let miss = slicer.level_error(z);
            // A symbol near a boundary may belong to either side, so it should not pull at all.
            let (re, im) = (miss.re.clamp(1.0), miss.im.clamp(1.0));
            let tapered = CLanes { re: fma.mul_add(-re, re.abs(), re), im: fma.mul_add(-im, im.abs(), im) };
            // In memory: in registers, the compiler breaks these sums into narrow pieces.
            let (pull, energy, error) = std::hint::black_box(&mut sums);
            *pull = fma.add_product(*pull, tapered, (z - miss).conj());
            *energy = fma.add_energy(*energy, z - miss);
            *error = fma.add_energy(*error, miss);
        }
        let scale = unit * unit;
        (sums.0 * scale, sums.1 * scale, sums.2 * scale)
    }

    #[inline(always)]
    fn learn(&mut self, wander: f32, layer: usize, block: usize, symbols: &mut Grid, fma: Fma) {
        let (count, slicer, gain) = (symbols.columns() as f32, self.slicer, self.gain);
        let (pull, energy, error) = self.compare(layer, block, symbols, fma);
        // A Kalman filter for a gain that wanders, so its memory is long where the SNR is low.
        let (worth, slope) = worth_of_decisions(self.confidence());
        let remembered = self.gain_energy / (self.gain_energy * (wander * count) / self.noise + 1.0);
        self.gain_energy = remembered + energy * worth;
        let step = pull * (worth / (slope * self.gain_energy));
        let gain = gain - gain * CLanes { re: step.re.clamp(0.25), im: step.im.clamp(0.25) };
        for z in symbols.series_mut(layer, block) {
            *z = fma.product(*z, gain);
        }
        self.gain = gain;
        let axes = Lanes::splat(2.0) / slicer.axes();
        self.error_symbols = self.error_symbols * MEMORY_SYMBOLS / (MEMORY_SYMBOLS + count) + count;
        self.error +=
            ((error * (axes / count)).min(Lanes::splat(1e3)) - self.error) * (count / self.error_symbols);
    }
}

/// What a decided symbol is worth against a known one, and how its tapered miss grows with a real
/// offset. The miss is Gaussian noise wrapped around the grid, whose first harmonic has the
/// amplitude exp(−u/2) with u = 2π²/confidence; its Fisher information gives u/sinh(u).
#[inline(always)]
pub(super) fn worth_of_decisions(confidence: Lanes) -> (Lanes, Lanes) {
    let u = (Lanes::splat(2.0 * PI * PI) / confidence).min(Lanes::splat(12.0));
    let root = u * (u / 128.0 + 0.125) + 1.0;
    let harmonic = Lanes::ONE / (root * root * root * root);
    let worth = Lanes::ONE / (u * u * (u * u * (u * u / 3600.0 + 1.0 / 120.0) + 1.0 / 6.0) + 1.0);
    (worth, (harmonic * (8.0 / (PI * PI))).max(Lanes::ONE - u.sqrt() * 0.51))
}

//! Follows what the gains of a whole layer do together: their size, their phase, and the slope of
//! that phase across the band.
//!
//! The pilots come through another beam than the data, so on a moving channel they drift another
//! way, and the data is turned with them. Decisions near a strong code's threshold say too little
//! to follow that on one subcarrier, but enough on all together.

use super::tracker::{Tracker, worth_of_decisions};
use crate::dsp::Grid;
use crate::simd::{CLanes, Fma, LANES, Lanes};

/// The variance by which each of the three is taken to move in a symbol.
const WANDERS: [f32; 3] = [1e-7, 1e-6, 5e-7];

#[derive(Debug, Clone, Default)]
pub(super) struct Drift {
    /// The variance of the error in each of the three.
    spreads: [f32; 3],
}

impl Drift {
    /// Takes a Kalman step from one layer of `symbols`, and corrects the gains of its trackers.
    #[inline(always)]
    pub fn follow(&mut self, trackers: &mut [Tracker], layer: usize, symbols: &mut Grid, fma: Fma) {
        let (count, carriers) = (symbols.columns() as f32, symbols.carriers() as f32);
        // From −√3 to √3 across the band, so that its mean square is 1.
        let ramp = |block: usize| {
            (Lanes::from_fn(|lane| (block * LANES + lane) as f32) + (0.5 - carriers / 2.0))
                * (12f32.sqrt() / carriers)
        };
        let (mut errors, mut precisions) = ([Lanes::ZERO; 3], [Lanes::ZERO; 3]);
        for (block, tracker) in trackers.iter().enumerate() {
            let (pull, energy, _) = tracker.compare(layer, block, symbols, fma);
            let (worth, slope) = worth_of_decisions(tracker.confidence());
            let weight = tracker.ours * worth * 2.0 / tracker.noise;
            let (pull, energy, ramp) = (pull * (weight / slope), energy * weight, ramp(block));
            errors = [errors[0] + pull.re, errors[1] + pull.im, errors[2] + pull.im * ramp];
            precisions =
                [precisions[0] + energy, precisions[1] + energy, precisions[2] + energy * ramp * ramp];
        }
        let [size, phase, tilt] = std::array::from_fn(|i| {
            let spread = self.spreads[i] + WANDERS[i] * count;
            self.spreads[i] = spread / (1.0 + spread * precisions[i].sum());
            Some(self.spreads[i] * errors[i].sum()).filter(|step| step.abs() < 0.1).unwrap_or(0.0)
        });
        for (block, tracker) in trackers.iter_mut().enumerate() {
            tracker.gain -= tracker.gain * CLanes { re: Lanes::splat(size), im: ramp(block) * tilt + phase };
        }
    }
}

//! Shares out the band under a multiuser scheme: in each subband, which layers to send, which of
//! them to fold, and with what power.
//!
//! One design covers all subbands, so each trial tries a different change in each of them at once,
//! and each keeps its own best. Linear precoding gets the same search as THP, less the modulo.

use super::information::{INFORMATION, decibels};
use crate::dsp::{MAX_LAYERS, MAX_USERS};
use crate::link::Settings;
use crate::link::settings::Technique;
use crate::precoding::{Allocation, Options, Precoder, Problem, SUBBANDS, Scheme, Share, subband_of};
use crate::simd::LANES;

/// The SNR at which a layer is half as hungry for power as a strong one: the gap of code and QAM.
const WATER_FILLING_GAP: f32 = 1.8;
const POWER_STEPS: usize = 2;

pub(super) struct Search<'a> {
    pub scheme: &'static Scheme,
    pub problem: &'a Problem<'a>,
    pub settings: &'a Settings,
    /// For each user: what to multiply its predicted SNR by, and what a bit to it is worth.
    pub snr_scales: [f32; MAX_USERS],
    pub weights: [f32; MAX_USERS],
    pub precoder: &'a mut Precoder,
}

#[derive(Clone, Copy)]
struct Trial {
    allocation: Allocation,
    /// For each subband: its weighted data bits, and how they grow with each layer's log power.
    worth: [f32; SUBBANDS],
    slopes: [[f32; MAX_LAYERS]; SUBBANDS],
}

impl Trial {
    fn total(&self) -> f32 {
        self.worth.iter().sum()
    }

    /// Takes the subbands in which `other` is better, or else all of it if it is better as a
    /// whole. Returns whether anything was.
    fn take_better(&mut self, other: &Self, by_subband: bool) -> bool {
        let (is_better_overall, mut has_changed) = (other.total() > self.total(), false);
        for subband in 0..SUBBANDS {
            if if by_subband { other.worth[subband] > self.worth[subband] } else { is_better_overall } {
                self.allocation.0[subband] = other.allocation.0[subband];
                (self.worth[subband], self.slopes[subband], has_changed) =
                    (other.worth[subband], other.slopes[subband], true);
            }
        }
        has_changed
    }
}

impl Search<'_> {
    /// Finds an allocation, and leaves its design in the precoder.
    pub fn run(mut self) -> Allocation {
        let layers = self.problem.users.len() * self.problem.layers_per_user;
        let mut best =
            self.select(Allocation::equal(layers, if self.scheme.folds { 1 } else { layers }), layers);
        if self.scheme.folds && layers > 1 && self.settings.uses(Technique::Unfolding) {
            let folded = best.allocation;
            for linear_layers in 2..layers {
                let allocation = Allocation(folded.0.map(|share| Share { linear_layers, ..share }));
                best.take_better(&self.assess(allocation), self.settings.uses(Technique::Selection));
            }
            best.take_better(
                &self.select(Allocation::equal(layers, layers), layers),
                self.settings.uses(Technique::Selection),
            );
        }
        for _ in 0..if self.settings.uses(Technique::Power) { POWER_STEPS } else { 0 } {
            if !best.take_better(&self.assess(water_filled(&best, layers)), false) {
                break;
            }
        }
        self.design(&best.allocation);
        self.precoder.shapes = self.scheme.folds && self.settings.uses(Technique::Shaping);
        if self.scheme.folds && self.settings.uses(Technique::GainLevels) {
            self.precoder.level_gains(self.problem);
        }
        best.allocation
    }

    /// Drops layers one at a time, each time the one that leaves most, while that gains anything.
    fn select(&mut self, all: Allocation, layers: usize) -> Trial {
        let mut best = self.assess(all);
        for sent in (2..=layers).rev() {
            let (before, mut has_gained) = (best.allocation, false);
            for place in 0..sent {
                let trial = self.assess(without(&before, place, sent));
                has_gained |= best.take_better(&trial, self.settings.uses(Technique::Selection));
            }
            if !has_gained {
                break;
            }
        }
        best
    }

    fn design(&mut self, allocation: &Allocation) {
        let options = Options { allocation: Some(allocation), ..self.problem.options };
        self.precoder.design(self.scheme, &Problem { options, ..*self.problem });
    }

    fn assess(&mut self, allocation: Allocation) -> Trial {
        self.design(&allocation);
        let (precoder, carriers, information) = (&*self.precoder, self.problem.carriers.len(), &*INFORMATION);
        let mut trial = Trial { allocation, worth: [0.0; SUBBANDS], slopes: Default::default() };
        let unfolded = precoder.unfolded.filter(|_| self.scheme.folds).unwrap_or([!0; SUBBANDS]);
        for (block, snrs) in precoder.snr.iter().enumerate() {
            let subbands: [_; LANES] = std::array::from_fn(|lane| subband_of(block * LANES + lane, carriers));
            for stream in &precoder.layout.streams {
                for (layer, &snr) in snrs.iter().enumerate().skip(stream.first_layer).take(stream.qams.len())
                {
                    let (snr, weight) = (snr * self.snr_scales[stream.user], self.weights[stream.user]);
                    let (snr_db, slope) = (decibels(snr), snr / (snr + WATER_FILLING_GAP));
                    for (lane, &subband) in subbands.iter().enumerate().take(carriers - block * LANES) {
                        if allocation.0[subband].powers[layer] > 0.0 {
                            trial.worth[subband] += weight
                                * information.carried(unfolded[subband] >> layer & 1 == 0, snr_db.0[lane]);
                            trial.slopes[subband][layer] += weight * slope.0[lane].max(1e-6);
                        }
                    }
                }
            }
        }
        trial
    }
}

/// In each subband that still has `sent` layers, gives the power of the one at `place` to the rest.
fn without(allocation: &Allocation, place: usize, sent: usize) -> Allocation {
    Allocation(allocation.0.map(|mut share| {
        let layers = (0..MAX_LAYERS).filter(|&layer| share.powers[layer] > 0.0);
        if let Some(dropped) = layers.clone().nth(place).filter(|_| layers.count() == sent) {
            share.powers[dropped] = 0.0;
            share.powers = share.powers.map(|power| power * sent as f32 / (sent - 1) as f32);
        }
        share
    }))
}

/// A step towards water-filling, at which every power is in proportion to its slope.
fn water_filled(trial: &Trial, layers: usize) -> Allocation {
    let level = (layers * SUBBANDS) as f32 / trial.slopes.as_flattened().iter().sum::<f32>();
    let mut allocation = trial.allocation;
    for (share, slopes) in allocation.0.iter_mut().zip(trial.slopes) {
        share.powers = slopes.map(|slope| slope * level);
    }
    allocation
}

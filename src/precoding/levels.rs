//! Tells each user the gain that a folded layer is designed to have.
//!
//! Before the modulo a symbol lies far out, so an error of gain costs several times what it costs
//! a linear scheme. Training cannot give the gain well enough: it is noisy, and it shows the channel
//! at one moment, where the loop cancels for the channel that was predicted. So the transmitter
//! trims each beam until the gain is flat across the subband, at one of a few levels that the
//! header names. Training then has only one scale to show for the whole band.

use super::{Precoder, Problem, SUBBANDS, subband_carriers};
use crate::Sample;
use crate::dsp::MAX_LAYERS;
use crate::simd::{LANES, Lanes};

pub(crate) const LEVEL_BITS: usize = 4;
/// Rounding the power to these steps loses 0.02 dB.
const STEP_DB: f32 = 1.5;
/// The last number says that the gain has no level.
pub(crate) const NO_LEVEL: u8 = (1 << LEVEL_BITS) - 1;

/// For each subband, the steps by which a layer's gain is under its largest.
pub(crate) type Levels = [u8; SUBBANDS];

/// The amplitude of a level, if it is one.
pub(crate) fn level_gain(level: u8) -> Option<f32> {
    (level != NO_LEVEL).then(|| 10f32.powf(-STEP_DB * f32::from(level) / 20.0))
}

impl Precoder {
    /// Levels the gains of a multiuser design wherever it folds.
    pub fn level_gains(&mut self, problem: &Problem) {
        let (mut levels, carriers) = ([[NO_LEVEL; SUBBANDS]; MAX_LAYERS], self.beams.carriers());
        for index in 0..self.layout.streams.len() {
            let (user, first_layer, layers) = {
                let stream = &self.layout.streams[index];
                (stream.user, stream.first_layer, stream.qams.len())
            };
            for (rx, layer) in (user * problem.rx_antennas..).zip(first_layer..first_layer + layers) {
                // The gain that a subband can have on all its subcarriers for the power that it has.
                let flat_gains: [_; SUBBANDS] = std::array::from_fn(|subband| {
                    let span = subband_carriers(subband, carriers);
                    let inverse: f32 =
                        span.clone().map(|carrier| self.gain(problem, rx, layer, carrier).powi(-2)).sum();
                    let is_folded = self.unfolded_layers(span.start) >> layer & 1 == 0;
                    Some((span.len() as f32 / inverse).sqrt()).filter(|gain| is_folded && gain.is_normal())
                });
                let largest = flat_gains.into_iter().flatten().fold(0.0, f32::max);
                for (subband, flat_gain) in flat_gains.into_iter().enumerate() {
                    let steps = flat_gain
                        .map_or(f32::MAX, |gain| (20.0 * (largest / gain).log10() / STEP_DB).round());
                    levels[layer][subband] = steps.min(NO_LEVEL.into()) as u8;
                    let Some(target) = level_gain(levels[layer][subband]).map(|gain| gain * largest) else {
                        continue;
                    };
                    for carrier in subband_carriers(subband, carriers) {
                        self.scale_beam(layer, carrier, target / self.gain(problem, rx, layer, carrier));
                    }
                }
            }
        }
        self.levels =
            Some(levels).filter(|levels| levels.as_flattened().iter().any(|&level| level != NO_LEVEL));
    }

    /// What a layer's beam gives receive antenna `rx`, counted across users.
    fn gain(&self, problem: &Problem, rx: usize, layer: usize, carrier: usize) -> f32 {
        let position = self.order.position_of(layer, carrier);
        let paths = (0..self.beams.rows())
            .map(|tx| problem.channel.get(rx, tx, carrier) * self.beams.get(tx, position, carrier));
        paths.sum::<Sample>().norm_sqr().sqrt()
    }

    /// Scales a layer's beam on one subcarrier, and keeps B in step with it.
    fn scale_beam(&mut self, layer: usize, carrier: usize, scale: f32) {
        let position = self.order.position_of(layer, carrier);
        for tx in 0..self.beams.rows() {
            self.beams.set(tx, position, carrier, self.beams.get(tx, position, carrier) * scale);
        }
        for other in 0..self.layout.layers {
            self.feedback.set(other, position, carrier, self.feedback.get(other, position, carrier) * scale);
            self.feedback.set(position, other, carrier, self.feedback.get(position, other, carrier) / scale);
        }
        let Lanes(snrs) = &mut self.snr[carrier / LANES][layer];
        snrs[carrier % LANES] *= scale * scale;
    }
}

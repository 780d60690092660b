//! Brings a user's matrices into the lanes of the link's precoder, and works out their SNRs.

use super::Weights;
use crate::Sample;
use crate::dsp::{MAX_ANTENNAS, MAX_LAYERS};
use crate::precoding::schemes::custom::per_antenna;
use crate::precoding::{LayerSet, Precoder, Problem, SUBBANDS, subband_carriers};
use crate::simd::LANES;
use arrayvec::ArrayVec;
use num_complex::Complex64;
use std::ops::Range;

/// An entry of B under this cancels nothing that a modulo would have to fold.
const LEAST_FEEDBACK: f32 = 1e-5;

impl Precoder {
    /// Replaces this precoder with checked weights for all the users of `problem`.
    pub(crate) fn load(&mut self, problem: &Problem, weights: &[Weights]) {
        self.load_by_subband(problem, [(problem.users, weights); SUBBANDS]);
    }

    /// The same, where each subband has the weights that were designed for some of the users.
    pub(crate) fn load_by_subband(&mut self, problem: &Problem, parts: [(&[usize], &[Weights]); SUBBANDS]) {
        let folds = parts.iter().any(|(_, weights)| weights.iter().any(|weights| weights.b.is_some()));
        self.design(per_antenna(folds), problem);
        let (layers, per_user) = (self.layout.layers, problem.layers_per_user);
        let mut scale = 1.0;
        for (subband, &(users, weights)) in parts.iter().enumerate() {
            if subband == 0 || !std::ptr::eq(weights, parts[subband - 1].1) {
                scale = unit_scale(weights) * (layers as f64).sqrt();
            }
            let first_layer =
                |user| problem.users.iter().take_while(|&other| other != user).count() * per_user;
            let sent: ArrayVec<_, MAX_LAYERS> =
                users.iter().flat_map(|user| first_layer(user)..first_layer(user) + per_user).collect();
            for carrier in subband_carriers(subband, weights.len()) {
                self.set_weights(carrier, &weights[carrier], scale, &sent);
                self.match_to_channel(problem, carrier);
            }
        }
        if problem.is_on_air {
            self.find_unfolded();
        }
    }

    /// `sent` gives the layer of each row that the weights were designed for. The others go last.
    pub(crate) fn set_weights(&mut self, carrier: usize, weights: &Weights, scale: f64, sent: &[usize]) {
        let single = |entry: Complex64| Sample::new(entry.re as f32, entry.im as f32);
        let silent = (0..self.layout.layers).filter(|layer| !sent.contains(layer));
        self.order.set(carrier, (0..sent.len()).map(|position| sent[weights.row_at(position)]).chain(silent));
        for k in 0..sent.len() {
            for antenna in 0..self.beams.rows() {
                self.beams.set(antenna, k, carrier, single(weights.w[(antenna, k)] * scale));
            }
            for j in 0..k {
                self.feedback.set(
                    k,
                    j,
                    carrier,
                    weights.b.as_ref().map_or(Sample::ZERO, |b| single(b[(k, j)])),
                );
            }
        }
    }

    /// The same for the whole band and every layer of the layout, where there is no channel to match.
    pub(crate) fn set_all_weights(&mut self, weights: &[Weights]) {
        let sent: Vec<_> = (0..self.layout.layers).collect();
        let scale = unit_scale(weights) * (sent.len() as f64).sqrt();
        for (carrier, weights) in weights.iter().enumerate() {
            self.set_weights(carrier, weights, scale, &sent);
        }
        self.find_unfolded();
    }

    /// Predicts the SNRs, and turns each beam so that its user's gain is real and positive.
    ///
    /// With C = H·W, user k divides by C_kk and has a_k + d_k + Σ_j (C_kj/C_kk − B_kj)·v_j and noise.
    /// Turning W to W·Φᴴ and B to Φ·B·Φᴴ leaves the size of every such term as it is.
    fn match_to_channel(&mut self, problem: &Problem, carrier: usize) {
        let (layers, antennas, per_user) = (self.layout.layers, self.beams.rows(), problem.layers_per_user);
        let mut turns = [Sample::ONE; MAX_LAYERS];
        for (k, turn) in turns.iter_mut().enumerate().take(layers) {
            let layer = self.order.layer_at(k, carrier);
            let user = problem.users[layer / per_user];
            let row = user * problem.rx_antennas + layer % per_user;
            let h: ArrayVec<_, MAX_ANTENNAS> =
                (0..antennas).map(|tx| problem.channel.get(row, tx, carrier)).collect();
            let c =
                |j| h.iter().enumerate().map(|(tx, h)| h * self.beams.get(tx, j, carrier)).sum::<Sample>();
            let b = |j| self.feedback.get(k, j, carrier);
            let gain = c(k);
            let leaked: f32 = (0..layers).filter(|&j| j != k).map(|j| (c(j) - gain * b(j)).norm_sqr()).sum();
            // The beams together have an energy of `layers`, where the noise is stated for 1.
            let mut disturbance =
                leaked + (problem.noise_variance + problem.error_variance[user]) * layers as f32;
            if problem.is_on_air {
                disturbance *=
                    1.0 + problem.options.gain_error * (0..k).map(|j| b(j).norm_sqr()).sum::<f32>();
            }
            self.snr[carrier / LANES][layer].0[carrier % LANES] = gain.norm_sqr() / disturbance.max(1e-20);
            if gain.norm_sqr().is_normal() {
                *turn = gain / gain.norm();
            }
        }
        for (k, turn) in turns.into_iter().enumerate().take(layers) {
            for antenna in 0..antennas {
                self.beams.set(antenna, k, carrier, self.beams.get(antenna, k, carrier) * turn.conj());
            }
            for (j, other) in turns.into_iter().enumerate().take(k) {
                self.feedback.set(k, j, carrier, self.feedback.get(k, j, carrier) * turn * other.conj());
            }
        }
    }

    /// A layer needs no modulo in a subband where nothing is subtracted from it.
    fn find_unfolded(&mut self) {
        let folded_on = |carrier| {
            let is_fed =
                |&k: &usize| (0..k).any(|j| self.feedback.get(k, j, carrier).l1_norm() > LEAST_FEEDBACK);
            (1..self.layout.layers)
                .filter(is_fed)
                .fold(0, |set: LayerSet, k| set | 1 << self.order.layer_at(k, carrier))
        };
        self.unfolded = Some(std::array::from_fn(|subband| {
            !subband_carriers(subband, self.beams.carriers()).fold(0, |set, carrier| set | folded_on(carrier))
        }));
    }

    /// The mean energy of a layer's beam over some subcarriers.
    pub(crate) fn mean_power(&self, layer: usize, carriers: Range<usize>) -> f32 {
        let on_carrier = |carrier| {
            let position = self.order.position_of(layer, carrier);
            (0..self.beams.rows()).map(|tx| self.beams.get(tx, position, carrier).norm_sqr()).sum::<f32>()
        };
        carriers.clone().map(on_carrier).sum::<f32>() / carriers.len().max(1) as f32
    }
}

/// What brings W to unit energy on the average subcarrier, from any scale that a float can hold.
fn unit_scale(weights: &[Weights]) -> f64 {
    let entries = || weights.iter().flat_map(|weights| weights.w.iter());
    let largest = entries().map(|entry| entry.l1_norm()).fold(f64::MIN_POSITIVE, f64::max);
    let energy: f64 = entries().map(|entry| (entry / largest).norm_sqr()).sum();
    (weights.len() as f64 / energy).sqrt() / largest
}

//! Precoders across all subcarriers at once: the papers' baselines that are designed on G = S·H.

use super::dense::product;
use super::{Dense, LayerSet};
use crate::Sample;
use crate::dsp::{Antennas, Grid, Modulo, Qam, USUAL_LAYERS, dot, energy_of};
use crate::simd::{CLanes, vectorised};

/// For linear precoders, which aim a layer at each receive antenna.
pub(super) fn needs_to_reach_each_antenna(antennas: &Antennas) -> Option<&'static str> {
    (antennas.rx > antennas.tx.min(USUAL_LAYERS))
        .then_some("no more receive antennas than transmit antennas, and at most 4")
}

/// A feedback loop, if any, and one matrix at either end.
#[derive(Debug)]
pub(crate) struct Wideband {
    /// B without its diagonal.
    feedback: Option<Dense>,
    /// The feedforward matrix D at the receiver, or else Wᴴ at the transmitter.
    filter: Dense,
    /// Then B is upper triangular, and the loop runs from the last symbol.
    is_at_receiver: bool,
}

impl Wideband {
    /// G = Dᴴ·T, and B = P·T.
    pub(super) fn filtered_at_receiver(channel: &Dense) -> Self {
        let (l, filter) = channel.adjoint().lq();
        Self { feedback: Some(feedback_of(&l.adjoint())), filter, is_at_receiver: true }
    }

    /// G = T·Dᴴ, and B = P·T.
    pub(super) fn filtered_at_transmitter(channel: &Dense) -> Self {
        let (l, filter) = channel.clone().lq();
        Self { feedback: Some(feedback_of(&l)), filter, is_at_receiver: false }
    }

    /// W = Gᴴ·(G·Gᴴ + `loading`·I)⁻¹.
    pub(super) fn linear(channel: &Dense, loading: f32) -> Self {
        let filter = channel.loaded(loading).solved().left(channel.columns());
        Self { feedback: None, filter, is_at_receiver: false }
    }

    /// Whether a symbol of a layer goes through the modulo: not if nothing is fed back to it.
    fn is_folded(&self, index: usize) -> bool {
        self.feedback.as_ref().is_some_and(|feedback| energy_of(feedback.row(index)).sum() > 1e-6)
    }

    /// The layer that is not folded on one of `carriers` subcarriers, if any.
    pub fn unfolded_layers(&self, carrier: usize, carriers: usize) -> LayerSet {
        let first = if self.is_at_receiver { self.filter.rows() / carriers - 1 } else { 0 };
        if self.is_folded(first * carriers + carrier) { 0 } else { 1 << first }
    }

    /// Precodes QAM symbols (layers × time) into `sent` (antennas × time), for the caller to scale.
    pub fn apply(&self, qam: Qam, symbols: &Grid, sent: &mut Grid) {
        let (mut v, size) = (Dense::from_signal(symbols), self.filter.rows());
        if let Some(feedback) = &self.feedback {
            let modulo = Modulo::of(qam);
            vectorised!(for step in 0..size {
                let index = if self.is_at_receiver { size - 1 - step } else { step };
                if self.is_folded(index) {
                    for slot in 0..v.rows() {
                        let value = v.get(slot, index) - product(feedback.row(index), v.row(slot));
                        v.set(slot, index, modulo.fold(CLanes::splat(value)).get(0));
                    }
                }
            });
        }
        let x = if self.is_at_receiver { v } else { self.filter.adjoint().apply(&v) };
        x.to_signal(symbols.carriers(), sent);
    }

    /// Turns `received` into a row per layer. `gains` gets what each layer is scaled by, on its
    /// diagonal, over the channel that the receivers know.
    pub fn receive(&self, channel: &Dense, received: &mut Grid, gains: &mut Grid) {
        let carriers = received.carriers();
        let adjoint = self.is_at_receiver.then(|| channel.adjoint());
        if self.is_at_receiver {
            self.filter.apply(&Dense::from_signal(received)).to_signal(carriers, received);
        }
        gains.reset(received.rows(), received.rows(), carriers);
        vectorised!(for index in 0..self.filter.rows() {
            let gain = match &adjoint {
                Some(adjoint) => dot(self.filter.row(index), adjoint.row(index)),
                None => dot(channel.row(index), self.filter.row(index)),
            };
            gains.set(index / carriers, index / carriers, index % carriers, gain.sum());
        });
    }
}

/// P·T − I, where P scales the diagonal of the triangular T to one.
fn feedback_of(t: &Dense) -> Dense {
    let entry =
        |row, column| if row == column { Sample::ZERO } else { t.get(row, column) / t.get(row, row).re };
    Dense::from_fn(t.rows(), t.rows(), entry)
}

//! Single-user THP with partial channel knowledge (Fu 2007 III-B).
//!
//! On each subcarrier H = Fᴴ·T by (16), and B = P·T, where P scales the diagonal to one. The
//! receiver sees H·B⁻¹ = Fᴴ·P⁻¹, whose columns are orthogonal, and so applies F and P.

use super::beams::{needs_an_antenna_per_layer, set_fixed_beams, set_rows_through_beams};
use crate::dsp::{Lq, energy_of};
use crate::precoding::{Design, Precoder, Problem, Reception, Scheme};
use crate::dsp::{MAX_LAYERS};
use crate::simd::{Fma, CLanes, Lanes, vectorised};

pub(crate) static THP: Scheme = Scheme {
    name: "thp",
    id: 1,
    is_multiuser: false,
    needs_report: true,
    folds: true,
    reception: Reception::Joint,
    unmet_need: needs_an_antenna_per_layer,
    design: Design::Layered(design),
};

/// How much stronger than the data the training on a subcarrier may be.
const TRAINING_ENERGY_LIMIT: f32 = 3.0;

/// Designs for the layers that `precoder` is sized for.
pub(super) fn design(problem: &Problem, precoder: &mut Precoder) {
    let layers = precoder.layout.layers;
    set_fixed_beams(problem, precoder);
    set_rows_through_beams(problem, precoder);
    precoder.is_identity &= layers == 1;
    let mut lq = Lq::default();
    precoder.order.arrange(problem, &precoder.rows, 0.0, &mut lq);
    // T = Lᴴ is upper triangular, so the loop runs from the last row of the factorisation.
    let last = layers - 1;
    vectorised!(for block in 0..precoder.rows.blocks() {
        factor(problem, precoder, block, &mut lq);
        for k in 0..layers {
            let pivot = lq.l[k][k].re;
            for j in k + 1..layers {
                precoder.feedback[(last - k, last - j)][block] = lq.l[j][k].conj() * (Lanes::ONE / pivot);
            }
            precoder.predict(block, k, pivot * pivot * energy_of(&lq.q[k][..problem.rx_antennas]));
        }
        for antenna in 0..problem.tx_antennas() {
            let mut by_layer = [CLanes::ZERO; MAX_LAYERS];
            for (layer, beam) in by_layer.iter_mut().enumerate().take(layers) {
                *beam = precoder.beams[(antenna, layer)][block];
            }
            for k in 0..layers {
                precoder.beams[(antenna, last - k)][block] = precoder.order.pick(block, k, &by_layer);
            }
        }
    });
    precoder.order.reverse();
}

/// Factors one block. Training goes through B⁻¹ unfolded, so on the air an ill-conditioned
/// subcarrier is loaded until B⁻¹ is small enough. The receiver equalises what that leaves.
#[inline(always)]
fn factor(problem: &Problem, precoder: &Precoder, block: usize, lq: &mut Lq) {
    let layers = precoder.layout.layers;
    let mut loading = Lanes::ZERO;
    for _ in 0..16 {
        precoder.order.load(block, &precoder.rows, lq);
        lq.factor(layers, problem.rx_antennas, loading, Fma::NEVER);
        let (mut training_energy, mut channel_energy) = (Lanes::ZERO, Lanes::ZERO);
        for k in 0..layers {
            training_energy += energy_of(&lq.l_inverse[k][..=k]) * lq.l[k][k].norm_sqr();
            channel_energy += energy_of(&lq.l[k][..=k]);
        }
        let is_over = training_energy.map(|energy| f32::from(energy > TRAINING_ENERGY_LIMIT * layers as f32));
        if !problem.is_on_air || is_over.sum() == 0.0 {
            return;
        }
        loading += is_over * (loading + channel_energy * 2e-3);
    }
}

//! The baseline: no precoding, a layer per antenna, and an unbiased linear MMSE receiver.

use super::beams::{needs_an_antenna_per_layer, set_fixed_beams, set_rows_through_beams};
use crate::dsp::Lq;
use crate::precoding::{Design, Precoder, Problem, Reception, Scheme};
use crate::simd::{Lanes, vectorised};

pub(crate) static PLAIN: Scheme = Scheme {
    name: "plain",
    id: 0,
    is_multiuser: false,
    needs_report: false,
    folds: false,
    reception: Reception::Joint,
    unmet_need: needs_an_antenna_per_layer,
    design: Design::Layered(design),
};

fn design(problem: &Problem, precoder: &mut Precoder) {
    set_fixed_beams(problem, precoder);
    set_rows_through_beams(problem, precoder);
    let mut lq = Lq::default();
    vectorised!(|fma| for block in 0..precoder.rows.blocks() {
        precoder.order.load(block, &precoder.rows, &mut lq);
        lq.factor(precoder.layout.layers, problem.rx_antennas, Lanes::ONE, fma);
        for layer in 0..precoder.layout.layers {
            precoder.snr[block][layer] = (Lanes::ONE / lq.inverse_diagonal(layer) - 1.0).max(Lanes::ZERO);
        }
    });
}

//! A block code sent over the layers of single-user THP (Fu 2007 III-B-3 and 4).

use super::beams::{needs_an_antenna_per_layer, needs_antennas_for_a_code};
use super::thp;
use crate::precoding::{BlockCode, Design, Precoder, Problem, Reception, Scheme};
use crate::simd::Lanes;

pub(crate) static OSTBC_THP: Scheme = Scheme {
    name: "ostbc-thp",
    id: 6,
    is_multiuser: false,
    needs_report: true,
    folds: true,
    reception: Reception::Joint,
    unmet_need: |antennas| needs_antennas_for_a_code(antennas).or(needs_an_antenna_per_layer(antennas)),
    design: Design::BlockCoded(design),
};

fn design(problem: &Problem, precoder: &mut Precoder) {
    thp::design(problem, precoder);
    // Each symbol visits every layer.
    let repeats = precoder.layout.code.map_or(1.0, BlockCode::repeats);
    for snrs in &mut precoder.snr {
        snrs[0] = snrs.iter().fold(Lanes::ZERO, |sum, &snr| sum + snr * repeats);
    }
}

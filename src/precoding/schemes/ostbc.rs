//! An orthogonal space-time block code with no precoding (Fu 2007 III-B-3).

use super::beams::{needs_antennas_for_a_code, predict_code, set_fixed_beams};
use crate::precoding::{Design, Precoder, Problem, Reception, Scheme};

pub(crate) static OSTBC: Scheme = Scheme {
    name: "ostbc",
    id: 2,
    is_multiuser: false,
    needs_report: false,
    folds: false,
    reception: Reception::Joint,
    unmet_need: needs_antennas_for_a_code,
    design: Design::BlockCoded(design),
};

fn design(problem: &Problem, precoder: &mut Precoder) {
    set_fixed_beams(problem, precoder);
    predict_code(problem, precoder);
}

//! `mean-lp` with a feedback loop (Fu, correlated downlink, III-B). The paper's B = E⁻¹ does not
//! exist, so this is our reading: E gets a floor under its powers, and is factored.

use super::beams::needs_antennas_for_a_code;
use super::directions::design_from_mean;
use crate::precoding::{Design, Reception, Scheme};

pub(crate) static MEAN_THP: Scheme = Scheme {
    name: "mean-thp",
    id: 8,
    is_multiuser: true,
    needs_report: true,
    folds: true,
    reception: Reception::Reencoding,
    unmet_need: needs_antennas_for_a_code,
    design: Design::BlockCoded(|problem, precoder| design_from_mean(problem, precoder, problem.options.power_floor)),
};

//! `cov-lp` with a feedback loop, read in the same way as `mean-thp`.

use super::beams::needs_antennas_for_a_code;
use super::directions::design_from_covariance;
use crate::precoding::{Design, Reception, Scheme};

pub(crate) static COV_THP: Scheme = Scheme {
    name: "cov-thp",
    id: 10,
    is_multiuser: true,
    needs_report: true,
    folds: true,
    reception: Reception::Reencoding,
    unmet_need: needs_antennas_for_a_code,
    design: Design::BlockCoded(|problem, precoder| {
        design_from_covariance(problem, precoder, problem.options.power_floor)
    }),
};

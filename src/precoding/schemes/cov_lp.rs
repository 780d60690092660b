//! A block code steered by the transmit covariance alone. The correlated-downlink paper only cites
//! it, so this is our reading: water-filling that minimises the worst pairwise error.

use super::beams::needs_antennas_for_a_code;
use super::directions::design_from_covariance;
use crate::precoding::{Design, Reception, Scheme};

pub(crate) static COV_LP: Scheme = Scheme {
    name: "cov-lp",
    id: 9,
    is_multiuser: true,
    needs_report: true,
    folds: false,
    reception: Reception::Joint,
    unmet_need: needs_antennas_for_a_code,
    design: Design::BlockCoded(|problem, precoder| design_from_covariance(problem, precoder, 0.0)),
};

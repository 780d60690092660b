//! A block code steered by the conditional mean of each subcarrier's channel (Fu, correlated
//! downlink, III-A). The objective (19) is linear in the powers, so one direction gets them all.

use super::beams::needs_antennas_for_a_code;
use super::directions::design_from_mean;
use crate::precoding::{Design, Reception, Scheme};

pub(crate) static MEAN_LP: Scheme = Scheme {
    name: "mean-lp",
    id: 7,
    is_multiuser: true,
    needs_report: true,
    folds: false,
    reception: Reception::Joint,
    unmet_need: needs_antennas_for_a_code,
    design: Design::BlockCoded(|problem, precoder| design_from_mean(problem, precoder, 0.0)),
};

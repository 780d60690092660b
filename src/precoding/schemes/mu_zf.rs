//! The linear multiuser baseline: zero forcing, with beams of unit energy.

use super::multiuser::{design, needs_an_antenna_per_user};
use crate::precoding::{Design, Criterion, Reception, Scheme};

pub(crate) static MU_ZF: Scheme = Scheme {
    name: "mu-zf",
    id: 4,
    is_multiuser: true,
    needs_report: true,
    folds: false,
    reception: Reception::PerAntenna,
    unmet_need: needs_an_antenna_per_user,
    design: Design::Layered(|problem, precoder| design(problem, precoder, Criterion::Zf)),
};

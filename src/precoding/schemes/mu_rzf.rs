//! Regularised zero forcing, with beams of unit energy. Like robust THP, it counts the error of
//! the report as noise.

use super::multiuser::{design, needs_an_antenna_per_user};
use crate::precoding::{Design, Criterion, Reception, Scheme};

pub(crate) static MU_RZF: Scheme = Scheme {
    name: "mu-rzf",
    id: 5,
    is_multiuser: true,
    needs_report: true,
    folds: false,
    reception: Reception::PerAntenna,
    unmet_need: needs_an_antenna_per_user,
    design: Design::Layered(|problem, precoder| design(problem, precoder, Criterion::Robust)),
};

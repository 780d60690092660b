//! Multiuser THP (Fu 2007b). The beams spare each user those precoded after it, and the feedback
//! loop cancels those precoded before it, so that every user equalises alone.

use super::multiuser::{design, needs_an_antenna_per_user};
use crate::precoding::{Design, Reception, Scheme};

pub(crate) static MU_THP: Scheme = Scheme {
    name: "mu-thp",
    id: 3,
    is_multiuser: true,
    needs_report: true,
    folds: true,
    reception: Reception::PerAntenna,
    unmet_need: needs_an_antenna_per_user,
    design: Design::Layered(|problem, precoder| design(problem, precoder, problem.criterion)),
};

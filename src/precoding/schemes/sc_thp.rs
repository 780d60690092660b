//! Conventional single-carrier MMSE-THP, which takes each estimate for the truth (Liavas (3)).

use crate::precoding::serial::needs_one_antenna;
use crate::precoding::{Design, Reception, Scheme};

pub(crate) static SC_THP: Scheme = Scheme {
    name: "sc-thp",
    id: 11,
    is_multiuser: false,
    needs_report: true,
    folds: true,
    reception: Reception::Joint,
    unmet_need: needs_one_antenna,
    design: Design::SingleCarrier { is_bayesian: false },
};

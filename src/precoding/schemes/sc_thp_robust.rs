//! Single-carrier MMSE-THP that minimises the error expected given an estimate (Liavas III-B).

use crate::precoding::serial::needs_one_antenna;
use crate::precoding::{Design, Reception, Scheme};

pub(crate) static SC_THP_ROBUST: Scheme = Scheme {
    name: "sc-thp-robust",
    id: 12,
    is_multiuser: false,
    needs_report: true,
    folds: true,
    reception: Reception::Joint,
    unmet_need: needs_one_antenna,
    design: Design::SingleCarrier { is_bayesian: true },
};

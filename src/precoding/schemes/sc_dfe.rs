//! The single-carrier baseline: an MMSE equaliser that feeds back its own decisions (Liavas IV).

use crate::precoding::serial::needs_one_antenna;
use crate::precoding::{Design, Reception, Scheme};

pub(crate) static SC_DFE: Scheme = Scheme {
    name: "sc-dfe",
    id: 13,
    is_multiuser: false,
    needs_report: false,
    folds: false,
    reception: Reception::Joint,
    unmet_need: needs_one_antenna,
    design: Design::SingleCarrier { is_bayesian: true },
};

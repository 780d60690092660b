//! The regularised inverse of G = S·H, scaled as a whole to the transmit power (Fu 2007 III-A).

use crate::precoding::wideband::needs_to_reach_each_antenna;
use crate::precoding::{Design, Reception, Scheme, Wideband};

pub(crate) static LINEAR_MMSE: Scheme = Scheme {
    name: "linear-mmse",
    id: 17,
    is_multiuser: false,
    needs_report: true,
    folds: false,
    reception: Reception::PerAntenna,
    unmet_need: needs_to_reach_each_antenna,
    design: Design::FullCsi(Wideband::linear),
};

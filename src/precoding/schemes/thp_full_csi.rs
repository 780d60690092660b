//! Conventional THP, from the QR factorisation of the whole of G = S·H (Fu 2007 (11)).

use super::beams::needs_an_antenna_per_layer;
use crate::precoding::{Design, Reception, Scheme, Wideband};

pub(crate) static THP_FULL_CSI: Scheme = Scheme {
    name: "thp-full-csi",
    id: 14,
    is_multiuser: false,
    needs_report: true,
    folds: true,
    reception: Reception::PerAntenna,
    unmet_need: needs_an_antenna_per_layer,
    design: Design::FullCsi(|channel, _| Wideband::filtered_at_receiver(channel)),
};

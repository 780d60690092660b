//! Multiuser THP that also cancels the ICI, so that users do not equalise (Fu 2007b, case 1).

use super::multiuser::needs_an_antenna_per_user;
use crate::precoding::{Design, Reception, Scheme, Wideband};

pub(crate) static MU_THP_FULL_CSI: Scheme = Scheme {
    name: "mu-thp-full-csi",
    id: 15,
    is_multiuser: true,
    needs_report: true,
    folds: true,
    reception: Reception::PerAntenna,
    unmet_need: |antennas| {
        (antennas.rx > 1).then_some("one antenna at each user").or(needs_an_antenna_per_user(antennas))
    },
    design: Design::FullCsi(|channel, _| Wideband::filtered_at_transmitter(channel)),
};

//! What a receiver makes of a frame from a precoder that it has never heard of. The header says
//! how to receive, and that is all that it needs.

use crate::precoding::{Design, Reception, Scheme};

/// What the header calls every precoder that is not built in.
pub(crate) const ID: u8 = 63;

const fn received(reception: Reception, folds: bool) -> Scheme {
    Scheme {
        name: "custom",
        id: ID,
        is_multiuser: true,
        needs_report: true,
        folds,
        reception,
        unmet_need: |_| Some("its own program, which has its design"),
        design: Design::Layered(|_, _| {}),
    }
}

pub(crate) static CUSTOM: [Scheme; 4] = [
    received(Reception::Joint, false),
    received(Reception::Joint, true),
    received(Reception::PerAntenna, false),
    received(Reception::PerAntenna, true),
];

/// How the frames of a user's precoder are received.
pub(crate) fn per_antenna(folds: bool) -> &'static Scheme {
    &CUSTOM[2 + usize::from(folds)]
}

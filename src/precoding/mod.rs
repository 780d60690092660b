//! Precoding schemes, and the detector that undoes them.
//!
//! On each subcarrier every scheme sends x = W·v, where B·v = a + d. The layers a are QAM symbols,
//! block coded or not; the feedback matrix B is unit triangular; d is what the modulo adds. A
//! scheme is a rule for choosing W and B, and a linear one has B = I.
//!
//! Symbols have unit energy and the antennas together send unit energy on each subcarrier.

mod block_code;
mod detector;
mod layout;
mod order;
mod precoder;
mod problem;
mod scheme;
mod schemes;
mod tracker;

pub(crate) use block_code::BlockCode;
pub(crate) use detector::{Detector, Knowledge};
pub(crate) use layout::{Layout, Stream};
pub use order::Ordering;
pub(crate) use order::{SUBBANDS, subband_of};
pub(crate) use precoder::Precoder;
pub(crate) use problem::Problem;
pub use problem::{Antennas, Criterion};
pub(crate) use scheme::{Reception, Scheme};
pub(crate) use schemes::{MU_RZF, MU_THP, OSTBC, PLAIN, THP};

/// Most layers on one subcarrier.
pub(crate) const MAX_LAYERS: usize = 4;
/// Most users of one transmitter.
pub(crate) const MAX_USERS: usize = 4;
/// Most antennas of the transmitter, or of one user.
pub(crate) const MAX_ANTENNAS: usize = 8;

#[cfg(test)]
mod tests;

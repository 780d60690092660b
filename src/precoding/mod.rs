//! Precoding schemes.
//!
//! On each subcarrier every scheme sends x = W·v, where B·v = a + d. The layers a are QAM symbols,
//! block coded or not; the feedback matrix B is unit triangular; d is what the modulo adds. A
//! scheme is a rule for choosing W and B, and a linear one has B = I.
//!
//! Two families do the same along another axis: the full-CSI baselines across all subcarriers at
//! once, and the single-carrier schemes in time.
//!
//! Symbols have unit energy and the antennas together send unit energy on each subcarrier.

mod allocation;
pub(crate) mod block_code;
pub mod custom;
mod dense;
mod layout;
pub(crate) mod levels;
mod order;
mod precoder;
pub(crate) mod preface;
mod problem;
pub(crate) mod pulse;
mod restorer;
mod scheme;
pub(crate) mod schemes;
pub(crate) mod serial;
mod tile;
mod wideband;

pub(crate) use allocation::{Allocation, Share};
pub use block_code::BlockCode;
pub(crate) use dense::{Dense, ici_coefficient};
pub(crate) use layout::{LayerSet, Layout, Loading, Stream};
pub use order::Ordering;
pub(crate) use order::{SUBBANDS, subband_carriers, subband_of};
pub(crate) use precoder::Precoder;
pub use problem::Criterion;
pub(crate) use problem::{Options, Problem, Statistics};
pub(crate) use restorer::restore;
pub(crate) use scheme::{Design, Reception, Scheme};
pub(crate) use schemes::mu_rzf::MU_RZF;
pub(crate) use schemes::mu_thp::MU_THP;
pub(crate) use schemes::ostbc::OSTBC;
pub(crate) use schemes::plain::PLAIN;
pub(crate) use schemes::thp::THP;
pub(crate) use wideband::Wideband;

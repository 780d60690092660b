//! Signal-processing kernels: QAM, the modulo, OFDM, rotation and small matrices.

mod grid;
mod lq;
mod numerology;
mod ofdm;
mod qam;
mod rotation;
mod smoother;

pub(crate) use grid::Grid;
pub(crate) use lq::{Lq, dot, energy_of};
pub use numerology::Numerology;
pub(crate) use ofdm::{Carriers, Ofdm};
pub use qam::Qam;
pub(crate) use qam::{Modulo, Slicer};
pub(crate) use rotation::{cis_turns, rotate};
pub(crate) use smoother::{DelayBasis, Smoother};

/// For designs that form a Gram matrix, which squares the condition number.
pub(crate) type Complex = num_complex::Complex64;

/// A power ratio from decibels.
pub(crate) fn from_db(db: f64) -> f64 {
    10f64.powf(db / 10.0)
}

/// A power ratio in decibels.
pub(crate) fn to_db(ratio: f64) -> f64 {
    10.0 * ratio.log10()
}

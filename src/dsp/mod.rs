//! Signal-processing kernels: QAM, the modulo, OFDM, rotation and small matrices.

mod antennas;
mod carriers;
mod delay_basis;
mod gaussian;
mod grid;
mod lq;
mod numerology;
mod ofdm;
mod phase_ramp;
mod polyphase;
mod qam;
mod rotation;
mod slicer;
mod smoother;

pub use antennas::Antennas;
pub(crate) use antennas::{MAX_ANTENNAS, MAX_LAYERS, MAX_USERS, USUAL_LAYERS};
pub(crate) use carriers::Carriers;
pub(crate) use delay_basis::{DelayBasis, orthonormal_polynomials};
pub(crate) use gaussian::Gaussian;
pub(crate) use grid::Grid;
pub(crate) use lq::{Lq, dot, energy_of};
pub use numerology::Numerology;
pub(crate) use ofdm::{BATCH_BINS, Ofdm};
pub(crate) use phase_ramp::PhaseRamp;
pub(crate) use polyphase::Polyphase;
pub use qam::Qam;
pub(crate) use qam::mirror;
pub(crate) use rotation::{cis_turns, rotate};
pub(crate) use slicer::{Modulo, Slicer};
pub(crate) use smoother::Smoother;

use crate::Sample;

/// For designs that form a Gram matrix, which squares the condition number.
pub(crate) type Complex = num_complex::Complex64;

#[inline(always)]
pub(crate) fn widen(sample: Sample) -> Complex {
    Complex::new(sample.re.into(), sample.im.into())
}

pub(crate) fn narrow(value: Complex) -> Sample {
    Sample::new(value.re as f32, value.im as f32)
}

/// A power ratio from decibels.
pub(crate) fn from_db(db: f64) -> f64 {
    10f64.powf(db / 10.0)
}

/// A power ratio in decibels.
pub(crate) fn to_db(ratio: f64) -> f64 {
    10.0 * ratio.log10()
}

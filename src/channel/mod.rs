//! Fading and RF impairments: single draws for error-rate sweeps, and a channel for sample streams.

mod align;
mod delay_line;
mod fading;
mod impairments;
mod measured;
mod multipath;
mod profile;
mod replay;
mod resampler;
mod settings;
mod spectrum;
mod stream;

pub(crate) use align::align;
pub(crate) use measured::Measured;
pub(crate) use multipath::{Multipath, correlation};
pub use profile::Profile;
pub use settings::Settings;
pub(crate) use settings::TYPICAL_IMPAIRMENTS;
pub(crate) use spectrum::Spectrum;
pub(crate) use stream::{Combiner, Conditions, Setup, Stream};

use crate::simd::{CLanes, LANES, Lanes};

/// A stream makes this many samples at a time, so that its output cannot depend on how a caller
/// cuts the samples.
pub(crate) const BLOCK_SAMPLES: usize = 256;

/// One antenna's samples on their way through a stream.
type Block = [CLanes; BLOCK_SAMPLES / LANES];

/// The first sixteen of `values`, wherever they lie in memory.
#[inline(always)]
fn load(values: &[f32]) -> Lanes {
    Lanes(*values.first_chunk().expect("a filter reads within its window"))
}

//! Fading and RF impairments: single draws for error-rate sweeps, and a channel for sample streams.

mod gaussian;
mod profile;
mod settings;
mod taps;

pub(crate) use gaussian::Gaussian;
pub use profile::Profile;
pub use settings::Settings;
pub(crate) use taps::{Antennas, Multipath, Spectrum, correlation};

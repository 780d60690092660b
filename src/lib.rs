//! A real-time closed-loop OFDM radio link with Tomlinson-Harashima precoding.

pub mod capture;
pub mod channel;
#[doc(hidden)]
pub mod cli;
pub mod dsp;
mod error;
pub mod fec;
pub mod flowgraph;
#[cfg(feature = "kernels")]
#[doc(hidden)]
pub mod kernels;
pub mod link;
mod numbers;
pub mod phy;
pub mod pipeline;
pub mod precoding;
pub mod radio;
pub mod simd;
pub mod sweep;
mod text;
mod view;

pub use error::{Error, Result};

/// One complex baseband sample.
pub type Sample = num_complex::Complex32;

//! A real-time closed-loop OFDM radio link with Tomlinson-Harashima precoding.

pub mod capture;
mod error;
pub mod pipeline;
pub mod radio;
mod text;

pub use error::{Error, Result};

/// One complex baseband sample.
pub type Sample = num_complex::Complex32;

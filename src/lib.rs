//! A real-time closed-loop OFDM radio link with Tomlinson-Harashima precoding.
//!
//! A [`flowgraph::Flowgraph`] describes an experiment. [`pipeline::Running`] runs its link, and
//! [`sweep::Experiment`] measures its error rates.
//!
//! ```
//! use thp_sdr::flowgraph::Flowgraph;
//! use thp_sdr::pipeline::{Role, Running};
//!
//! let mut flowgraph = Flowgraph::load("thp-2x2")?;
//! flowgraph.run.frames = Some(100);
//! let mut link = Running::start(&flowgraph.plan()?, Role::Loopback)?;
//! link.wait()?;
//! assert!(link.summary().frames_ok > 90);
//!
//! let curves = Flowgraph::parse("link.scheme = 'mu-thp'")?.experiments()?;
//! assert!(curves[0].measure(20.0)?.ber < curves[0].measure(10.0)?.ber);
//! # Ok::<(), thp_sdr::Error>(())
//! ```
//!
//! For samples of your own, [`phy::Receiver`] takes chunks of any length, and [`capture::Reader`]
//! reads recordings. `examples/` has a program for each of the two ways.

pub mod capture;
pub mod channel;
#[doc(hidden)]
pub mod cli;
pub mod dsp;
mod error;
pub mod experiment;
pub mod fec;
pub mod flowgraph;
#[cfg(feature = "kernels")]
#[doc(hidden)]
pub mod kernels;
pub mod link;
mod numbers;
mod offline;
#[cfg(test)]
#[path = "../tests/common/outside.rs"]
mod outside;
pub mod phy;
pub mod pipeline;
pub mod precoding;
#[cfg(feature = "python")]
mod python;
mod quantity;
pub mod radio;
mod recorder;
pub mod simd;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod stress;
mod supervisor;
mod tasks;
mod text;
mod transport;
mod view;
mod workers;

pub use error::{Error, Result};
pub use experiment::sweep;

/// One complex baseband sample.
pub type Sample = num_complex::Complex32;

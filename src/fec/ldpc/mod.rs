//! The LDPC code of 5G NR (3GPP TS 38.212), with its circular buffer for rate matching and HARQ.
//!
//! A codeword is a row of columns of Z bits each: the message, filled up with zeros; four columns of
//! core parity; and a column of extension parity for each further row of the base graph. The circular
//! buffer is the codeword without its first two columns and without the filler bits.
#![allow(clippy::needless_range_loop, reason = "without LTO, `zip` is not inlined and so not vectorised")]

mod check;
mod code;
mod column;
mod decoder;
mod encoder;
mod graphs;
mod interleaver;
mod packed;
mod progress;
mod schedule;
#[cfg(test)]
mod tests;

pub(crate) use check::UNITS_PER_NAT;
pub(crate) use code::{Code, accumulate};
pub(crate) use decoder::Decoder;
pub(crate) use encoder::Encoder;
pub(crate) use interleaver::Interleaver;
pub(crate) use packed::Packed;

/// More would gain 0.05 dB, and 15 would lose 0.17 dB.
pub(crate) const MAX_ITERATIONS: usize = 25;

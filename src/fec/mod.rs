//! Forward error correction as in 802.11a: scrambler, K = 7 code, puncturing, interleaver, CRC.
//!
//! Bytes go least significant bit first. A soft bit is an `i8`: positive for a one, zero if unknown.

mod convolutional;
mod crc;
mod interleaver;
mod scrambler;
mod viterbi;

pub use convolutional::CodeRate;
pub(crate) use convolutional::{TAIL_BITS, encode};
pub(crate) use crc::{CRC_BYTES, crc16, crc32_holds, seal_with_crc32};
pub(crate) use interleaver::{Interleaver, Shape};
pub(crate) use scrambler::{Scrambler, pseudo_random_sign};
pub(crate) use viterbi::{SOFT_LIMIT, Viterbi, soft_scale};

//! Forward error correction as in 802.11a: scrambler, K = 7 code, puncturing, interleaver, CRC.
//!
//! Bytes go least significant bit first. A soft bit is an `i8`: positive for a one, zero if unknown.

mod convolutional;
mod crc;
pub(crate) mod ldpc;
mod scrambler;

pub use convolutional::CodeRate;
pub(crate) use convolutional::TAIL_BITS;
pub(crate) use convolutional::codeword::{Decoder, Encoder};
pub(crate) use convolutional::interleaver::Shape;
pub(crate) use crc::{CRC_BYTES, crc16, crc32_holds, seal_with_crc32};
pub(crate) use scrambler::{Scrambler, pseudo_random_sign};

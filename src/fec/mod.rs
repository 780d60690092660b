//! Forward error correction: 802.11a's convolutional code, 5G NR's LDPC code, scrambler and CRC.
//!
//! Bytes go least significant bit first. A soft bit is an `i8`: positive for a one, zero if unknown.

mod convolutional;
mod crc;
pub(crate) mod ldpc;
mod scrambler;
mod settings;

pub(crate) use convolutional::TAIL_BITS;
pub(crate) use convolutional::codeword::{Decoder, Encoder};
pub(crate) use convolutional::interleaver::Shape;
pub(crate) use crc::{CRC_BYTES, crc16, crc32_holds, seal_with_crc32};
pub(crate) use scrambler::{Scrambler, pseudo_random_sign};
pub use settings::{Code, CodeRate};

use crate::simd::LANES;

/// A stream's coded bits, laid out as the bit planes of successive symbols.
pub(crate) trait Planes {
    /// Those of `symbol`, and perhaps of some that follow it: ±1 where a bit is sent, and 0 elsewhere.
    fn starting_at(&mut self, symbol: usize) -> &[[i8; LANES]];
}

/// Planes that are all there, and how many blocks each symbol has.
impl Planes for (&[[i8; LANES]], usize) {
    fn starting_at(&mut self, symbol: usize) -> &[[i8; LANES]] {
        &self.0[symbol * self.1..]
    }
}

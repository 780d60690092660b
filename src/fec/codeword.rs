//! One user's bytes to the bit planes of successive symbols, and soft planes back to bytes.

use super::viterbi::{SOFT_LIMIT, Viterbi, soft_scale};
use super::{Interleaver, Shape, convolutional};
use crate::simd::{LANES, Lanes, vectorised};

/// Codes, punctures and interleaves.
#[derive(Default)]
pub(crate) struct Encoder {
    interleaver: Interleaver,
    code: Vec<i8>,
    planes: Vec<i8>,
    code_per_symbol: usize,
}

impl Encoder {
    /// Encodes `bytes`, tail included, and then zeros to the end of `symbols` symbols.
    pub fn load(&mut self, shape: &Shape, bytes: &[u8], symbols: usize) {
        self.interleaver.prepare(shape);
        self.code_per_symbol = 2 * shape.data_bits();
        convolutional::encode(bytes, &mut self.code);
        self.code.resize(symbols * self.code_per_symbol, -1);
        self.planes.clear();
        self.planes.resize(shape.planes() * shape.plane_length, 0);
    }

    /// The planes of one symbol: ±1 on this user's subcarriers and 0 elsewhere.
    #[inline(always)]
    pub fn planes(&mut self, symbol: usize) -> &[[i8; LANES]] {
        self.interleaver.interleave(&self.code[symbol * self.code_per_symbol..], &mut self.planes);
        self.planes.as_chunks().0
    }
}

/// Collects soft planes, a few symbols at a time, and decodes them.
#[derive(Default)]
pub(crate) struct Decoder {
    interleaver: Interleaver,
    viterbi: Viterbi,
    code: Vec<i8>,
    planes: Vec<[i8; LANES]>,
    code_per_symbol: usize,
}

impl Decoder {
    /// Starts a new codeword.
    pub fn start(&mut self, shape: &Shape) {
        self.interleaver.prepare(shape);
        self.code_per_symbol = 2 * shape.data_bits();
        self.code.clear();
        self.planes.resize(shape.planes() * shape.plane_length / LANES, [0; LANES]);
    }

    /// Adds whole symbols of log-likelihood ratios, which are typically `confidence` nats for a
    /// symbol next to a decision boundary.
    pub fn push(&mut self, llrs: &[Lanes], confidence: f32) {
        let (scale, start) = (soft_scale(confidence), self.code.len());
        self.code.resize(start + llrs.len() / self.planes.len() * self.code_per_symbol, 0);
        let symbols = llrs.chunks_exact(self.planes.len());
        vectorised!(
            for (llrs, code) in symbols.zip(self.code[start..].chunks_exact_mut(self.code_per_symbol)) {
                for (soft, &llr) in self.planes.iter_mut().zip(llrs) {
                    *soft = (llr * scale).clamp(SOFT_LIMIT.into()).to_i8();
                }
                self.interleaver.deinterleave(self.planes.as_flattened(), code);
            }
        );
    }

    /// Decodes the first `bits` bits, which must end in the tail.
    pub fn finish(&mut self, bits: usize, bytes: &mut Vec<u8>) {
        self.code.resize(2 * bits, 0);
        self.viterbi.decode(&self.code, bytes);
    }
}

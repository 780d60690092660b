//! One user's bytes to the bit planes of successive symbols, and soft planes back to bytes.

use super::interleaver::Interleaver;
use super::viterbi::{SOFT_LIMIT, Viterbi, soft_scale};
use crate::fec::{Shape, convolutional};
use crate::simd::{LANES, Lanes, SLACK_BYTES, vectorised};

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
        self.interleaver.prepare_to_planes(shape);
        self.code_per_symbol = 2 * shape.data_bits();
        convolutional::encode(bytes, &mut self.code);
        self.code.resize(symbols * self.code_per_symbol + SLACK_BYTES, -1);
        self.planes.resize(shape.planes() * shape.plane_length + SLACK_BYTES, 0);
    }

    /// The planes of one symbol: ±1 on this user's subcarriers and 0 elsewhere.
    #[inline(always)]
    pub fn planes(&mut self, symbol: usize) -> &[[i8; LANES]] {
        self.interleaver.table().apply(&self.code[symbol * self.code_per_symbol..], &mut self.planes);
        self.planes[..self.planes.len() - SLACK_BYTES].as_chunks().0
    }
}

/// Collects soft planes, a few symbols at a time, and decodes them.
#[derive(Clone, Default)]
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
        self.interleaver.prepare_to_code(shape);
        self.code_per_symbol = 2 * shape.data_bits();
        self.code.clear();
        self.planes.resize((shape.planes() * shape.plane_length + SLACK_BYTES) / LANES, [0; LANES]);
    }

    /// Adds whole symbols of log-likelihood ratios, which are typically `confidence` nats for a
    /// symbol next to a decision boundary.
    pub fn push(&mut self, llrs: &[Lanes], confidence: f32) {
        let (scale, blocks) = (soft_scale(confidence), self.planes.len() - SLACK_BYTES / LANES);
        let (start, added) = (self.code.len(), llrs.len() / blocks * self.code_per_symbol);
        self.code.resize(start + added + SLACK_BYTES, 0);
        vectorised!(for (symbol, llrs) in llrs.chunks_exact(blocks).enumerate() {
            for (soft, &llr) in self.planes.iter_mut().zip(llrs) {
                *soft = (llr * scale).clamp(SOFT_LIMIT.into()).to_i8();
            }
            let code = &mut self.code[start + symbol * self.code_per_symbol..];
            self.interleaver.table().apply(self.planes.as_flattened(), code);
        });
        self.code.truncate(start + added);
    }

    /// Decodes the first `bits` bits, which must end in the tail.
    pub fn finish(&mut self, bits: usize, bytes: &mut Vec<u8>) {
        self.code.resize(2 * bits, 0);
        self.viterbi.decode(&self.code, bytes);
    }
}

//! One user's bytes to the bit planes of successive symbols, and soft planes back to bytes.

use super::interleaver::Interleaver;
use super::spans::Spans;
use super::viterbi::{SOFT_LIMIT, soft_scale};
use crate::fec::{Planes, Shape, convolutional};
use crate::simd::{LANES, Lanes, SHUFFLE_ROWS, SLACK_BYTES, vectorised};
use crate::tasks::Executor;

/// The bit planes of as many symbols as are interleaved at once.
#[derive(Clone, Default)]
struct Batch {
    planes: Vec<[i8; LANES]>,
    /// For each symbol: the blocks of its planes, and its bits of the unpunctured code.
    blocks: usize,
    code_bits: usize,
}

impl Batch {
    fn reshape(&mut self, shape: &Shape) {
        (self.blocks, self.code_bits) = (shape.places() / LANES, 2 * shape.data_bits());
        self.planes.resize(SHUFFLE_ROWS * self.blocks + SLACK_BYTES / LANES, [0; LANES]);
    }
}

/// Codes, punctures and interleaves.
#[derive(Default)]
pub(crate) struct Encoder {
    interleaver: Interleaver,
    code: Vec<i8>,
    symbols: usize,
    batch: Batch,
    /// The first symbol in `batch`.
    first: Option<usize>,
}

impl Encoder {
    /// Encodes `bytes`, tail included, and then zeros to the end of `symbols` symbols.
    pub fn load(&mut self, shape: &Shape, bytes: &[u8], symbols: usize) {
        self.interleaver.prepare_to_planes(shape);
        self.batch.reshape(shape);
        (self.symbols, self.first) = (symbols, None);
        convolutional::encode(bytes, &mut self.code);
        self.code.resize(symbols * self.batch.code_bits + SLACK_BYTES, -1);
    }
}

impl Planes for Encoder {
    fn starting_at(&mut self, symbol: usize) -> &[[i8; LANES]] {
        let (first, Batch { planes, blocks, code_bits }) = (symbol - symbol % SHUFFLE_ROWS, &mut self.batch);
        let rows = SHUFFLE_ROWS.min(self.symbols - first);
        if self.first.replace(first) != Some(first) {
            self.interleaver.table().apply(rows, &self.code[first * *code_bits..], planes.as_flattened_mut());
        }
        &planes[(symbol - first) * *blocks..rows * *blocks]
    }
}

/// Collects soft planes, a few symbols at a time, and decodes them.
#[derive(Clone, Default)]
pub(crate) struct Decoder {
    interleaver: Interleaver,
    batch: Batch,
    spans: Spans,
}

impl Decoder {
    pub fn set_executor(&mut self, executor: Option<Box<dyn Executor>>) {
        self.spans.set_executor(executor);
    }

    /// Starts a new codeword.
    pub fn start(&mut self, shape: &Shape) {
        self.interleaver.prepare_to_code(shape);
        self.batch.reshape(shape);
        self.spans.start(shape.code_rate);
    }

    /// Adds whole symbols of log-likelihood ratios, which are typically `confidence` nats for a
    /// symbol next to a decision boundary.
    pub fn push(&mut self, llrs: &[Lanes], confidence: f32) {
        let (scale, Batch { planes, blocks, code_bits }) = (soft_scale(confidence), &mut self.batch);
        for llrs in llrs.chunks(SHUFFLE_ROWS * *blocks) {
            vectorised!(for (soft, &llr) in planes.iter_mut().zip(llrs) {
                *soft = (llr * scale).clamp(SOFT_LIMIT.into()).to_i8();
            });
            let rows = llrs.len() / *blocks;
            self.spans.extend(rows * *code_bits, |code| {
                self.interleaver.table().apply(rows, planes.as_flattened(), code)
            });
        }
    }

    /// Decodes the first `bits` bits, which must end in the tail.
    pub fn finish(&mut self, bits: usize, bytes: &mut Vec<u8>) {
        self.spans.finish(bits, bytes);
    }
}

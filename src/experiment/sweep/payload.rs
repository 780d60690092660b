//! Random data for each stream, coded or not, and the count of what came back wrong.

use super::tally::Tally;
use crate::dsp::{Grid, MAX_USERS};
use crate::fec::{Code, CodeRate, Decoder, Encoder, TAIL_BITS, ldpc};
use crate::precoding::Layout;
use crate::simd::{LANES, Lanes, vectorised};
use rand_xoshiro::rand_core::Rng;

/// The message of every LDPC block in a sweep.
const BLOCK_BITS: usize = ldpc::Code::MAX_MESSAGE_BITS;

/// The code of a block, and its coded bits.
pub(super) fn block_code(rate: CodeRate) -> (ldpc::Code, usize) {
    let bits = (BLOCK_BITS * rate.fraction().1).div_ceil(rate.fraction().0);
    (ldpc::Code::new(BLOCK_BITS, bits), bits)
}

fn bit_errors(sent: &[u8], decoded: &[u8]) -> u64 {
    sent.iter().zip(decoded).map(|(a, b)| u64::from((a ^ b).count_ones())).sum()
}

/// What one stream sent: its bit planes if uncoded, else its bytes.
#[derive(Default)]
struct Sent {
    planes: Vec<[i8; LANES]>,
    bytes: Vec<u8>,
    encoder: Encoder,
    decoder: Decoder,
    interleaver: ldpc::Interleaver,
}

#[derive(Default)]
pub(super) struct Payload {
    /// `None` if uncoded.
    coding: Option<(Code, CodeRate)>,
    ldpc: ldpc::Decoder,
    buffer: Vec<i8>,
    streams: [Sent; MAX_USERS],
    decoded: Vec<u8>,
    /// In the last draw, over all streams: the bits of data, the LDPC blocks, those of them that
    /// have come back wrong so far, and the QAM symbols.
    bits: u64,
    blocks: u64,
    block_errors: u64,
    pub symbols: usize,
}

impl Payload {
    pub fn new(coding: Option<(Code, CodeRate)>) -> Self {
        Self { coding, ..Self::default() }
    }

    /// The counts of the last draw, which had this many bit errors.
    pub fn tally(&self, errors: u64) -> Tally {
        Tally { blocks: self.blocks, block_errors: self.block_errors, ..Tally::of_draw(self.bits, errors) }
    }

    /// Fills `symbols`, which has its shape and is empty.
    pub fn draw(&mut self, layout: &Layout, source: &mut impl Rng, symbols: &mut Grid) {
        let (columns, blocks) = (symbols.columns(), symbols.blocks());
        (self.bits, self.blocks, self.block_errors, self.symbols) = (0, 0, 0, 0);
        for (stream, sent) in layout.streams.iter().zip(&mut self.streams) {
            let shape = layout.shape(stream, symbols.carriers());
            self.symbols += stream.qams.len() * shape.carriers * columns;
            if let Some((Code::Ldpc, rate)) = self.coding {
                layout.plan_interleaver(stream, symbols.carriers(), columns, &mut sent.interleaver);
                let (code, bits) = block_code(rate);
                let blocks = sent.interleaver.bits_left() / bits;
                sent.bytes.resize(blocks * BLOCK_BITS / 8, 0);
                source.fill_bytes(&mut sent.bytes);
                (self.bits, self.blocks) =
                    (self.bits + 8 * sent.bytes.len() as u64, self.blocks + blocks as u64);
                sent.bytes
                    .chunks(BLOCK_BITS / 8)
                    .for_each(|message| sent.interleaver.put(code, message, 0, bits));
                sent.interleaver.pad();
                stream.map(&mut sent.interleaver, 0, symbols);
                sent.interleaver.rewind();
                continue;
            }
            if self.coding.is_some() {
                sent.bytes.resize((shape.data_bits() * columns - TAIL_BITS) / 8, 0);
                source.fill_bytes(&mut sent.bytes);
                self.bits += 8 * sent.bytes.len() as u64;
                sent.encoder.load(&shape, &[&sent.bytes[..], &[0]].concat(), columns);
                sent.decoder.start(&shape);
                stream.map(&mut sent.encoder, 0, symbols);
                continue;
            }
            sent.planes.resize(columns * shape.planes() * blocks, [0; LANES]);
            self.bits += (columns * shape.planes() * shape.carriers) as u64;
            vectorised!({
                for block in 0..blocks {
                    let ours = (layout.lanes_of(stream, block) * symbols.occupied(block)).to_i8();
                    for signs in sent.planes[block..].iter_mut().step_by(blocks) {
                        let bits = source.next_u32();
                        *signs = std::array::from_fn(|lane| ((bits >> lane & 1) as i8 * 2 - 1) * ours[lane]);
                    }
                }
            });
            stream.map(&mut (&sent.planes[..], shape.planes() * blocks), 0, symbols);
        }
    }

    /// The bit errors in a stream, from all its soft bits.
    pub fn errors(&mut self, stream: usize, llrs: &[Lanes], confidence: f32) -> u64 {
        let sent = &mut self.streams[stream];
        if let Some((Code::Ldpc, rate)) = self.coding {
            let ((code, bits), mut errors) = (block_code(rate), 0);
            sent.interleaver.collect(0, llrs);
            for message in sent.bytes.chunks(BLOCK_BITS / 8) {
                self.buffer.clear();
                self.buffer.resize(code.buffer_bits(), 0);
                self.decoded.resize(message.len(), 0);
                sent.interleaver.take(code, (0, bits), &mut self.buffer);
                self.ldpc.decode(code, &self.buffer, ldpc::MAX_ITERATIONS, &mut self.decoded);
                errors += bit_errors(message, &self.decoded);
                self.block_errors += u64::from(*message != self.decoded);
            }
            return errors;
        }
        if self.coding.is_some() {
            sent.decoder.push(llrs, confidence);
            sent.decoder.finish(8 * sent.bytes.len() + TAIL_BITS, &mut self.decoded);
            return bit_errors(&sent.bytes, &self.decoded);
        }
        let mut errors = Lanes::ZERO;
        vectorised!(for (llrs, signs) in llrs.iter().zip(&sent.planes) {
            errors += Lanes::from_fn(|i| f32::from(signs[i] == if llrs.0[i] > 0.0 { -1 } else { 1 }));
        });
        errors.sum() as u64
    }
}

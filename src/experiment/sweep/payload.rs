//! Random data for each stream, coded or not, and the count of what came back wrong.

use crate::dsp::{Grid, MAX_USERS};
use crate::fec::{Decoder, Encoder, TAIL_BITS};
use crate::precoding::Layout;
use crate::simd::{LANES, Lanes, vectorised};
use rand_xoshiro::rand_core::Rng;

/// What one stream sent: its bit planes if uncoded, else its bytes.
#[derive(Default)]
struct Sent {
    planes: Vec<[i8; LANES]>,
    bytes: Vec<u8>,
    encoder: Encoder,
    decoder: Decoder,
}

#[derive(Default)]
pub(super) struct Payload {
    is_coded: bool,
    streams: [Sent; MAX_USERS],
    decoded: Vec<u8>,
    /// In the last draw, over all streams: the bits of data, and the QAM symbols.
    pub bits: u64,
    pub symbols: usize,
}

impl Payload {
    pub fn new(is_coded: bool) -> Self {
        Self { is_coded, ..Self::default() }
    }

    /// Fills `symbols`, which has its shape and is empty.
    pub fn draw(&mut self, layout: &Layout, source: &mut impl Rng, symbols: &mut Grid) {
        let (columns, blocks) = (symbols.columns(), symbols.blocks());
        (self.bits, self.symbols) = (0, 0);
        for (stream, sent) in layout.streams.iter().zip(&mut self.streams) {
            let shape = layout.shape(stream, symbols.carriers());
            self.symbols += stream.qams.len() * shape.carriers * columns;
            if self.is_coded {
                sent.bytes.resize((shape.data_bits() * columns - TAIL_BITS) / 8, 0);
                source.fill_bytes(&mut sent.bytes);
                self.bits += 8 * sent.bytes.len() as u64;
                sent.encoder.load(&shape, &[&sent.bytes[..], &[0]].concat(), columns);
                sent.decoder.start(&shape);
                vectorised!(for column in 0..columns {
                    stream.map(sent.encoder.planes(column), column, symbols);
                });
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
                for (column, planes) in sent.planes.chunks_exact(shape.planes() * blocks).enumerate() {
                    stream.map(planes, column, symbols);
                }
            });
        }
    }

    /// The bit errors in a stream, from all its soft bits.
    pub fn errors(&mut self, stream: usize, llrs: &[Lanes], confidence: f32) -> u64 {
        let sent = &mut self.streams[stream];
        if self.is_coded {
            sent.decoder.push(llrs, confidence);
            sent.decoder.finish(8 * sent.bytes.len() + TAIL_BITS, &mut self.decoded);
            return sent.bytes.iter().zip(&self.decoded).map(|(a, b)| u64::from((a ^ b).count_ones())).sum();
        }
        let mut errors = Lanes::ZERO;
        vectorised!(for (llrs, signs) in llrs.iter().zip(&sent.planes) {
            errors += Lanes::from_fn(|i| f32::from(signs[i] == if llrs.0[i] > 0.0 { -1 } else { 1 }));
        });
        errors.sum() as u64
    }
}

//! Where the coded bits of a frame's blocks go among its symbols.
//!
//! The blocks follow each other in one string of bits. Of each block the last bits, which are
//! parity, go on the least reliable bit of each axis, as in TS 38.212 section 5.4.2.2. Neighbouring
//! bits fill a symbol, and then one far away in time, so that every block meets the whole frame:
//! its fresh start and its stale end, or a burst of interference.

use super::{Code, Encoder, UNITS_PER_NAT, accumulate};
use crate::simd::{LANES, Lanes, vectorised};
use bytemuck::{cast_slice, fill_zeroes, pod_read_unaligned};
use std::ops::Range;
use wide::i8x16;

/// Symbols whose planes are made at once.
const BATCH_SYMBOLS: usize = 16;

/// The places of one reliability in a symbol's bit planes, and the bits of all symbols there.
#[derive(Debug, Clone, Default)]
struct Level {
    runs: Vec<Run>,
    symbol_bits: usize,
    /// Signs to send, or soft bits received.
    bits: Vec<i8>,
}

/// Neighbouring places within one block of the planes, which move as one vector.
#[derive(Debug, Clone)]
struct Run {
    places: Range<usize>,
    /// The first of its bits, among those of the level in one symbol.
    bit: usize,
    /// All ones in its lanes of the block.
    mask: [i8; LANES],
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Interleaver {
    /// The strong and the weak.
    levels: [Level; 2],
    symbols: usize,
    /// Symbol s carries piece s·`stride` of each level, modulo their number.
    stride: usize,
    /// The planes of the symbols from `first` on, `blocks` to each.
    planes: Vec<[i8; LANES]>,
    blocks: usize,
    first: Option<usize>,
    /// Their bits of one level, with a block's room on either side.
    pieces: Vec<i8>,
    /// How much of the string has been put or taken.
    position: usize,
    coded: Vec<u8>,
    encoder: Encoder,
}

impl Level {
    fn add(&mut self, place: usize) {
        if self.runs.last().is_none_or(|run| run.places.end != place || place.is_multiple_of(LANES)) {
            self.runs.push(Run { places: place..place, bit: self.symbol_bits, mask: [0; LANES] });
        }
        let last = self.runs.len() - 1;
        (self.runs[last].places.end, self.runs[last].mask[place % LANES]) = (place + 1, -1);
        self.symbol_bits += 1;
    }
}

impl Interleaver {
    /// Starts a string for `symbols` symbols whose planes have `plane_places` places. `places` are
    /// those in use, each with whether it is weak.
    pub fn plan(&mut self, plane_places: usize, places: impl Iterator<Item = (usize, bool)>, symbols: usize) {
        for level in &mut self.levels {
            level.runs.clear();
            level.symbol_bits = 0;
        }
        places.for_each(|(place, is_weak)| self.levels[usize::from(is_weak)].add(place));
        self.levels.iter_mut().for_each(|level| level.bits.resize(level.symbol_bits * symbols, 0));
        // The golden ratio spreads any number of neighbours evenly.
        self.stride = (symbols * 382 / 1000..).find(|&stride| gcd(stride, symbols) == 1).unwrap_or(1);
        self.symbols = symbols;
        self.rewind();
        (self.blocks, self.first) = (plane_places / LANES, None);
        self.planes.resize(BATCH_SYMBOLS * self.blocks, [0; LANES]);
        self.pieces.resize(BATCH_SYMBOLS * plane_places + 2 * LANES, 0);
    }

    /// The bits of the string that are still to be put or taken.
    pub fn bits_left(&self) -> usize {
        self.levels[0].bits.len() + self.levels[1].bits.len() - self.position
    }

    /// Moves on by `bits`, and returns their share of each level.
    fn advance(&mut self, bits: usize) -> [&mut [i8]; 2] {
        let (span, [strong, weak]) = (self.position..self.position + bits, &mut self.levels);
        let total = (strong.bits.len() + weak.bits.len()) as u64;
        let [first, end] =
            [span.start, span.end].map(|bit| (bit as u64 * strong.bits.len() as u64 / total) as usize);
        (self.position, self.first) = (span.end, None);
        [&mut strong.bits[first..end], &mut weak.bits[span.start - first..span.end - end]]
    }

    /// Encodes a block, and adds `bits` of its circular buffer from `start` on to the string.
    pub fn put(&mut self, code: Code, message: &[u8], start: usize, bits: usize) {
        let mut coded = std::mem::take(&mut self.coded);
        coded.resize(bits, 0);
        self.encoder.encode(code, message, start, &mut coded);
        let [strong, weak] = self.advance(bits);
        let (first, last) = coded.split_at(strong.len());
        vectorised!(for (signs, coded) in [(strong, first), (weak, last)] {
            for bit in 0..signs.len().min(coded.len()) {
                signs[bit] = (coded[bit] << 1).wrapping_sub(1) as i8;
            }
        });
        self.coded = coded;
    }

    /// Fills what is left of the string, so that it has the power of data.
    pub fn pad(&mut self) {
        let left = self.advance(self.bits_left());
        for (n, sign) in left.into_iter().flatten().enumerate() {
            *sign = crate::fec::pseudo_random_sign(n) as i8;
        }
    }

    /// The planes of one symbol: ±1 where used, and 0 elsewhere.
    #[inline(always)]
    pub fn planes(&mut self, symbol: usize) -> &[[i8; LANES]] {
        let first = symbol - symbol % BATCH_SYMBOLS;
        if self.first.replace(first) != Some(first) {
            self.spread(first);
        }
        &self.planes[(symbol - first) * self.blocks..][..self.blocks]
    }

    /// Fills `planes` with a batch of symbols.
    fn spread(&mut self, first: usize) {
        let (blocks, count) = (self.blocks, BATCH_SYMBOLS.min(self.symbols - first));
        let (planes, pieces) = (&mut self.planes[..count * blocks], &mut self.pieces[..]);
        fill_zeroes(planes);
        for &Level { ref runs, symbol_bits, ref bits } in &self.levels {
            for index in 0..count {
                let piece = (first + index) * self.stride % self.symbols;
                pieces[LANES + index * symbol_bits..][..symbol_bits]
                    .copy_from_slice(&bits[piece * symbol_bits..][..symbol_bits]);
            }
            for Run { places, bit, mask } in runs {
                let (mut from, mut to) = (bit + LANES - places.start % LANES, places.start / LANES);
                while to < planes.len() {
                    let signs: i8x16 = pod_read_unaligned(cast_slice(&pieces[from..from + LANES]));
                    planes[to] = (i8x16::new(planes[to]) | signs & i8x16::new(*mask)).to_array();
                    (from, to) = (from + symbol_bits, to + blocks);
                }
            }
        }
    }

    /// Puts the log-likelihood ratios of whole symbols, from `first_symbol` on, in their places.
    pub fn collect(&mut self, first_symbol: usize, llrs: &[Lanes]) {
        let (planes, room) = (&mut self.planes[..], &mut self.pieces[..]);
        self.first = None;
        for (symbol, llrs) in (first_symbol..).zip(llrs.chunks_exact(self.blocks)) {
            vectorised!(for (plane, &llr) in planes.iter_mut().zip(llrs) {
                *plane = (llr * UNITS_PER_NAT).clamp(i8::MAX.into()).to_i8();
            });
            let (planes, piece) = (planes.as_flattened(), symbol * self.stride % self.symbols);
            for &mut Level { ref runs, symbol_bits, ref mut bits } in &mut self.levels {
                // Each run overwrites what the one before it brought along.
                for &Run { places: Range { start, .. }, bit, .. } in runs {
                    room[bit..bit + LANES].copy_from_slice(&planes[start..start + LANES]);
                }
                bits[piece * symbol_bits..][..symbol_bits].copy_from_slice(&room[..symbol_bits]);
            }
        }
    }

    /// Goes back to the start of the string.
    pub fn rewind(&mut self) {
        self.position = 0;
    }

    /// Passes over `bits` of the string.
    pub fn skip(&mut self, bits: usize) {
        self.position += bits;
    }

    /// Adds the next `bits` of the string to a block's circular buffer, from `start` on.
    pub fn take(&mut self, code: Code, (start, bits): (usize, usize), buffer: &mut [i8]) {
        let [strong, weak] = self.advance(bits);
        accumulate(code, start, strong, buffer);
        accumulate(code, start + strong.len(), weak, buffer);
    }
}

fn gcd(a: usize, b: usize) -> usize {
    if b == 0 { a } else { gcd(b, a % b) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fec::ldpc::{Decoder, MAX_ITERATIONS};

    #[test]
    fn blocks_come_back_although_the_end_of_the_frame_is_lost() {
        for symbols in [97, 100, 128, 233] {
            let (mut interleaver, bits) = (Interleaver::default(), symbols * 41 / 3);
            let plan = |interleaver: &mut Interleaver| {
                let places = (0..48).filter(|place| place % 7 != 2).map(|place| (place, place >= 32));
                interleaver.plan(48, places, symbols);
            };
            let code = Code::new(640, bits);
            let messages =
                [1_usize, 2, 3].map(|seed| (0..80).map(|n| (n * n * seed + seed) as u8).collect::<Vec<_>>());
            plan(&mut interleaver);
            messages.iter().for_each(|message| interleaver.put(code, message, 0, bits));
            interleaver.pad();
            let mut llrs = Vec::new();
            for symbol in 0..symbols {
                let nats = if symbol < symbols * 3 / 4 { 6.0 } else { 0.0 };
                llrs.extend(
                    interleaver.planes(symbol).iter().map(|signs| Lanes(signs.map(f32::from)) * nats),
                );
            }
            plan(&mut interleaver);
            interleaver.collect(0, &llrs);
            for message in messages {
                let (mut buffer, mut decoded) = (vec![0; code.buffer_bits()], vec![0; 80]);
                interleaver.take(code, (0, bits), &mut buffer);
                Decoder::default().decode(code, &buffer, MAX_ITERATIONS, &mut decoded);
                assert_eq!(decoded, message, "{symbols} symbols");
            }
        }
    }
}

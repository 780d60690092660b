//! Where the coded bits of a frame's blocks go among its symbols.
//!
//! The blocks follow each other in one string of bits. Of each block the last bits, which are
//! parity, go on the least reliable bit of each axis, as in TS 38.212 section 5.4.2.2. Neighbouring
//! bits fill a symbol, and then one far away in time, so that every block meets the whole frame:
//! its fresh start and its stale end, or a burst of interference.

use super::packed::unpack;
use super::{Code, Encoder, Packed, UNITS_PER_NAT, accumulate};
use crate::fec::Planes;
use crate::simd::{LANES, Lanes, vectorised};
use bytemuck::{cast_slice, fill_zeroes, pod_read_unaligned};
use std::ops::Range;
use wide::i8x16;

/// Symbols whose planes are made at once.
const BATCH_SYMBOLS: usize = 32;
/// Room for a block on either side of a symbol's bits, and for rounding them up to whole words.
const SLACK: usize = 3 * LANES + 64;

/// The places of one reliability in a symbol's bit planes, and the bits of all symbols there.
#[derive(Debug, Clone, Default)]
struct Level {
    runs: Vec<Run>,
    symbol_bits: usize,
    /// The bits to send, and the soft bits received.
    coded: Packed,
    soft: Vec<i8>,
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
    /// Their bits of one level, each symbol's with some slack: packed, and a byte each.
    words: Vec<u64>,
    pieces: Vec<i8>,
    /// How much of the string has been put or taken.
    position: usize,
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
            level.coded.clear();
            level.symbol_bits = 0;
        }
        places.for_each(|(place, is_weak)| self.levels[usize::from(is_weak)].add(place));
        // The golden ratio spreads any number of neighbours evenly.
        self.stride = (symbols * 382 / 1000..).find(|&stride| gcd(stride, symbols) == 1).unwrap_or(1);
        self.symbols = symbols;
        self.rewind();
        (self.blocks, self.first) = (plane_places / LANES, None);
        self.planes.resize(BATCH_SYMBOLS * (self.blocks + 1), [0; LANES]);
        self.pieces.resize(BATCH_SYMBOLS * (plane_places + SLACK), 0);
    }

    /// The bits of the string that are still to be put or taken.
    pub fn bits_left(&self) -> usize {
        (self.levels[0].symbol_bits + self.levels[1].symbol_bits) * self.symbols - self.position
    }

    /// Moves on by `bits`, and returns their share of each level.
    fn advance(&mut self, bits: usize) -> [Range<usize>; 2] {
        let (span, [strong, weak]) = (self.position..self.position + bits, &self.levels);
        let total = (strong.symbol_bits + weak.symbol_bits) as u64;
        let [first, end] =
            [span.start, span.end].map(|bit| (bit as u64 * strong.symbol_bits as u64 / total) as usize);
        (self.position, self.first) = (span.end, None);
        [first..end, span.start - first..span.end - end]
    }

    /// Encodes a block, and adds `bits` of its circular buffer from `start` on to the string.
    pub fn put(&mut self, code: Code, message: &[u8], start: usize, bits: usize) {
        let ([strong, weak], codeword) = (self.advance(bits), self.encoder.encode(code, message));
        codeword.select(start, strong.len(), &mut self.levels[0].coded);
        codeword.select(start + strong.len(), weak.len(), &mut self.levels[1].coded);
    }

    /// Fills what is left of the string, so that it has the power of data.
    pub fn pad(&mut self) {
        let [strong, weak] = self.advance(self.bits_left());
        for n in 0..strong.len() + weak.len() {
            let bit = u64::from(crate::fec::pseudo_random_sign(n) > 0.0);
            self.levels[usize::from(n >= strong.len())].coded.push([bit; _], 1);
        }
    }

    /// Fills `planes` with a batch of symbols.
    fn spread(&mut self, symbols: Range<usize>) {
        let (planes, pieces) = (&mut self.planes[..symbols.len() * self.blocks], &mut self.pieces[..]);
        fill_zeroes(planes);
        for &Level { ref runs, symbol_bits, ref coded, .. } in &self.levels {
            // All are fetched before any is unpacked, so that the waits for memory overlap.
            let room = (symbol_bits + 2 * LANES).div_ceil(64);
            self.words.resize(room * symbols.len(), 0);
            for (symbol, words) in symbols.clone().zip(self.words.chunks_exact_mut(room)) {
                coded.copy_to(symbol * self.stride % self.symbols * symbol_bits, words);
            }
            unpack(&self.words, &mut pieces[LANES..]);
            let pieces = pieces.chunks_exact(64 * room);
            for Run { places, bit, mask } in runs {
                let (from, to, mask) =
                    (bit + LANES - places.start % LANES, places.start / LANES, i8x16::new(*mask));
                for (piece, planes) in pieces.clone().zip(planes.chunks_exact_mut(self.blocks)) {
                    let signs: i8x16 = pod_read_unaligned(cast_slice(&piece[from..from + LANES]));
                    planes[to] = (i8x16::new(planes[to]) | signs & mask).to_array();
                }
            }
        }
    }

    /// Puts the log-likelihood ratios of whole symbols, from `first_symbol` on, in their places.
    pub fn collect(&mut self, first_symbol: usize, llrs: &[Lanes]) {
        let (blocks, pieces) = (self.blocks, &mut self.pieces[..]);
        self.first = None;
        for (first, llrs) in (first_symbol..).step_by(BATCH_SYMBOLS).zip(llrs.chunks(BATCH_SYMBOLS * blocks))
        {
            // Each symbol has a spare block after it, so that a vector can start at any of its places.
            let planes = &mut self.planes[..llrs.len() / blocks * (blocks + 1)];
            vectorised!(for (planes, llrs) in
                planes.chunks_exact_mut(blocks + 1).zip(llrs.chunks_exact(blocks))
            {
                for (plane, &llr) in planes.iter_mut().zip(llrs) {
                    *plane = (llr * UNITS_PER_NAT).clamp(i8::MAX.into()).to_i8();
                }
            });
            let planes = planes.as_flattened().chunks_exact((blocks + 1) * LANES);
            for &mut Level { ref runs, symbol_bits, ref mut soft, .. } in &mut self.levels {
                soft.resize(symbol_bits * self.symbols, 0);
                // Each run overwrites what the one before it brought along.
                for &Run { places: Range { start, .. }, bit, .. } in runs {
                    for (planes, room) in planes.clone().zip(pieces.chunks_exact_mut(symbol_bits + LANES)) {
                        room[bit..bit + LANES].copy_from_slice(&planes[start..start + LANES]);
                    }
                }
                for (symbol, room) in
                    (first..first + planes.len()).zip(pieces.chunks_exact(symbol_bits + LANES))
                {
                    let piece = symbol * self.stride % self.symbols;
                    soft[piece * symbol_bits..][..symbol_bits].copy_from_slice(&room[..symbol_bits]);
                }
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
        for (level, span, start) in [(0, strong.clone(), start), (1, weak, start + strong.len())] {
            accumulate(code, start, self.levels[level].soft.get(span).unwrap_or_default(), buffer);
        }
    }
}

impl Planes for Interleaver {
    fn starting_at(&mut self, symbol: usize) -> &[[i8; LANES]] {
        let first = symbol - symbol % BATCH_SYMBOLS;
        let end = self.symbols.min(first + BATCH_SYMBOLS);
        if self.first.replace(first) != Some(first) {
            self.spread(first..end);
        }
        &self.planes[(symbol - first) * self.blocks..(end - first) * self.blocks]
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
                    interleaver.starting_at(symbol)[..3]
                        .iter()
                        .map(|signs| Lanes(signs.map(f32::from)) * nats),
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

//! Where the coded bits of a frame's blocks go among its symbols.
//!
//! The blocks follow each other in one string of bits. Of each block the last bits, which are
//! parity, go on the least reliable bit of each axis, as in TS 38.212 section 5.4.2.2. Neighbouring
//! bits fill a symbol, and then one far away in time, so that every block meets the whole frame:
//! its fresh start and its stale end, or a burst of interference.

use super::{Code, Decoder, Encoder, MAX_ITERATIONS, UNITS_PER_NAT, accumulate};
use crate::simd::{LANES, Lanes, vectorised};
use std::ops::Range;

/// The places of one reliability in a symbol's bit planes, and the bits of all symbols there.
#[derive(Debug, Clone, Default)]
struct Level {
    runs: Vec<Range<usize>>,
    symbol_bits: usize,
    /// Signs to send, or soft bits received.
    bits: Vec<i8>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Interleaver {
    /// The strong and the weak.
    levels: [Level; 2],
    symbols: usize,
    /// Symbol s carries piece s·`stride` of each level, modulo their number.
    stride: usize,
    planes: Vec<[i8; LANES]>,
    /// How much of the string has been put or taken.
    position: usize,
    coded: Vec<u8>,
    encoder: Encoder,
}

impl Interleaver {
    /// Starts a string for `symbols` symbols whose planes have `plane_places` places. `places` are
    /// those in use, each with whether it is weak.
    pub fn plan(&mut self, plane_places: usize, places: impl Iterator<Item = (usize, bool)>, symbols: usize) {
        self.levels.iter_mut().for_each(|level| level.runs.clear());
        for (place, is_weak) in places {
            let runs = &mut self.levels[usize::from(is_weak)].runs;
            match runs.last_mut() {
                Some(run) if run.end == place => run.end += 1,
                _ => runs.push(place..place + 1),
            }
        }
        for level in &mut self.levels {
            level.symbol_bits = level.runs.iter().map(Range::len).sum();
            level.bits.resize(level.symbol_bits * symbols, 0);
        }
        // The golden ratio spreads any number of neighbours evenly.
        self.stride = (symbols * 382 / 1000..).find(|&stride| gcd(stride, symbols) == 1).unwrap_or(1);
        self.symbols = symbols;
        self.rewind();
        self.planes.clear();
        self.planes.resize(plane_places / LANES, [0; LANES]);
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
        self.position = span.end;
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
        for level in &self.levels {
            let mut next = symbol * self.stride % self.symbols * level.symbol_bits;
            for run in &level.runs {
                self.planes.as_flattened_mut()[run.clone()].copy_from_slice(&level.bits[next..][..run.len()]);
                next += run.len();
            }
        }
        &self.planes
    }

    /// Puts the log-likelihood ratios of whole symbols, from `first_symbol` on, in their places.
    pub fn collect(&mut self, first_symbol: usize, llrs: &[Lanes]) {
        vectorised!(for (symbol, llrs) in (first_symbol..).zip(llrs.chunks_exact(self.planes.len())) {
            for (plane, &llr) in self.planes.iter_mut().zip(llrs) {
                *plane = (llr * UNITS_PER_NAT).clamp(i8::MAX.into()).to_i8();
            }
            for level in &mut self.levels {
                let mut next = symbol * self.stride % self.symbols * level.symbol_bits;
                for run in &level.runs {
                    level.bits[next..][..run.len()].copy_from_slice(&self.planes.as_flattened()[run.clone()]);
                    next += run.len();
                }
            }
        });
    }

    /// Goes back to the start of the string.
    pub fn rewind(&mut self) {
        self.position = 0;
    }

    /// Passes over `bits` of the string.
    pub fn skip(&mut self, bits: usize) {
        self.position += bits;
    }

    /// Adds the next `bits` of the string to a block's circular buffer from `start` on, and decodes
    /// it. Only a CRC can tell whether `message` is then right.
    pub fn take(
        &mut self,
        code: Code,
        (start, bits): (usize, usize),
        buffer: &mut [i8],
        decoder: &mut Decoder,
        message: &mut [u8],
    ) {
        let [strong, weak] = self.advance(bits);
        accumulate(code, start, strong, buffer);
        accumulate(code, start + strong.len(), weak, buffer);
        decoder.decode(code, buffer, MAX_ITERATIONS, message);
    }
}

fn gcd(a: usize, b: usize) -> usize {
    if b == 0 { a } else { gcd(b, a % b) }
}

#[cfg(test)]
mod tests {
    use super::*;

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
                interleaver.take(code, (0, bits), &mut buffer, &mut Decoder::default(), &mut decoded);
                assert_eq!(decoded, message, "{symbols} symbols");
            }
        }
    }
}

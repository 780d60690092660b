//! Bits packed into words, least significant first, which move a column at a time.
//!
//! A frame's coded bits would not stay in the cache at a byte each.

use super::code::MAX_LIFTING;
use crate::simd::keep_loop_as_written;

pub(super) const WORDS: usize = MAX_LIFTING / 64;

/// The Z bits of a column, and then some that mean nothing.
pub(super) type Bits = [u64; WORDS];

/// The signs of each byte's bits: +1 for a one.
static SIGNS: [[i8; 8]; 256] = {
    let (mut table, mut i) = ([[0; 8]; 256], 0);
    while i < 256 * 8 {
        table[i / 8][i % 8] = 2 * ((i / 8) >> (i % 8) & 1) as i8 - 1;
        i += 1;
    }
    table
};

/// The 64 bits of two successive words from bit `shift` of the first on.
#[inline(always)]
fn funnel(low: u64, high: u64, shift: usize) -> u64 {
    low >> shift | (high << 1) << (63 - shift)
}

/// The bits from number `first` on.
#[inline(always)]
pub(super) fn read(words: &[u64], first: usize) -> Bits {
    let (words, mut bits) = (&words[first / 64..][..=WORDS], [0; WORDS]);
    for word in 0..WORDS {
        bits[word] = funnel(words[word], words[word + 1], first % 64);
    }
    bits
}

/// Keeps what comes before bit number `first`, and overwrites from there on.
#[inline(always)]
pub(super) fn write(words: &mut [u64], first: usize, bits: Bits) {
    let (words, shift) = (&mut words[first / 64..][..=WORDS], first % 64);
    let mut carried = words[0] & ((1 << shift) - 1);
    for word in 0..WORDS {
        (words[word], carried) = (carried | bits[word] << shift, (bits[word] >> 1) >> (63 - shift));
    }
    words[WORDS] = carried;
}

/// A string of bits that grows at its end.
#[derive(Debug, Clone, Default)]
pub(crate) struct Packed {
    /// With room for [`Bits`] after the last bit.
    words: Vec<u64>,
    length: usize,
}

impl Packed {
    pub fn clear(&mut self) {
        self.length = 0;
    }

    /// Adds the first `count` of `bits`.
    #[inline(always)]
    pub(super) fn push(&mut self, bits: Bits, count: usize) {
        if self.words.len() <= self.length / 64 + 2 * WORDS {
            self.words.resize(2 * self.words.len() + 3 * WORDS, 0);
        }
        write(&mut self.words, self.length, bits);
        self.length += count;
    }

    /// Fills `words` with the bits from number `first` on, as far as the string's last word.
    pub(super) fn copy_to(&self, first: usize, words: &mut [u64]) {
        for (word, pair) in words.iter_mut().zip(self.words.get(first / 64..).unwrap_or_default().windows(2))
        {
            *word = funnel(pair[0], pair[1], first % 64).to_le();
        }
    }
}

/// Gives the sign of each bit that [`Packed::copy_to`] has copied.
pub(super) fn unpack(words: &[u64], signs: &mut [i8]) {
    for (signs, word) in signs.as_chunks_mut::<64>().0.iter_mut().zip(words) {
        keep_loop_as_written();
        for (signs, &byte) in signs.as_chunks_mut().0.iter_mut().zip(bytemuck::bytes_of(word)) {
            *signs = SIGNS[usize::from(byte)];
        }
    }
}

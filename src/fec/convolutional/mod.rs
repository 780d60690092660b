//! The rate 1/2, K = 7 code with generators 133 and 171 (octal), and its punctured rates.

pub(super) mod codeword;
pub(super) mod interleaver;
mod spans;
mod syndrome;
mod viterbi;

use super::CodeRate;

/// Zero bits that bring the encoder back to its first state.
pub(crate) const TAIL_BITS: usize = 6;

/// The delays that each of the two outputs adds up.
pub(super) const TAPS: [[usize; 5]; 2] = [[0, 2, 3, 5, 6], [0, 1, 2, 3, 6]];

impl CodeRate {
    /// The rates that the convolutional code has.
    pub(crate) const CONVOLUTIONAL: [Self; 4] =
        [Self::Half, Self::TwoThirds, Self::ThreeQuarters, Self::FiveSixths];

    /// Which of one period's encoder outputs, A₀ B₀ A₁ B₁ …, are sent. Settings admit no other
    /// rates to this code.
    fn kept(self) -> &'static [usize] {
        match self {
            Self::TwoThirds => &[0, 1, 2],
            Self::ThreeQuarters => &[0, 1, 2, 5],
            Self::FiveSixths => &[0, 1, 2, 5, 6, 9],
            _ => &[0, 1],
        }
    }

    /// The data bits that the whole puncturing periods within `coded_bits` carry.
    pub(crate) fn data_bits(self, coded_bits: usize) -> usize {
        let period = self.kept().len();
        coded_bits / period * (period - 1)
    }
}

/// Encodes `bytes` into `signs`, unpunctured: A₀ B₀ A₁ B₁ …, +1 for a one and −1 for a zero.
pub(crate) fn encode(bytes: &[u8], signs: &mut Vec<i8>) {
    /// The signs of a byte's bits in every other byte of a word.
    static SPREAD: [u128; 256] = {
        let (mut table, mut i) = ([0; 256], 0);
        while i < 256 * 8 {
            let (byte, bit) = (i / 8, i % 8);
            table[byte] |= if byte >> bit & 1 == 1 { 0x01 } else { 0xFF } << (16 * bit);
            i += 1;
        }
        table
    };
    signs.resize(16 * bytes.len(), 0);
    let output = |bits: usize, [a, b, c, d, e]: [usize; 5]| {
        (bits << a ^ bits << b ^ bits << c ^ bits << d ^ bits << e) >> 8 & 0xFF
    };
    let mut previous = 0;
    for (&byte, signs) in bytes.iter().zip(signs.as_chunks_mut::<16>().0) {
        let window = usize::from(byte) << 8 | previous;
        let [a, b] = [output(window, TAPS[0]), output(window, TAPS[1])];
        *signs = bytemuck::cast((SPREAD[a] | SPREAD[b] << 8).to_le_bytes());
        previous = byte.into();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_impulse_response_spells_the_generators() {
        let mut signs = Vec::new();
        encode(&[0b0010_0000, 0], &mut signs);
        let generator =
            |output: usize| (5..12).fold(0, |word, t| word << 1 | u8::from(signs[2 * t + output] > 0));
        assert_eq!([generator(0), generator(1)], [0o133, 0o171]);
    }
}

//! The x⁷ + x⁴ + 1 sequence of 802.11a, which whitens data and sets the sign of the pilots.

const PERIOD: usize = 127;

/// One period, from the all-ones state.
const BITS: [u8; PERIOD] = {
    let (mut bits, mut state, mut i) = ([0; PERIOD], 0x7F_u8, 0);
    while i < PERIOD {
        bits[i] = (state >> 6 ^ state >> 3) & 1;
        state = state << 1 | bits[i];
        i += 1;
    }
    bits
};

/// The sequence in bytes, twice over. As 8 and 127 are coprime, every state starts some byte.
const BYTES: [u8; 2 * PERIOD] = {
    let (mut bytes, mut i) = ([0; 2 * PERIOD], 0);
    while i < 8 * bytes.len() {
        bytes[i / 8] |= BITS[i % PERIOD] << (i % 8);
        i += 1;
    }
    bytes
};

/// The pilot polarity p(n) of 802.11a.
#[inline(always)]
pub(crate) fn pseudo_random_sign(n: usize) -> f32 {
    1.0 - 2.0 * f32::from(BITS[n % PERIOD])
}

/// One of the 127 phases of the sequence.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Scrambler {
    first_byte: usize,
}

impl Scrambler {
    pub fn new(seed: usize) -> Self {
        Self { first_byte: seed % PERIOD }
    }

    /// The phase that turned seven zero bits into the low bits of `byte`, as 802.11's SERVICE
    /// field shows it. No phase leaves them all zero.
    pub fn recover(byte: u8) -> Option<Self> {
        BYTES[..PERIOD].iter().position(|known| (known ^ byte) & 0x7F == 0).map(Self::new)
    }

    /// Scrambles, or descrambles.
    pub fn apply(self, bytes: &mut [u8]) {
        for period in bytes.chunks_mut(PERIOD) {
            period.iter_mut().zip(&BYTES[self.first_byte..]).for_each(|(byte, mask)| *byte ^= mask);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sequence_starts_as_the_standard_prints_it() {
        let start: String = BITS[..32].iter().map(u8::to_string).collect();
        assert_eq!(start, "00001110111100101100100100000010");
    }

    #[test]
    fn every_phase_is_recovered_from_its_first_byte() {
        for seed in 0..PERIOD {
            let mut bytes = [0; 300];
            Scrambler::new(seed).apply(&mut bytes);
            Scrambler::recover(bytes[0]).unwrap().apply(&mut bytes);
            assert_eq!(bytes, [0; 300]);
        }
    }
}

//! The trellis in plain arrays, which the compiler turns into SSE2 or NEON.

use super::{PerState, STATES, States};
use bytemuck::cast;

#[derive(Clone, Copy)]
pub(super) struct Bytes([u8; STATES]);

impl Bytes {
    #[inline(always)]
    fn from_fn(byte: impl Fn(usize) -> u8) -> Self {
        let mut bytes = [0; STATES];
        for (state, place) in bytes.iter_mut().enumerate() {
            *place = byte(state);
        }
        Self(bytes)
    }
}

impl States for Bytes {
    #[inline(always)]
    fn load(bytes: &PerState) -> Self {
        Self(bytes.0)
    }

    #[inline(always)]
    fn store(self) -> PerState {
        PerState(self.0)
    }

    #[inline(always)]
    fn look_up(costs: u32, choices: Self) -> Self {
        // Masks instead of indexing, as the baseline instruction sets differ in their shuffles.
        let [c0, c1, c2, _] = costs.to_le_bytes();
        let (for_a, for_b) = (c1.wrapping_sub(c0), c2.wrapping_sub(c0));
        let mask = |state: usize, bit: u8| if choices.0[state] & bit == 0 { 0 } else { u8::MAX };
        Self::from_fn(|state| c0.wrapping_add(for_a & mask(state, 1)).wrapping_add(for_b & mask(state, 2)))
    }

    #[inline(always)]
    fn partners<const BIT: usize>(self) -> Self {
        let words: [u64; STATES / 8] = cast(self.0);
        Self(match BIT {
            0 => cast(cast::<_, [u16; STATES / 2]>(words).map(|pair| pair.rotate_left(8))),
            1 => cast(cast::<_, [u32; STATES / 4]>(words).map(|quad| quad.rotate_left(16))),
            2 => cast(words.map(|word| word.rotate_left(32))),
            _ => cast(std::array::from_fn::<_, { STATES / 8 }, _>(|i| words[i ^ ((1 << BIT) / 8)])),
        })
    }

    #[inline(always)]
    fn saturating_add(self, other: Self) -> Self {
        Self::from_fn(|state| self.0[state].saturating_add(other.0[state]))
    }

    #[inline(always)]
    fn saturating_sub(self, other: Self) -> Self {
        Self::from_fn(|state| self.0[state].saturating_sub(other.0[state]))
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self::from_fn(|state| self.0[state].min(other.0[state]))
    }

    #[inline(always)]
    fn select_equal(self, other: Self, if_equal: Self, otherwise: Self) -> Self {
        Self::from_fn(|state| {
            let equal = if self.0[state] == other.0[state] { u8::MAX } else { 0 };
            if_equal.0[state] & equal | otherwise.0[state] & !equal
        })
    }

    #[inline(always)]
    fn least(self) -> Self {
        Self([self.0.into_iter().fold(u8::MAX, u8::min); STATES])
    }
}

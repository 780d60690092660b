//! The trellis in four 16-byte vectors: SSE2 on x86-64, NEON on aarch64.

use super::{PerState, States};
use bytemuck::cast;
use wide::{u8x16, u16x8, u32x4};

#[derive(Clone, Copy)]
pub(super) struct Bytes([u8x16; 4]);

impl Bytes {
    #[inline(always)]
    fn from_fn(quarter: impl Fn(usize) -> u8x16) -> Self {
        Self([quarter(0), quarter(1), quarter(2), quarter(3)])
    }
}

impl States for Bytes {
    #[inline(always)]
    fn load(bytes: &PerState) -> Self {
        Self(cast(bytes.0))
    }

    #[inline(always)]
    fn store(self) -> PerState {
        PerState(cast(self.0))
    }

    #[inline(always)]
    fn look_up(costs: u32, choices: Self) -> Self {
        // Masks instead of indexing, as SSE2 has no byte shuffle.
        let [c0, c1, c2, _] = costs.to_le_bytes();
        let (for_a, for_b) = (u8x16::splat(c1.wrapping_sub(c0)), u8x16::splat(c2.wrapping_sub(c0)));
        let mask = |i: usize, bit: u8| (choices.0[i] & u8x16::splat(bit)).simd_eq(u8x16::splat(bit));
        Self::from_fn(|i| u8x16::splat(c0) + (for_a & mask(i, 1)) + (for_b & mask(i, 2)))
    }

    #[inline(always)]
    fn partners<const BIT: usize>(self) -> Self {
        Self::from_fn(|i| {
            let (pairs, quads, [a, b, c, d]): (u16x8, u32x4, [u32; 4]) =
                (cast(self.0[i]), cast(self.0[i]), cast(self.0[i]));
            match BIT {
                0 => cast(pairs << 8 | pairs >> 8),
                1 => cast(quads << 16 | quads >> 16),
                2 => cast([b, a, d, c]),
                3 => cast([c, d, a, b]),
                _ => self.0[i ^ ((1 << BIT) / 16)],
            }
        })
    }

    #[inline(always)]
    fn saturating_add(self, other: Self) -> Self {
        Self::from_fn(|i| self.0[i].saturating_add(other.0[i]))
    }

    #[inline(always)]
    fn saturating_sub(self, other: Self) -> Self {
        Self::from_fn(|i| self.0[i].saturating_sub(other.0[i]))
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self::from_fn(|i| self.0[i].min(other.0[i]))
    }

    #[inline(always)]
    fn select_equal(self, other: Self, if_equal: Self, otherwise: Self) -> Self {
        Self::from_fn(|i| otherwise.0[i] ^ (self.0[i].simd_eq(other.0[i]) & (if_equal.0[i] ^ otherwise.0[i])))
    }

    #[inline(always)]
    fn least(self) -> Self {
        let [a, b, c, d] = self.0;
        let mut least = Self([a.min(b).min(c.min(d)); 4]);
        least = least.min(least.partners::<3>());
        least = least.min(least.partners::<2>());
        least = least.min(least.partners::<1>());
        least.min(least.partners::<0>())
    }
}

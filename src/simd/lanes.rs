//! Sixteen numbers that behave as one, so that maths across subcarriers reads like scalar maths.

use super::Fma;
use bytemuck::{Pod, Zeroable};
use std::f32::consts::LN_2;
use std::hint::black_box;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// Numbers per vector: one AVX-512 register, two of AVX2, four of NEON.
pub(crate) const LANES: usize = 16;

/// Adding this pushes the fraction out of an `f32`, which rounds on every instruction set.
const ROUNDER: f32 = 1.5 * (1 << 23) as f32;

/// Sixteen real numbers.
#[derive(Debug, Clone, Copy, Default, PartialEq, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Lanes(pub [f32; LANES]);

impl Lanes {
    pub const ZERO: Self = Self::splat(0.0);
    pub const ONE: Self = Self::splat(1.0);
    /// Each lane's own number.
    pub const NUMBERS: Self = Self([0., 1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15.]);

    #[inline(always)]
    pub const fn splat(value: f32) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub fn from_fn(mut lane: impl FnMut(usize) -> f32) -> Self {
        let mut lanes = Self::ZERO;
        for i in 0..LANES {
            lanes.0[i] = lane(i);
        }
        lanes
    }

    #[inline(always)]
    pub fn map(self, f: impl Fn(f32) -> f32) -> Self {
        Self::from_fn(|i| f(self.0[i]))
    }

    #[inline(always)]
    pub fn zip(self, other: Self, f: impl Fn(f32, f32) -> f32) -> Self {
        Self::from_fn(|i| f(self.0[i], other.0[i]))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        self.map(f32::abs)
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        self.map(f32::sqrt)
    }

    /// The smaller of each pair; `other` where `self` is NaN.
    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        self.zip(other, |a, b| if a < b { a } else { b })
    }

    /// The larger of each pair; `other` where `self` is NaN.
    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        self.zip(other, |a, b| if a > b { a } else { b })
    }

    /// Limits each lane to ±`limit`, NaN included.
    #[inline(always)]
    pub fn clamp(self, limit: f32) -> Self {
        self.max(Self::splat(-limit)).min(Self::splat(limit))
    }

    #[inline(always)]
    pub fn copysign(self, sign: Self) -> Self {
        self.zip(sign, f32::copysign)
    }

    /// The nearest whole number, for magnitudes under 2²².
    #[inline(always)]
    pub fn round(self) -> Self {
        self.map(|x| (x + ROUNDER) - ROUNDER)
    }

    /// What is left after taking off the nearest multiple of `period`.
    #[inline(always)]
    pub fn remainder(self, period: Self, inverse_period: Self, fma: Fma) -> Self {
        fma.mul_add(
            Self::splat(ROUNDER) - fma.mul_add(self, inverse_period, Self::splat(ROUNDER)),
            period,
            self,
        )
    }

    /// The nearest even number, for magnitudes under 2²³.
    #[inline(always)]
    pub fn round_to_even(self) -> Self {
        self.map(|x| (x + 2.0 * ROUNDER) - 2.0 * ROUNDER)
    }

    /// The nearest whole number, for values that fit an `i8`.
    #[inline(always)]
    pub fn to_i8(self) -> [i8; LANES] {
        let mut bytes = [0; LANES];
        for (byte, x) in bytes.iter_mut().zip(self.0) {
            *byte = (x + ROUNDER).to_bits() as i8;
        }
        bytes
    }

    /// The natural logarithm of positive, normal numbers, good to 1e-6.
    #[inline(always)]
    pub fn ln(self, fma: Fma) -> Self {
        // Split into 2^exponent · m with m in [√½, √2), then ln m = 2·atanh((m − 1)/(m + 1)).
        const SQRT_HALF: i32 = std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32;
        let exponent_of = |x: f32| (x.to_bits() as i32).wrapping_sub(SQRT_HALF) >> 23;
        let exponent = self.map(|x| exponent_of(x) as f32);
        let m = self.map(|x| f32::from_bits(x.to_bits().wrapping_sub((exponent_of(x) << 23) as u32)));
        let s = (m - 1.0) / (m + 1.0);
        fma.mul_add(s, fma.cubic(s * s, [2.0, 2.0 / 3.0, 2.0 / 5.0, 2.0 / 7.0]), exponent * LN_2)
    }

    /// Exchanges each even lane with the next: I and Q, where the lanes are interleaved samples.
    #[inline(always)]
    pub fn swap_pairs(self) -> Self {
        Self::from_fn(|i| self.0[i ^ 1])
    }

    /// Adds each lane to those four, eight and twelve further on.
    #[inline(always)]
    pub fn fold_to_four(&self) -> [f32; 4] {
        keep_loop_as_written();
        let mut sums = [0.0; 4];
        for (i, sum) in sums.iter_mut().enumerate() {
            *sum = (self.0[i] + self.0[i + 8]) + (self.0[i + 4] + self.0[i + 12]);
        }
        sums
    }

    /// Adds the lanes, in an order that is the same on every instruction set.
    #[inline(always)]
    pub fn sum(self) -> f32 {
        // Hidden twice, or the compiler narrows the maths that leads to each step to suit the next.
        let [a, b, c, d] = black_box(black_box(self).fold_to_four());
        (a + c) + (b + d)
    }
}

/// Keeps the compiler from vectorising a loop over `Lanes` a second time, across its iterations.
/// That takes gathers, and is slow both to run and to compile.
#[inline(always)]
#[allow(unsafe_code, reason = "an empty instruction is the only way to say this for one loop")]
pub(crate) fn keep_loop_as_written() {
    // SAFETY: it is no instruction at all.
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    unsafe {
        std::arch::asm!("", options(nomem, nostack, preserves_flags));
    }
}

macro_rules! lanewise {
    ($($trait:ident $method:ident $op:tt),*) => {$(
        impl $trait for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                keep_loop_as_written();
                self.zip(other, |a, b| a $op b)
            }
        }
        impl $trait<f32> for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f32) -> Self {
                self $op Self::splat(other)
            }
        }
    )*};
}
lanewise!(Add add +, Sub sub -, Mul mul *, Div div /);

impl Neg for Lanes {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.map(|x| -x)
    }
}

//! Sixteen complex numbers that behave as one.

use super::{Fma, LANES, Lanes};
use crate::Sample;
use bytemuck::{Pod, Zeroable};
use std::f32::consts::SQRT_2;
use std::ops::{Add, AddAssign, Mul, Sub, SubAssign};

/// The real parts lie apart from the imaginary ones.
#[derive(Debug, Clone, Copy, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct CLanes {
    pub re: Lanes,
    pub im: Lanes,
}

impl CLanes {
    pub const ZERO: Self = Self::real(Lanes::ZERO);

    #[inline(always)]
    pub const fn real(re: Lanes) -> Self {
        Self { re, im: Lanes::ZERO }
    }

    #[inline(always)]
    pub fn splat(value: Sample) -> Self {
        Self { re: Lanes::splat(value.re), im: Lanes::splat(value.im) }
    }

    #[inline(always)]
    pub fn load(samples: &[Sample; LANES]) -> Self {
        // As halves of words, or the compiler fetches some of the imaginary parts one by one.
        let words: &[[u8; 8]; LANES] = bytemuck::cast_ref(samples);
        let half = |i: usize, shift: u32| {
            f32::from_ne_bytes(((u64::from_le_bytes(words[i]) >> shift) as u32).to_le_bytes())
        };
        Self { re: Lanes::from_fn(|i| half(i, 0)), im: Lanes::from_fn(|i| half(i, 32)) }
    }

    #[inline(always)]
    pub fn store(self, samples: &mut [Sample; LANES]) {
        for (i, sample) in samples.iter_mut().enumerate() {
            *sample = self.get(i);
        }
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> Sample {
        Sample::new(self.re.0[lane], self.im.0[lane])
    }

    #[inline(always)]
    pub fn set(&mut self, lane: usize, value: Sample) {
        (self.re.0[lane], self.im.0[lane]) = (value.re, value.im);
    }

    /// exp(j·2π·turns), good to 1e-6.
    #[inline(always)]
    pub fn cis_turns(turns: Lanes) -> Self {
        Self::cis_turns_with(turns, Fma::NEVER)
    }

    #[inline(always)]
    pub fn cis_turns_with(turns: Lanes, fma: Fma) -> Self {
        // Chebyshev fits to √2 times the sine and cosine of half the angle, and then the double-angle rule.
        let turns = turns - turns.round();
        let x = turns * turns;
        let sin =
            fma.quartic(x, [4.442_883, -7.308_245_7, 3.606_354_2, -0.846_111_66, 0.109_824_516]) * turns;
        let cos = fma.quartic(x, [SQRT_2, -6.978_851, 5.739_460_5, -1.883_557_9, 0.310_688_02]);
        Self { re: fma.mul_add(-sin, sin, Lanes::ONE), im: sin * cos }
    }

    #[inline(always)]
    pub fn conj(self) -> Self {
        Self { re: self.re, im: -self.im }
    }

    #[inline(always)]
    pub fn norm_sqr(self) -> Lanes {
        self.re * self.re + self.im * self.im
    }

    #[inline(always)]
    pub fn sum(self) -> Sample {
        Sample::new(self.re.sum(), self.im.sum())
    }
}

impl Add for CLanes {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl Sub for CLanes {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl Mul for CLanes {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self { re: self.re * other.re - self.im * other.im, im: self.re * other.im + self.im * other.re }
    }
}

impl Mul<Sample> for CLanes {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Sample) -> Self {
        self * Self::splat(other)
    }
}

macro_rules! scaled_by {
    ($($real:ty),*) => {$(
        impl Mul<$real> for CLanes {
            type Output = Self;
            #[inline(always)]
            fn mul(self, gain: $real) -> Self {
                Self { re: self.re * gain, im: self.im * gain }
            }
        }
    )*};
}
scaled_by!(Lanes, f32);

macro_rules! accumulating {
    ($($vector:ty),*) => {$(
        impl AddAssign for $vector {
            #[inline(always)]
            fn add_assign(&mut self, other: Self) {
                *self = *self + other;
            }
        }
        impl SubAssign for $vector {
            #[inline(always)]
            fn sub_assign(&mut self, other: Self) {
                *self = *self - other;
            }
        }
    )*};
}
accumulating!(Lanes, CLanes);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_series_match_the_standard_library() {
        for step in -300..300 {
            let x = Lanes::from_fn(|i| (step * 16 + i as i32) as f32 * 0.0013);
            let positive = x.map(|x| (3.0 * x).exp());
            let (cis, ln) =
                crate::simd::vectorised!(|fma| (CLanes::cis_turns_with(x, fma), positive.ln(fma)));
            for i in 0..LANES {
                let (sin, cos) = (f64::from(x.0[i]) * std::f64::consts::TAU).sin_cos();
                assert!((cis.get(i) - Sample::new(cos as f32, sin as f32)).norm() < 2e-6);
                assert!((ln.0[i] - positive.0[i].ln()).abs() < 3e-6);
            }
        }
    }
}

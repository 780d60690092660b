//! Sixteen complex numbers that behave as one.

use super::{LANES, Lanes};
use crate::Sample;
use bytemuck::{Pod, Zeroable};
use std::f32::consts::PI;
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
        Self { re: Lanes::from_fn(|i| samples[i].re), im: Lanes::from_fn(|i| samples[i].im) }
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
        // Taylor series on half the angle, where they converge fast, then square.
        let half = (turns - turns.round()) * PI;
        let x = half * half;
        let sin = [-1.0 / 39_916_800.0, 1.0 / 362_880.0, -1.0 / 5040.0, 1.0 / 120.0, -1.0 / 6.0, 1.0];
        let cos = [-1.0 / 3_628_800.0, 1.0 / 40_320.0, -1.0 / 720.0, 1.0 / 24.0, -0.5, 1.0];
        let root = Self { re: x.polynomial(cos), im: half * x.polynomial(sin) };
        root * root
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
            let (cis, positive) = (CLanes::cis_turns(x), x.map(|x| (3.0 * x).exp()));
            for i in 0..LANES {
                let (sin, cos) = (f64::from(x.0[i]) * std::f64::consts::TAU).sin_cos();
                assert!((cis.get(i) - Sample::new(cos as f32, sin as f32)).norm() < 2e-6);
                assert!((positive.ln().0[i] - positive.0[i].ln()).abs() < 3e-6);
            }
        }
    }
}

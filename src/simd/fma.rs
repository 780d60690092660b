//! Multiplying and adding in one instruction, where there is one.

use super::{CLanes, Lanes, keep_loop_as_written};

/// Whether the instruction set fuses. `vectorised!` hands it to a kernel as a constant, so the
/// choice costs nothing there. Fused results round once, and so differ in the last bit.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Fma(bool);

impl Fma {
    #[cfg(target_arch = "x86_64")]
    pub const FUSED: Self = Self(true);
    /// For results that must be the same to the bit on every processor.
    pub const NEVER: Self = Self(false);
    /// For code that is compiled for every processor of the target.
    pub const PORTABLE: Self = Self(cfg!(target_arch = "aarch64"));

    /// a·b + `sum`.
    #[inline(always)]
    pub fn mul_add(self, a: Lanes, b: Lanes, sum: Lanes) -> Lanes {
        keep_loop_as_written();
        if self.0 { Lanes::from_fn(|i| a.0[i].mul_add(b.0[i], sum.0[i])) } else { a * b + sum }
    }

    #[inline(always)]
    pub fn product(self, a: CLanes, b: CLanes) -> CLanes {
        CLanes { re: self.mul_add(-a.im, b.im, a.re * b.re), im: self.mul_add(a.im, b.re, a.re * b.im) }
    }

    /// `sum` + a·b.
    #[inline(always)]
    pub fn add_product(self, sum: CLanes, a: CLanes, b: CLanes) -> CLanes {
        if !self.0 {
            return sum + a * b;
        }
        CLanes {
            re: self.mul_add(-a.im, b.im, self.mul_add(a.re, b.re, sum.re)),
            im: self.mul_add(a.im, b.re, self.mul_add(a.re, b.im, sum.im)),
        }
    }

    /// `sum` + a·`gain`.
    #[inline(always)]
    pub fn add_scaled(self, sum: CLanes, a: CLanes, gain: Lanes) -> CLanes {
        CLanes { re: self.mul_add(a.re, gain, sum.re), im: self.mul_add(a.im, gain, sum.im) }
    }

    /// `sum` + |a|².
    #[inline(always)]
    pub fn add_energy(self, sum: Lanes, a: CLanes) -> Lanes {
        self.mul_add(a.im, a.im, self.mul_add(a.re, a.re, sum))
    }

    /// Evaluates a polynomial, lowest power first, by Estrin's scheme: its two halves run side by side.
    #[inline(always)]
    pub(super) fn cubic(self, x: Lanes, [a, b, c, d]: [f32; 4]) -> Lanes {
        self.mul_add(x * x, self.line(x, c, d), self.line(x, a, b))
    }

    #[inline(always)]
    pub(super) fn quartic(self, x: Lanes, [a, b, c, d, e]: [f32; 5]) -> Lanes {
        self.mul_add(x * x, self.mul_add(x * x, Lanes::splat(e), self.line(x, c, d)), self.line(x, a, b))
    }

    #[inline(always)]
    fn line(self, x: Lanes, offset: f32, slope: f32) -> Lanes {
        self.mul_add(x, Lanes::splat(slope), Lanes::splat(offset))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Sample;

    #[test]
    fn fused_or_not_it_agrees_with_complex_arithmetic() {
        let [a, b, sum] = [(0.3, -1.7), (2.1, 0.9), (-0.4, 0.6)].map(|(re, im)| Sample::new(re, im));
        let [a_lanes, b_lanes, sums] = [a, b, sum].map(CLanes::splat);
        for fma in [Fma(true), Fma(false)] {
            for (ours, expected) in [
                (fma.product(a_lanes, b_lanes), a * b),
                (fma.add_product(sums, a_lanes, b_lanes), sum + a * b),
                (fma.add_scaled(sums, a_lanes, b_lanes.re), sum + a * b.re),
                (CLanes::real(fma.add_energy(sums.re, a_lanes)), (sum.re + a.norm_sqr()).into()),
            ] {
                assert!((ours.get(5) - expected).norm() < 1e-6, "{fma:?}");
            }
        }
    }
}

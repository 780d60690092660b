//! Gray-coded square QAM as in 802.11.
//!
//! Each axis has the levels ±1, ±3, …, ±(√M − 1), scaled to unit mean symbol energy. A symbol's
//! bits are those of I, then those of Q, most significant first.

use crate::simd::{CLanes, LANES, Lanes, keep_loop_as_written};
use serde::{Deserialize, Serialize};
use std::f32::consts::FRAC_1_SQRT_2;

/// A constellation.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "u32", into = "u32")]
#[non_exhaustive]
pub enum Qam {
    /// 2 points, on the real axis.
    Bpsk,
    /// 4 points.
    Qpsk,
    /// 16 points.
    Qam16,
    /// 64 points.
    Qam64,
    /// 256 points.
    Qam256,
    /// 1024 points.
    Qam1024,
}

impl Qam {
    pub(crate) const ALL: [Self; 6] =
        [Self::Bpsk, Self::Qpsk, Self::Qam16, Self::Qam64, Self::Qam256, Self::Qam1024];

    /// Bits per symbol.
    #[inline(always)]
    pub const fn bits(self) -> usize {
        [1, 2, 4, 6, 8, 10][self as usize]
    }

    #[inline(always)]
    pub(crate) const fn bits_per_axis(self) -> usize {
        self.bits().div_ceil(2)
    }

    #[inline(always)]
    pub(crate) const fn axes(self) -> usize {
        if matches!(self, Self::Bpsk) { 1 } else { 2 }
    }

    /// √M: the modulo folds each axis into ± this many levels.
    #[inline(always)]
    pub(super) const fn side(self) -> f32 {
        (1 << self.bits_per_axis()) as f32
    }

    /// Mean energy in squared levels, 2(M − 1)/3.
    #[inline(always)]
    pub(crate) const fn level_energy(self) -> f32 {
        [1.0, 2.0, 10.0, 42.0, 170.0, 682.0][self as usize]
    }

    /// The amplitude of level 1, which is one over the root of that energy.
    #[inline(always)]
    pub(crate) const fn unit(self) -> f32 {
        [1.0, FRAC_1_SQRT_2, 0.316_227_76, 0.154_303_35, 0.076_696_5, 0.038_291_98][self as usize]
    }

    /// The modulo folds each axis into ± this.
    pub(crate) fn fold_limit(self) -> f32 {
        self.side() * self.unit()
    }

    /// Maps one block of symbols. `sign(bit)` is +1 for a one and −1 for a zero; lanes where it
    /// is 0 stay empty.
    #[inline(always)]
    pub(crate) fn map(self, sign: impl Fn(usize) -> [i8; LANES]) -> CLanes {
        let mut axes = [Lanes::ZERO; 2];
        for (axis, amplitudes) in axes.iter_mut().enumerate().take(self.axes()) {
            let mut levels = [0; LANES];
            for bit in (0..self.bits_per_axis()).rev() {
                levels = mirror(levels, self.middle_level(bit), sign(axis * self.bits_per_axis() + bit));
            }
            *amplitudes = Lanes::from_fn(|i| levels[i].into()) * self.unit();
        }
        CLanes { re: axes[0], im: axes[1] }
    }

    /// The level about which a bit of an axis mirrors those that the later bits span.
    #[inline(always)]
    pub(crate) fn middle_level(self, bit: usize) -> i16 {
        1 << (self.bits_per_axis() - 1 - bit)
    }

    /// The point whose bits are those of `index`, the first lowest, in every lane.
    #[inline(always)]
    pub(crate) fn point(self, index: usize) -> CLanes {
        self.map(
            #[inline(always)]
            |bit| [(index >> bit & 1) as i8 * 2 - 1; LANES],
        )
    }
}

/// One step of the Gray code, which builds up the levels of an axis from zero and from its last bit.
#[inline(always)]
pub(crate) fn mirror(mut levels: [i16; LANES], middle_level: i16, signs: [i8; LANES]) -> [i16; LANES] {
    keep_loop_as_written();
    for i in 0..LANES {
        levels[i] = middle_level.wrapping_sub(levels[i]).wrapping_mul(signs[i].into());
    }
    levels
}

impl From<Qam> for u32 {
    fn from(qam: Qam) -> Self {
        1 << qam.bits()
    }
}

impl TryFrom<u32> for Qam {
    type Error = String;
    fn try_from(points: u32) -> Result<Self, String> {
        let found = Self::ALL.into_iter().find(|&qam| u32::from(qam) == points);
        found.ok_or_else(|| format!("there is no {points}-QAM; use 2, 4, 16, 64, 256 or 1024"))
    }
}

impl std::fmt::Display for Qam {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Bpsk => f.pad("BPSK"),
            Self::Qpsk => f.pad("QPSK"),
            _ => f.pad(&format!("{}-QAM", u32::from(*self))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Sample;
    use crate::dsp::Slicer;

    fn point(qam: Qam, word: usize) -> Sample {
        qam.map(|bit| [if word >> (qam.bits() - 1 - bit) & 1 == 1 { 1 } else { -1 }; LANES]).get(0)
    }

    #[test]
    fn levels_follow_the_802_11_table_with_unit_energy() {
        let levels = [0b000, 0b001, 0b011, 0b010, 0b110, 0b111, 0b101, 0b100]
            .map(|word| (point(Qam::Qam64, word << 3).re * 42f32.sqrt()).round());
        assert_eq!(levels, [-7.0, -5.0, -3.0, -1.0, 1.0, 3.0, 5.0, 7.0]);
        for qam in Qam::ALL {
            let points = 1 << qam.bits();
            let energy: f32 = (0..points).map(|word| point(qam, word).norm_sqr()).sum();
            assert!((energy / points as f32 - 1.0).abs() < 1e-5, "{qam}");
        }
    }

    #[test]
    fn soft_bits_agree_with_a_search_of_the_extended_constellation() {
        for (qam, folded) in Qam::ALL.into_iter().flat_map(|qam| [(qam, false), (qam, true)]) {
            let (slicer, period) = (Slicer::new(qam, |_| folded), 2.0 * qam.side() * qam.unit());
            let copies = if folded { -3..=3 } else { 0..=0 };
            for step in -200..200 {
                let z = Sample::new(step as f32 * 0.0171 + 0.003, 0.4);
                let nearest = |bit: usize, value: usize| {
                    let words =
                        (0..1 << qam.bits()).filter(|word| word >> (qam.bits() - 1 - bit) & 1 == value);
                    let lattice =
                        words.flat_map(|w| copies.clone().map(move |q| point(qam, w).re + q as f32 * period));
                    lattice.map(|re| (z.re - re).powi(2)).fold(f32::MAX, f32::min)
                };
                slicer.soft_bits(CLanes::splat(z), slicer.confidence(Lanes::ONE), |bit, llr| {
                    if bit < qam.bits_per_axis() {
                        // Exact max-log within a level of the boundary, and never more sure beyond.
                        let (ours, exact) = (llr.0[0], nearest(bit, 0) - nearest(bit, 1));
                        let near = exact.abs() < 8.0 / qam.level_energy();
                        assert!(ours * exact >= 0.0 && ours.abs() < exact.abs() + 1e-4, "{qam} {z}");
                        assert!(!near || (ours - exact).abs() < 1e-4, "{qam} {z}: {ours} against {exact}");
                    }
                });
            }
        }
    }
}

//! Gray-coded square QAM as in 802.11, the THP modulo, and soft slicing with or without it.
//!
//! Each axis has the levels ±1, ±3, …, ±(√M − 1), scaled to unit mean symbol energy. A symbol's
//! bits are those of I, then those of Q, most significant first.

use crate::simd::{CLanes, LANES, Lanes};
use serde::{Deserialize, Serialize};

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
}

impl Qam {
    pub(crate) const ALL: [Self; 5] = [Self::Bpsk, Self::Qpsk, Self::Qam16, Self::Qam64, Self::Qam256];

    /// Bits per symbol.
    #[inline(always)]
    pub const fn bits(self) -> usize {
        [1, 2, 4, 6, 8][self as usize]
    }

    #[inline(always)]
    const fn bits_per_axis(self) -> usize {
        self.bits().div_ceil(2)
    }

    /// √M: the modulo folds each axis into ± this many levels.
    #[inline(always)]
    const fn side(self) -> f32 {
        (1 << self.bits_per_axis()) as f32
    }

    /// Mean energy in squared levels, 2(M − 1)/3.
    #[inline(always)]
    pub(crate) const fn level_energy(self) -> f32 {
        [1.0, 2.0, 10.0, 42.0, 170.0][self as usize]
    }

    /// The amplitude of level 1.
    #[inline(always)]
    pub(crate) fn unit(self) -> f32 {
        self.level_energy().sqrt().recip()
    }

    /// The modulo folds each axis into ± this.
    pub(crate) fn fold_limit(self) -> f32 {
        self.side() * self.unit()
    }

    /// Maps one block of symbols. `sign(bit)` is +1 for a one and −1 for a zero; lanes where it
    /// is 0 stay empty.
    #[inline(always)]
    pub(crate) fn map(self, sign: impl Fn(usize) -> [i8; LANES]) -> CLanes {
        let per_axis = self.bits_per_axis();
        let mut axes = [Lanes::ZERO; 2];
        for (axis, level) in axes.iter_mut().enumerate().take(self.bits() / per_axis) {
            // Gray code: each bit mirrors the levels that the bits below it span.
            let mut magnitude = Lanes::ONE;
            for bit in (0..per_axis).rev() {
                let signs = sign(axis * per_axis + bit);
                *level = magnitude * Lanes::from_fn(|i| signs[i].into());
                magnitude = Lanes::splat((1 << (per_axis - bit)) as f32) - *level;
            }
        }
        CLanes { re: axes[0], im: axes[1] } * self.unit()
    }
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
        found.ok_or_else(|| format!("there is no {points}-QAM; use 2, 4, 16, 64 or 256"))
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

/// The modulo 2√M of Fu 2007 (10), with its own period in each lane. The default folds nothing.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Modulo {
    period: Lanes,
    inverse_period: Lanes,
    /// 1 for BPSK, whose Q axis carries nothing and so need not be sent at all.
    idle_q: Lanes,
}

impl Modulo {
    /// Makes `lane` fold to suit `qam`.
    pub fn enable(&mut self, lane: usize, qam: Qam) {
        let period = 2.0 * qam.fold_limit();
        (self.period.0[lane], self.inverse_period.0[lane]) = (period, period.recip());
        self.idle_q.0[lane] = f32::from(qam == Qam::Bpsk);
    }

    #[inline(always)]
    pub fn fold(&self, z: CLanes) -> CLanes {
        let re = z.re - (z.re * self.inverse_period).round() * self.period;
        let im = z.im - (z.im * self.inverse_period).round() * self.period;
        CLanes { re, im: im - im * self.idle_q }
    }
}

/// Slices one block of equalised symbols, modulo the period in the lanes that were folded.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Slicer {
    qam: Qam,
    /// The period in levels where folded; elsewhere, so long that nothing folds.
    period: Lanes,
    inverse_period: Lanes,
}

impl Slicer {
    const UNFOLDED_PERIOD: f32 = 1e6;

    pub fn new(qam: Qam, is_folded: impl Fn(usize) -> bool) -> Self {
        let period = Lanes::from_fn(|i| if is_folded(i) { 2.0 * qam.side() } else { Self::UNFOLDED_PERIOD });
        Self { qam, period, inverse_period: Lanes::ONE / period }
    }

    pub fn qam(&self) -> Qam {
        self.qam
    }

    /// The log-likelihood ratio, in nats, of a symbol on a level next to a decision boundary.
    #[inline(always)]
    pub fn confidence(&self, snr: Lanes) -> Lanes {
        snr * (4.0 / self.qam.level_energy())
    }

    /// Gives `emit(bit, llr)` for each bit: positive for a one, and in proportion to the distance
    /// from the nearest boundary of that bit.
    #[inline(always)]
    pub fn soft_bits(&self, z: CLanes, confidence: Lanes, mut emit: impl FnMut(usize, Lanes)) {
        let per_axis = self.qam.bits_per_axis();
        let z = self.folded_levels(z);
        for (axis, level) in [z.re, z.im].into_iter().enumerate().take(self.qam.bits() / per_axis) {
            // The modulo joins the outermost levels, which gives the sign a second boundary.
            let to_boundary = level.abs().min(self.period * 0.5 - level.abs());
            emit(axis * per_axis, to_boundary.copysign(level) * confidence);
            let mut distance = level;
            for bit in 1..per_axis {
                distance = Lanes::splat((1 << (per_axis - bit)) as f32) - distance.abs();
                emit(axis * per_axis + bit, distance * confidence);
            }
        }
    }

    /// The symbols after the modulo.
    #[inline(always)]
    pub fn fold(&self, z: CLanes) -> CLanes {
        self.folded_levels(z) * self.qam.unit()
    }

    /// The nearest point of the constellation.
    #[inline(always)]
    pub fn decide(&self, z: CLanes) -> CLanes {
        let point = self.fold(z) - self.error(z);
        if self.qam == Qam::Bpsk { CLanes::real(point.re) } else { point }
    }

    /// The offset of each symbol from the nearest point of its constellation.
    #[inline(always)]
    pub fn error(&self, z: CLanes) -> CLanes {
        let (z, outermost) = (self.folded_levels(z), self.qam.side() - 1.0);
        let re = z.re - (((z.re - 1.0) * 0.5).round() * 2.0 + 1.0).clamp(outermost);
        let im = z.im - (((z.im - 1.0) * 0.5).round() * 2.0 + 1.0).clamp(outermost);
        // BPSK leaves Q to whatever the precoder did not cancel, so no error can be seen there.
        CLanes { re, im: if self.qam == Qam::Bpsk { Lanes::ZERO } else { im } } * self.qam.unit()
    }

    #[inline(always)]
    fn folded_levels(&self, z: CLanes) -> CLanes {
        let z = z * self.qam.level_energy().sqrt();
        let re = z.re - (z.re * self.inverse_period).round() * self.period;
        let im = z.im - (z.im * self.inverse_period).round() * self.period;
        CLanes { re, im }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Sample;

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

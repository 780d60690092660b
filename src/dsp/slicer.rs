//! The THP modulo, and soft slicing with or without it.

use super::Qam;
use crate::simd::{CLanes, Lanes};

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

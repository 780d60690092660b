//! The THP modulo, and soft slicing with or without it.

use super::Qam;
use crate::simd::{CLanes, Fma, LANES, Lanes};

const MAX_AXIS_BITS: usize = Qam::Qam1024.bits_per_axis();

/// For each bit of an axis, the most significant first.
type Confidences = [Lanes; MAX_AXIS_BITS];

/// The modulo 2√M of Fu 2007 (10), with its own period in each lane. The default folds nothing.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Modulo {
    period: Lanes,
    inverse_period: Lanes,
    /// 1 for BPSK, whose Q axis carries nothing and so need not be sent at all.
    idle_q: Lanes,
}

impl Modulo {
    /// Folds every lane to suit `qam`.
    pub fn of(qam: Qam) -> Self {
        Self::new(Lanes::splat(2.0 * qam.fold_limit()))
    }

    /// Each lane has twice the [`Qam::fold_limit`] of its constellation, or 0 if it does not fold.
    #[inline(always)]
    pub fn new(period: Lanes) -> Self {
        Self {
            period,
            inverse_period: period.map(|period| if period > 0.0 { period.recip() } else { 0.0 }),
            idle_q: period.map(|period| if period == 2.0 * Qam::Bpsk.fold_limit() { 1.0 } else { 0.0 }),
        }
    }

    /// Whether it does in any lane.
    #[inline(always)]
    pub fn folds(&self) -> bool {
        self.period != Lanes::ZERO
    }

    #[inline(always)]
    pub fn fold(&self, z: CLanes) -> CLanes {
        self.fold_with(z, Fma::NEVER)
    }

    #[inline(always)]
    pub fn fold_with(&self, z: CLanes, fma: Fma) -> CLanes {
        let im = z.im.remainder(self.period, self.inverse_period, fma);
        CLanes {
            re: z.re.remainder(self.period, self.inverse_period, fma),
            im: fma.mul_add(-im, self.idle_q, im),
        }
    }

    /// The step from `folded` to the next shortest value that the receiver's modulo takes for the same.
    #[inline(always)]
    pub fn to_runner_up(self, folded: CLanes) -> CLanes {
        let lead = folded.re.abs() - folded.im.abs();
        CLanes {
            re: lead.zip(self.period.copysign(-folded.re), |lead, step| if lead > 0.0 { step } else { 0.0 }),
            im: lead.zip(self.period.copysign(-folded.im), |lead, step| if lead > 0.0 { 0.0 } else { step }),
        }
    }
}

/// Slices one block of equalised symbols, modulo the period in the lanes that were folded.
/// Each lane has its own constellation.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Slicer {
    widest: Qam,
    /// The mean energy in squared levels, its root, and the amplitude of level 1.
    level_energy: Lanes,
    per_unit: Lanes,
    unit: Lanes,
    /// √M.
    side: Lanes,
    /// The level beyond which there is none; infinite where folded, since the points then repeat.
    outermost: Lanes,
    /// 0 for BPSK, which leaves Q to whatever the precoder did not cancel; else 1.
    uses_q: Lanes,
    /// The period in levels where folded; elsewhere, so long that nothing folds.
    period: Lanes,
    inverse_period: Lanes,
}

impl Slicer {
    const UNFOLDED_PERIOD: f32 = 1e6;

    #[inline(always)]
    pub fn new(qam: Qam, is_folded: impl Fn(usize) -> bool) -> Self {
        Self::mixed(qam, [qam; LANES], is_folded)
    }

    /// Soft bits come in the planes of `widest`, of which a smaller constellation fills the most
    /// significant on each axis.
    #[inline(always)]
    pub fn mixed(widest: Qam, qams: [Qam; LANES], is_folded: impl Fn(usize) -> bool) -> Self {
        let (level_energy, side) =
            (Lanes::from_fn(|i| qams[i].level_energy()), Lanes::from_fn(|i| qams[i].side()));
        let period = Lanes::from_fn(|i| if is_folded(i) { 2.0 * side.0[i] } else { Self::UNFOLDED_PERIOD });
        Self {
            widest,
            level_energy,
            per_unit: level_energy.sqrt(),
            unit: Lanes::ONE / level_energy.sqrt(),
            side,
            outermost: period
                .zip(side, |period, side| if period > 2.0 * side { side - 1.0 } else { f32::INFINITY }),
            uses_q: Lanes::from_fn(|i| f32::from(qams[i] != Qam::Bpsk)),
            period,
            inverse_period: Lanes::ONE / period,
        }
    }

    /// The widest constellation of any lane.
    pub fn qam(&self) -> Qam {
        self.widest
    }

    /// The amplitude of level 1, and its inverse.
    #[inline(always)]
    pub fn unit(&self) -> (Lanes, Lanes) {
        (self.unit, self.per_unit)
    }

    /// The axes on which an error can be seen: 1 or 2.
    #[inline(always)]
    pub fn axes(&self) -> Lanes {
        self.uses_q + 1.0
    }

    /// The log-likelihood ratio, in nats, of a symbol on a level next to a decision boundary.
    #[inline(always)]
    pub fn confidence(&self, snr: Lanes) -> Lanes {
        snr * (Lanes::splat(4.0) / self.level_energy)
    }

    /// Gives `emit(bit, llr)` for each bit: positive for a one, and in proportion to the distance
    /// from the nearest boundary of that bit. That is the max-log rule near the boundary.
    #[inline(always)]
    pub fn soft_bits(&self, z: CLanes, confidence: Lanes, emit: impl FnMut(usize, Lanes)) {
        self.weighted_soft_bits(z, &[confidence; MAX_AXIS_BITS], emit);
    }

    /// The same with a confidence for each bit of an axis.
    #[inline(always)]
    pub fn weighted_soft_bits(
        &self,
        z: CLanes,
        confidences: &Confidences,
        mut emit: impl FnMut(usize, Lanes),
    ) {
        let per_axis = self.widest.bits_per_axis();
        let z = self.folded_levels(z);
        for (axis, level) in [z.re, z.im].into_iter().enumerate().take(self.widest.axes()) {
            // The modulo joins the outermost levels, which gives the sign a second boundary.
            let to_boundary = level.abs().min(self.period * 0.5 - level.abs());
            emit(axis * per_axis, to_boundary.copysign(level) * confidences[0]);
            let (mut distance, mut boundary) = (level, self.side);
            for (bit, &confidence) in (1..).zip(&confidences[1..per_axis]) {
                boundary = boundary * 0.5;
                distance = boundary - distance.abs();
                emit(axis * per_axis + bit, distance * confidence);
            }
        }
    }

    /// Confidences that make the soft bits true probabilities at a low SNR too.
    ///
    /// A bit whose boundaries recur every h levels is blurred once the noise reaches from one to
    /// the next, which max-log overlooks. The exact ratio then falls with u = confidence·h², about
    /// as u³/(u³ + 90).
    #[inline(always)]
    pub fn calibrated(&self, confidence: Lanes) -> Confidences {
        let mut confidences = [confidence; MAX_AXIS_BITS];
        for (bit, confidence) in confidences.iter_mut().enumerate() {
            // Without the modulo the first two bits of an axis do not recur.
            let spacing = if bit < 2 { self.period * 0.5 } else { self.side * (2.0 / (1 << bit) as f32) };
            let u = (*confidence * spacing * spacing).min(Lanes::splat(1e3));
            *confidence = *confidence * (u * u * u) / (u * u * u + 90.0);
        }
        confidences
    }

    /// The symbols after the modulo.
    #[inline(always)]
    pub fn fold(&self, z: CLanes) -> CLanes {
        self.folded_levels(z) * self.unit
    }

    /// The nearest point of the constellation.
    #[inline(always)]
    pub fn decide(&self, z: CLanes) -> CLanes {
        let point = self.fold(z) - self.error(z);
        CLanes { re: point.re, im: point.im * self.uses_q }
    }

    /// The offset of each symbol from the nearest point of its constellation.
    #[inline(always)]
    pub fn error(&self, z: CLanes) -> CLanes {
        self.level_error(z * self.per_unit) * self.unit
    }

    /// The same in levels. A folded constellation has a point at every odd level, so it takes no modulo.
    #[inline(always)]
    pub fn level_error(&self, levels: CLanes) -> CLanes {
        let (lowest, highest) = (-self.outermost - 1.0, self.outermost - 1.0);
        let (re, im) = (levels.re - 1.0, levels.im - 1.0);
        CLanes {
            re: re - re.round_to_even().max(lowest).min(highest),
            im: (im - im.round_to_even().max(lowest).min(highest)) * self.uses_q,
        }
    }

    #[inline(always)]
    fn folded_levels(&self, z: CLanes) -> CLanes {
        let z = z * self.per_unit;
        CLanes {
            re: z.re.remainder(self.period, self.inverse_period, Fma::NEVER),
            im: z.im.remainder(self.period, self.inverse_period, Fma::NEVER),
        }
    }
}

//! What LDPC can carry at an SNR.
//!
//! A long block decodes when the mean mutual information of its coded bits is a little above its
//! rate, whatever fading and constellations lie behind that mean. The information is tabulated
//! from the receiver's own soft bits, so it includes the modulo's loss and their approximations.

use crate::dsp::{Qam, Slicer};
use crate::simd::{CLanes, Fma, LANES, Lanes};
use std::f32::consts::{LN_2, LN_10};
use std::sync::LazyLock;

/// The tables have a point at each decibel from here.
const LOWEST_DB: f32 = -16.0;
const POINTS: usize = 61;

/// The mean information at which a tenth of the longest blocks fail, and their code rate. Measured
/// with 256-QAM over Rayleigh fading.
const THRESHOLDS: [(f32, f32); 9] = [
    (0.0, 0.0),
    (0.24, 0.2),
    (0.365, 1.0 / 3.0),
    (0.536, 0.5),
    (0.699, 2.0 / 3.0),
    (0.78, 0.75),
    (0.858, 5.0 / 6.0),
    (0.941, 0.92),
    (0.96, 0.93),
];

/// Where the modulo gains next to nothing on paper, it loses on the air: a folded layer suffers more
/// from the receiver's errors, and from sharing one code rate with the rest of the band.
const FOLDING_HANDICAP_DB: f32 = 0.6;

/// Bits per symbol against the SNR.
type Curve = [f32; POINTS];

pub(super) struct Information {
    /// Unfolded and folded, for each constellation.
    mutual: [[Curve; Qam::ALL.len()]; 2],
    /// The data bits under the best constellation, counting the energy that folding adds.
    carried: [Curve; 2],
}

pub(super) static INFORMATION: LazyLock<Information> = LazyLock::new(|| {
    let snr = |point: usize| 10f32.powf((LOWEST_DB + point as f32) / 10.0);
    let curve = |qam, is_folded| std::array::from_fn(|point| mutual_information(qam, is_folded, snr(point)));
    let mutual = [false, true].map(|is_folded| Qam::ALL.map(|qam| curve(qam, is_folded)));
    let mut information = Information { mutual, carried: [[0.0; POINTS]; 2] };
    information.carried = [false, true].map(|is_folded| {
        let handicap_db = if is_folded { FOLDING_HANDICAP_DB } else { 0.0 };
        std::array::from_fn(|point| {
            let carried = |qam: Qam| {
                let mutual =
                    information.at_equal_power(qam, is_folded, LOWEST_DB + point as f32 - handicap_db);
                code_rate(mutual / qam.bits() as f32) * qam.bits() as f32
            };
            Qam::ALL.map(carried).into_iter().fold(0.0, f32::max)
        })
    });
    information
});

impl Information {
    /// The mutual information of a symbol, in bits.
    pub fn mutual(&self, qam: Qam, is_folded: bool, snr_db: f32) -> f32 {
        interpolate(&self.mutual[usize::from(is_folded)][qam as usize], snr_db)
    }

    /// The same if a folded symbol had to make do with the energy of an unfolded one.
    pub fn at_equal_power(&self, qam: Qam, is_folded: bool, snr_db: f32) -> f32 {
        // 10·log10 of M/(M − 1), where BPSK counts as one axis of QPSK.
        const FOLDING_DB: [f32; 6] = [1.249, 1.249, 0.280, 0.068, 0.017, 0.004];
        self.mutual(qam, is_folded, snr_db - if is_folded { FOLDING_DB[qam as usize] } else { 0.0 })
    }

    /// The data bits that a symbol can carry.
    pub fn carried(&self, is_folded: bool, snr_db: f32) -> f32 {
        interpolate(&self.carried[usize::from(is_folded)], snr_db)
    }
}

/// The rate for long blocks whose bits have this mean information.
pub(super) fn code_rate(information: f32) -> f32 {
    let above =
        THRESHOLDS.partition_point(|&(threshold, _)| threshold < information).clamp(1, THRESHOLDS.len() - 1);
    let ((low, low_rate), (high, high_rate)) = (THRESHOLDS[above - 1], THRESHOLDS[above]);
    low_rate + (high_rate - low_rate) * ((information - low) / (high - low)).min(1.0)
}

#[inline(always)]
pub(super) fn decibels(snr: Lanes) -> Lanes {
    snr.max(Lanes::splat(1e-9)).min(Lanes::splat(1e9)).ln(Fma::NEVER) * (10.0 / LN_10)
}

fn interpolate(curve: &Curve, snr_db: f32) -> f32 {
    let place = (snr_db - LOWEST_DB).min((POINTS - 1) as f32 - 1e-3);
    if place < 0.0 {
        // So that even hopeless choices stay in order.
        return curve[0] / (1.0 - place);
    }
    let below = place as usize;
    curve[below] + (curve[below + 1] - curve[below]) * (place - below as f32)
}

/// Σ over the bits of 1 − E[log2(1 + exp(−sign·llr))], by the trapezium rule over the noise.
fn mutual_information(qam: Qam, is_folded: bool, snr: f32) -> f32 {
    let slicer = Slicer::new(qam, |_| is_folded);
    let (confidences, per_axis) =
        (slicer.calibrated(slicer.confidence(Lanes::splat(snr))), qam.bits_per_axis());
    let (mut loss, mut weights) = (0.0, 0.0);
    // By symmetry the positive levels of I stand for all.
    for level in (1..1 << per_axis).step_by(2) {
        let (point, mut signs) = (Lanes::splat(level as f32 * qam.unit()), [0.0; 16]);
        slicer.soft_bits(CLanes::real(point), Lanes::ONE, |bit, llr| signs[bit] = llr.0[0].signum());
        for half in [-1.0, 1.0] {
            let deviations = Lanes::from_fn(|i| half * (i as f32 + 0.5) * 4.5 / LANES as f32);
            let weight = deviations.map(|x| (-0.5 * x * x).exp());
            weights += weight.sum();
            slicer.weighted_soft_bits(
                CLanes::real(point + deviations * (0.5 / snr).sqrt()),
                &confidences,
                |bit, llr| {
                    if bit < per_axis {
                        loss += ((llr * -signs[bit]).map(|x| if x < -12.0 { 0.0 } else { x.exp().ln_1p() })
                            * weight)
                            .sum();
                    }
                },
            );
        }
    }
    (qam.bits() as f32 * (1.0 - loss / (LN_2 * weights * per_axis as f32))).max(1e-3 * snr.min(1.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The exact bit-wise information of one axis, from the densities alone.
    fn exact(qam: Qam, is_folded: bool, snr: f64) -> f64 {
        let side = 1_i32 << qam.bits_per_axis();
        let variance = f64::from(qam.level_energy()) / (2.0 * snr);
        let reach = if is_folded { f64::from(side) } else { f64::from(side) + 8.0 * variance.sqrt() };
        let (steps, mut loss) = (1500, 0.0);
        for step in 0..steps {
            let y = reach * ((2 * step + 1) as f64 / steps as f64 - 1.0);
            let density = |index: i32| -> f64 {
                let copies = if is_folded { -6..=6 } else { 0..=0 };
                let miss = |copy: i32| y - f64::from(2 * index + 1 - side + 2 * side * copy);
                copies.map(|copy| (-miss(copy).powi(2) / (2.0 * variance)).exp()).sum()
            };
            let densities: Vec<_> = (0..side).map(density).collect();
            for bit in 0..qam.bits_per_axis() {
                let mut sums = [1e-300; 2];
                (0..side as usize)
                    .for_each(|index| sums[(index ^ index >> 1) >> bit & 1] += densities[index]);
                loss += sums.map(|sum| sum * ((sums[0] + sums[1]) / sum).log2()).iter().sum::<f64>();
            }
        }
        let loss =
            loss * 2.0 * reach / steps as f64 / (f64::from(side) * (std::f64::consts::TAU * variance).sqrt());
        2.0 * (qam.bits_per_axis() as f64 - loss)
    }

    /// Soft bits that were too sure or too shy would lose information.
    #[test]
    fn our_soft_bits_keep_all_but_a_little_of_the_exact_information() {
        for (qam, lowest_db) in
            [(Qam::Qpsk, 0), (Qam::Qam16, 6), (Qam::Qam64, 12), (Qam::Qam256, 18), (Qam::Qam1024, 24)]
        {
            for (is_folded, snr_db) in
                [false, true].into_iter().flat_map(|folded| [0, 3, 6].map(|up| (folded, lowest_db + up)))
            {
                let ours = f64::from(INFORMATION.mutual(qam, is_folded, snr_db as f32));
                let exact = exact(qam, is_folded, crate::dsp::from_db(snr_db.into()));
                assert!(
                    (-0.01 * exact.max(3.0)..0.005).contains(&(ours - exact)),
                    "{qam} at {snr_db} dB, folded {is_folded}: {ours} against {exact}"
                );
            }
        }
    }
}

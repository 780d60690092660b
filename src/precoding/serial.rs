//! Single-carrier THP and the decision-feedback equaliser, with the finite MMSE filters of Liavas.
//!
//! The feedforward filter shapes the channel into a delay and the monic feedback filter b(z).
//! THP removes b(z) at the transmitter; the equaliser removes it with its own decisions.

use crate::Sample;
use crate::dsp::{Antennas, Complex, Modulo, Qam, Slicer, narrow, widen};
use crate::simd::{CLanes, vectorised};
use nalgebra::{SMatrix, SVector};

/// Taps of b(z): its leading 1, and N_b = 7 as in the paper.
pub(crate) const FEEDBACK_TAPS: usize = 8;

/// b(z).
pub(crate) type Feedback = [Sample; FEEDBACK_TAPS];

pub(super) fn needs_one_antenna(antennas: &Antennas) -> Option<&'static str> {
    (antennas.tx > 1 || antennas.rx > 1).then_some("one antenna at each end")
}

/// The energy that THP sends for symbols of unit energy: it fills the square of the modulo evenly.
pub(crate) fn folded_energy(qam: Qam) -> f32 {
    let points = u32::from(qam).max(4) as f32;
    points / (points - 1.0)
}

/// The cost (2) of a pair of filters over one channel, with `FORWARD` taps in w(z).
pub(crate) struct Cost<const FORWARD: usize> {
    /// The columns of the convolution matrix H that b(z) covers.
    covered: SMatrix<Complex, FORWARD, FEEDBACK_TAPS>,
    /// The same columns of (H·Hᴴ + λ·I)⁻¹·H.
    solved: SMatrix<Complex, FORWARD, FEEDBACK_TAPS>,
}

impl<const FORWARD: usize> Cost<FORWARD> {
    /// `loading` is the noise variance over the energy sent, and `delay` is Δ. The Bayesian cost
    /// (III-B) takes the expected `taps`, and adds their summed variance to the loading.
    pub fn new(taps: &[Sample], loading: f32, delay: usize) -> Self {
        let covered = SMatrix::from_fn(|row, column| {
            (delay + column)
                .checked_sub(row)
                .and_then(|tap| taps.get(tap).copied())
                .map_or(Complex::ZERO, widen)
        });
        let mut lags: [Complex; FORWARD] = std::array::from_fn(|lag| {
            taps.iter().skip(lag).zip(taps).map(|(&late, &early)| widen(late) * widen(early).conj()).sum()
        });
        lags[0] += f64::from(loading) + 1e-9 * lags[0].re + 1e-30;
        let gram =
            SMatrix::<_, FORWARD, FORWARD>::from_fn(
                |i, j| if j >= i { lags[j - i] } else { lags[i - j].conj() },
            );
        Self { covered, solved: gram.cholesky().map_or_else(SMatrix::zeros, |gram| gram.solve(&covered)) }
    }

    /// The best b(z), which is R_Δ⁻¹·e₁ scaled (II-B), and its mean squared error over the energy sent.
    pub fn feedback(&self) -> (Feedback, f32) {
        let mut b = SVector::<_, FEEDBACK_TAPS>::from_fn(|i, _| Complex::from(f64::from(i == 0)));
        if let Some(error) = (SMatrix::identity() - self.covered.ad_mul(&self.solved)).cholesky() {
            error.solve_mut(&mut b);
        }
        (std::array::from_fn(|tap| narrow(b[tap].conj() / b[0].re)), b[0].re.recip() as f32)
    }

    /// The best w(z) to go with a given b(z).
    pub fn feedforward(&self, feedback: &Feedback) -> [Sample; FORWARD] {
        let w = self.solved * SVector::from(feedback.map(|tap| widen(tap).conj()));
        std::array::from_fn(|tap| narrow(w[tap].conj()))
    }
}

/// Sample `index` of the convolution of `taps` with a `signal` that is zero outside its length.
#[inline(always)]
pub(crate) fn convolved(taps: &[Sample], signal: &[Sample], index: usize) -> Sample {
    let skipped = (index + 1).saturating_sub(signal.len());
    let recent = signal[..index + 1 - skipped].iter().rev();
    taps.iter().skip(skipped).zip(recent).map(|(tap, value)| tap * value).sum()
}

/// Runs the THP loop in place over the `symbols` from `first` on. Those before are its state.
pub(crate) fn precode(feedback: &Feedback, qam: Qam, first: usize, symbols: &mut [Sample]) {
    let modulo = Modulo::of(qam);
    vectorised!(for index in first..symbols.len() {
        let value = symbols[index] - convolved(feedback, &symbols[..index], index);
        symbols[index] = modulo.fold(CLanes::splat(value)).get(0);
    });
}

/// Subtracts from `filtered` what the earlier `decisions`, right or wrong, put into it.
pub(crate) fn feed_back_decisions(
    feedback: &Feedback,
    qam: Qam,
    filtered: &mut [Sample],
    decisions: &mut Vec<Sample>,
) {
    let slicer = Slicer::new(qam, |_| false);
    vectorised!(for value in filtered {
        *value -= convolved(feedback, decisions, decisions.len());
        decisions.push(slicer.decide(CLanes::splat(*value)).get(0));
    });
}

//! Single-carrier THP and the decision-feedback equaliser, with the finite MMSE filters of Liavas.
//!
//! The feedforward filter shapes the channel into a delay and the monic feedback filter b(z).
//! THP removes b(z) at the transmitter; the equaliser removes it with its own decisions.

use super::Antennas;
use crate::Sample;
use crate::dsp::{Complex, Modulo, Qam, Slicer};
use crate::simd::{CLanes, vectorised};
use nalgebra::{DMatrix, DVector};

pub(super) fn needs_one_antenna(antennas: &Antennas) -> Option<&'static str> {
    (antennas.tx > 1 || antennas.rx > 1).then_some("one antenna at each end")
}

/// The sizes of the filters, in symbols.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Lengths {
    /// N_f.
    pub feedforward: usize,
    /// N_b, which leaves out the leading 1.
    pub feedback: usize,
    /// Δ.
    pub delay: usize,
}

/// The energy that THP sends for symbols of unit energy: it fills the square of the modulo evenly.
pub(crate) fn folded_energy(qam: Qam) -> f32 {
    let points = u32::from(qam).max(4) as f32;
    points / (points - 1.0)
}

/// The cost (2) of a pair of filters over one channel.
pub(crate) struct Cost {
    lengths: Lengths,
    /// H, the convolution with the channel.
    convolution: DMatrix<Complex>,
    /// (H·Hᴴ + λ·I)⁻¹·H.
    solved: DMatrix<Complex>,
}

impl Cost {
    /// `loading` is the noise variance over the energy sent. The Bayesian cost (III-B) takes the
    /// expected `taps`, and adds their summed variance to it.
    pub fn new(taps: &[Sample], loading: f32, lengths: Lengths) -> Self {
        let span = (lengths.feedforward + taps.len()).max(lengths.delay + lengths.feedback + 1);
        let convolution = DMatrix::from_fn(lengths.feedforward, span, |row, column| {
            column.checked_sub(row).and_then(|delay| taps.get(delay)).map_or(Complex::ZERO, widened)
        });
        let mut gram = &convolution * convolution.adjoint();
        let loading = f64::from(loading) + 1e-9 * gram[(0, 0)].re + 1e-30;
        (0..lengths.feedforward).for_each(|i| gram[(i, i)] += loading);
        let solved = gram.cholesky().map_or_else(|| convolution.scale(0.0), |gram| gram.solve(&convolution));
        Self { lengths, convolution, solved }
    }

    /// The best b(z), from its leading 1 on: R_Δ⁻¹·e₁, scaled (II-B).
    pub fn feedback(&self) -> Vec<Sample> {
        let (delay, count) = (self.lengths.delay, self.lengths.feedback + 1);
        let reached = self.convolution.columns(delay, count).ad_mul(&self.solved.columns(delay, count));
        let mut b = DVector::from_fn(count, |i, _| Complex::from(f64::from(i == 0)));
        if let Some(error) = (DMatrix::identity(count, count) - reached).cholesky() {
            error.solve_mut(&mut b);
        }
        b.iter().map(|tap| narrowed(tap.conj() / b[0].re)).collect()
    }

    /// The best w(z) to go with a given b(z).
    pub fn feedforward(&self, feedback: &[Sample]) -> Vec<Sample> {
        let b = DVector::from_iterator(feedback.len(), feedback.iter().map(|tap| widened(tap).conj()));
        let w = self.solved.columns(self.lengths.delay, feedback.len()) * b;
        w.iter().map(|tap| narrowed(tap.conj())).collect()
    }
}

fn widened(value: &Sample) -> Complex {
    Complex::new(value.re.into(), value.im.into())
}

fn narrowed(value: Complex) -> Sample {
    Sample::new(value.re as f32, value.im as f32)
}

/// Sample `index` of the convolution of `taps` with a `signal` that is zero outside its length.
#[inline(always)]
pub(crate) fn convolved(taps: &[Sample], signal: &[Sample], index: usize) -> Sample {
    let skipped = (index + 1).saturating_sub(signal.len());
    let recent = signal[..index + 1 - skipped].iter().rev();
    taps.iter().skip(skipped).zip(recent).map(|(tap, value)| tap * value).sum()
}

/// Runs the THP loop over `symbols`, in place and from a zero state.
pub(crate) fn precode(feedback: &[Sample], qam: Qam, symbols: &mut [Sample]) {
    let mut modulo = Modulo::default();
    modulo.enable(0, qam);
    vectorised!(for index in 0..symbols.len() {
        let value = symbols[index] - convolved(feedback, &symbols[..index], index);
        symbols[index] = modulo.fold(CLanes::splat(value)).get(0);
    });
}

/// Subtracts from `filtered` what the earlier `decisions`, right or wrong, put into it.
pub(crate) fn feed_back_decisions(
    feedback: &[Sample],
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

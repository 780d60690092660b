//! Samples to symbols: the matched filter, the feedforward filter, and loops that follow the
//! carrier and the clock from the decisions.

use super::{Filter, MEASURED, first_data, training};
use crate::Sample;
use crate::dsp::{Grid, Qam, Slicer, cis_turns, rotate};
use crate::phy::{ChannelEstimate, Detector, Format, Header};
use crate::precoding::pulse::{CHANNEL_TAPS, DELAY, FORWARD_TAPS, PERIOD, Pulse, Sampled};
use crate::precoding::serial::{self, Cost, FEEDBACK_TAPS, Feedback};
use crate::simd::{CLanes, vectorised};
use std::f64::consts::TAU;

/// Symbols between corrections.
const STRIDE: usize = 48;

/// What the preamble and header have shown of the first antenna.
#[derive(Debug, Clone, Copy)]
pub(in crate::phy) struct Front {
    pub dc: Sample,
    /// In subcarrier spacings.
    pub cfo: f64,
    /// Brings the samples to unit power.
    pub gain: f32,
    /// Per subcarrier, after that gain.
    pub noise_variance: f32,
}

/// A critically damped second-order loop.
#[derive(Default)]
struct Loop {
    value: f64,
    slope: f64,
}

impl Loop {
    fn correct(&mut self, error: f32, gain: f64) {
        self.slope += f64::from(error) * gain * gain / 4.0;
        self.value += f64::from(error) * gain + self.slope;
    }
}

#[derive(Clone)]
pub(in crate::phy) struct Equaliser {
    format: Format,
    pulse: Pulse,
    filter: Filter<2>,
    samples: Vec<Sample>,
    /// After the matched filter, the feedforward filter, and the feedback of decisions if any.
    matched: Vec<Sample>,
    filtered: Vec<Sample>,
    equalised: Vec<Sample>,
    decisions: Vec<Sample>,
    /// The channel that is left: all ones.
    unity: Grid,
}

impl Equaliser {
    pub fn new(format: &Format) -> Self {
        let (pulse, mut unity) = (Pulse::of(&format.numerology), Grid::zeros(1, 1, format.data.len()));
        (0..format.data.len()).for_each(|carrier| unity.set(0, 0, carrier, Sample::ONE));
        Self {
            format: format.clone(),
            pulse,
            filter: Filter::new(pulse, pulse.symbols_per_sample),
            samples: Vec::new(),
            matched: Vec::new(),
            filtered: Vec::new(),
            equalised: Vec::new(),
            decisions: Vec::new(),
            unity,
        }
    }

    /// Equalises the `samples` that follow the header into `symbols`, an OFDM symbol's worth to
    /// a column, and gets `detector` ready to slice them.
    pub fn receive(
        &mut self,
        header: &Header,
        front: Front,
        samples: &[Sample],
        detector: &mut Detector,
        symbols: &mut Grid,
    ) {
        let (layout, carriers, fft_size) = (&header.layout, self.format.data.len(), self.format.fft_size());
        let (stream, folds) = (&layout.streams[0], layout.scheme.folds);
        // The limit also takes in NaN and infinity.
        let limited = |axis: f32| if axis.abs() < 8.0 { axis } else { 0.0 };
        let scaled = samples.iter().map(|sample| (sample - front.dc) * front.gain);
        self.samples.clear();
        self.samples.extend(scaled.map(|sample| Sample::new(limited(sample.re), limited(sample.im))));
        rotate(&mut self.samples, 0.0, -front.cfo / fft_size as f64);

        let sampled = Sampled::of(|phase| self.response(phase));
        let noise = front.noise_variance * fft_size as f32 / self.format.used.len() as f32;
        let mut loading = noise / layout.scheme.sent_energy(stream.qams[0]);
        if layout.scheme.is_bayesian() {
            loading += noise * CHANNEL_TAPS as f32 / MEASURED.len() as f32;
        }
        let cost = Cost::<FORWARD_TAPS>::new(&sampled.taps, loading, DELAY);
        let feedback = if folds { header.feedback_taps.filter() } else { cost.feedback().0 };
        let filters = (&cost.feedforward(&feedback), &feedback);
        let error =
            self.follow(filters, sampled.start, stream.qams[0], folds, header.data_symbols * carriers);

        symbols.reset(1, header.data_symbols, carriers);
        self.equalised
            .iter()
            .enumerate()
            .for_each(|(n, &value)| symbols.set(0, n / carriers, n % carriers, value));
        let estimate =
            ChannelEstimate { channel: &self.unity, noise_variance: &[error], training_symbols: None };
        detector.prepare(layout, stream, &estimate, |_| 0);
    }

    /// The output of the matched filter at a time in symbols.
    #[inline(always)]
    fn matched_at(&self, time: f64) -> Sample {
        self.filter.at(&self.samples, time / self.pulse.symbols_per_sample)
    }

    /// The least-squares response at the times `phase` + n, from the training.
    fn response(&self, phase: f64) -> [Sample; PERIOD] {
        let (training, mut period) = (training(), [Sample::ZERO; PERIOD]);
        vectorised!(for n in MEASURED {
            period[n % PERIOD] += self.matched_at(n as f64 + phase);
        });
        std::array::from_fn(|lag| {
            let products =
                training.iter().enumerate().map(|(n, known)| period[(n + lag) % PERIOD] * known.conj());
            products.sum::<Sample>() / MEASURED.len() as f32
        })
    }

    /// Fills `equalised` with `count` symbols, for a channel whose first tap is at the time `start`.
    /// Returns their mean squared distance from the decisions.
    fn follow(
        &mut self,
        (feedforward, feedback): (&[Sample; FORWARD_TAPS], &Feedback),
        start: f64,
        qam: Qam,
        folds: bool,
        count: usize,
    ) -> f32 {
        let (first, training, slicer) = (first_data(&self.format), training(), Slicer::new(qam, |_| folds));
        let (mut phase, mut timing, mut gain, mut total) = (Loop::default(), Loop::default(), 1.0, 0.0);
        self.equalised.clear();
        self.decisions.clear();
        self.decisions.extend((first - FEEDBACK_TAPS..first).map(|n| training[n % PERIOD]));
        for done in (0..count).step_by(STRIDE) {
            // One more symbol at each end gives the slope in time.
            let length = STRIDE.min(count - done);
            let from = (first + done + DELAY - FORWARD_TAPS) as f64 + start + timing.value;
            let turn = cis_turns(phase.value / TAU) * gain;
            let mut matched = std::mem::take(&mut self.matched);
            matched.resize(length + FORWARD_TAPS + 1, Sample::ZERO);
            vectorised!(for (n, value) in matched.iter_mut().enumerate() {
                *value = self.matched_at(from + n as f64) * turn;
            });
            self.filtered.clear();
            self.filtered.extend(
                (0..length + 2).map(|n| serial::convolved(feedforward, &matched, n + FORWARD_TAPS - 1)),
            );
            self.matched = matched;
            self.equalised.extend_from_slice(&self.filtered[1..=length]);
            if !folds {
                serial::feed_back_decisions(feedback, qam, &mut self.equalised[done..], &mut self.decisions);
            }

            // The error of an MMSE filter is orthogonal to all its inputs, so what correlates is drift.
            let (mut pull, mut energy, mut lateness, mut slopes) = (Sample::ZERO, 1e-12, 0.0, 1e-12);
            vectorised!(for (around, &value) in self.filtered.windows(3).zip(&self.equalised[done..]) {
                let z = CLanes::splat(value);
                let miss = if folds { slicer.error(z) } else { z - slicer.decide(z) }.get(0);
                let slope = around[2] - around[0];
                pull += miss * around[1].conj();
                energy += around[1].norm_sqr();
                lateness += (miss * slope.conj()).re;
                slopes += slope.norm_sqr();
                total += miss.norm_sqr();
            });
            phase.correct(-(pull.im / energy).clamp(-0.5, 0.5), 0.4);
            timing.correct(-(lateness / slopes).clamp(-0.2, 0.2), 0.15);
            gain *= 1.0 - 0.1 * (pull.re / energy).clamp(-0.2, 0.2);
        }
        (total / count as f32).max(1e-6)
    }
}

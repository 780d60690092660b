//! The single-carrier schemes on the air: the pulse, and the symbol-spaced channel that it sees.
//!
//! Each end samples its own estimate by the same rule, so the transmitter needs to know neither
//! the receiver's timing nor its phase.

use super::serial::{Cost, FEEDBACK_TAPS, Feedback};
use super::{Precoder, Problem};
use crate::Sample;
use crate::dsp::{Numerology, cis_turns};
use crate::simd::{CLanes, LANES, Lanes};
use std::f32::consts::TAU;
use std::f64::consts::PI;

/// Symbols over which a response is known, from −`PERIOD`/2 on and kept cyclically.
pub(crate) const PERIOD: usize = 32;
/// Taps of the channel that are kept, and which of them its centre of energy becomes.
pub(crate) const CHANNEL_TAPS: usize = 16;
const CENTRE_TAP: usize = 6;
/// N_f and Δ. The paper's five taps could not even undo the tails of the pulse.
pub(crate) const FORWARD_TAPS: usize = 16;
pub(crate) const DELAY: usize = 17;
/// Bits of each axis of a feedback tap in the header.
pub(crate) const TAP_BITS: usize = 7;
const TAP_STEP: f32 = 1.0 / 32.0;
const LEAST_ROLL_OFF: f64 = 0.2;

/// A root-raised-cosine pulse that carries as many symbols as the data subcarriers would, in the
/// band of the used ones.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Pulse {
    pub symbols_per_sample: f64,
    roll_off: f64,
    /// The share of the sampled band that the used subcarriers take.
    band: f64,
}

impl Pulse {
    pub fn of(numerology: &Numerology) -> Self {
        let symbols_per_sample = numerology.data_count() as f64 / numerology.symbol_samples() as f64;
        let band = numerology.used() as f64 / numerology.fft_size as f64;
        Self { symbols_per_sample, roll_off: (band / symbols_per_sample - 1.0).min(1.0), band }
    }

    /// Whether the band leaves the pulse enough roll-off to be short.
    pub fn fits(self) -> bool {
        self.roll_off >= LEAST_ROLL_OFF
    }

    /// The pulse at a time in symbols. It has unit energy.
    pub fn at(self, time: f64) -> f64 {
        // The nudge steps off the three removable singularities.
        let (t, b) = (time + 1e-7, self.roll_off);
        ((PI * t * (1.0 - b)).sin() + 4.0 * b * t * (PI * t * (1.0 + b)).cos())
            / (PI * t * (1.0 - (4.0 * b * t).powi(2)))
    }

    /// The spectrum of the pulse and its matched filter, at a frequency in turns per symbol.
    fn raised_cosine(self, frequency: f64) -> f64 {
        let into_edge = (frequency.abs() - (1.0 - self.roll_off) / 2.0) / self.roll_off;
        (1.0 + (PI * into_edge.clamp(0.0, 1.0)).cos()) / 2.0
    }
}

/// A response at whole symbols, at the timing that gathers the most energy.
pub(crate) struct Sampled {
    /// The time of the first tap, in symbols.
    pub start: f64,
    pub taps: [Sample; CHANNEL_TAPS],
}

impl Sampled {
    /// `response(phase)` gives the response at the times `phase` + n.
    pub fn of(response: impl Fn(f64) -> [Sample; PERIOD]) -> Self {
        // With a roll-off up to 1 the energy is a sinusoid in the phase, so three samples find its peak.
        let energy = |phase| response(phase).iter().map(Sample::norm_sqr).sum::<f32>();
        let wave: Sample =
            [0.0, 1.0 / 3.0, 2.0 / 3.0].into_iter().map(|phase| cis_turns(phase) * energy(phase)).sum();
        let phase = f64::from(wave.arg() / TAU);
        let values = response(phase);
        let pull = |(lag, value): (usize, &Sample)| cis_turns(lag as f64 / PERIOD as f64) * value.norm_sqr();
        let centre = values.iter().enumerate().map(pull).sum::<Sample>().arg() / TAU * PERIOD as f32;
        let first = centre.round() as isize - CENTRE_TAP as isize;
        let taps =
            std::array::from_fn(|tap| values[(first + tap as isize).rem_euclid(PERIOD as isize) as usize]);
        Self { start: first as f64 + phase, taps }
    }
}

/// The feedback filter after its leading 1, as the header holds it: I then Q of each tap, in
/// steps from −2.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Taps(pub [u8; 2 * (FEEDBACK_TAPS - 1)]);

impl Taps {
    const ZERO: f32 = (1 << (TAP_BITS - 1)) as f32;

    fn nearest(feedback: &Feedback) -> Self {
        let axes: &[f32] = bytemuck::cast_slice(&feedback[1..]);
        Self(std::array::from_fn(|i| {
            (axes[i] / TAP_STEP + Self::ZERO).round().clamp(0.0, 2.0 * Self::ZERO - 1.0) as u8
        }))
    }

    pub fn filter(self) -> Feedback {
        let axis = |index: usize| (f32::from(self.0[index]) - Self::ZERO) * TAP_STEP;
        std::array::from_fn(|tap| {
            if tap == 0 { Sample::ONE } else { Sample::new(axis(2 * tap - 2), axis(2 * tap - 1)) }
        })
    }
}

/// Designs the feedback filter from a report.
pub(super) fn design(problem: &Problem, is_bayesian: bool, precoder: &mut Precoder) {
    let (pulse, user) = (problem.options.pulse, problem.users[0]);
    let sampled = Sampled::of(|phase| response(problem, phase));
    // The symbols share the power of all the used subcarriers.
    let noise = problem.noise_variance * (pulse.symbols_per_sample / pulse.band) as f32;
    let loading = noise + if is_bayesian { problem.error_variance[user] } else { 0.0 };
    let (feedback, error) = Cost::<FORWARD_TAPS>::new(&sampled.taps, loading, DELAY).feedback();
    precoder.taps = Taps::nearest(&feedback);
    for block in 0..precoder.beams.blocks() {
        precoder.beams[(0, 0)][block] = CLanes::real(precoder.beams.occupied(block));
        precoder.snr[block][0] = Lanes::splat(error.recip() - 1.0);
    }
}

/// The response of pulse, reported channel and matched filter at the times `phase` + n.
fn response(problem: &Problem, phase: f64) -> [Sample; PERIOD] {
    let (pulse, indices, row) = (problem.options.pulse, problem.carriers.indices(), problem.users[0]);
    let turns_per_symbol =
        f64::from(problem.carriers.frequencies()[0].0[0] / indices[0] as f32) / pulse.symbols_per_sample;
    let mut sums = [CLanes::ZERO; PERIOD / LANES];
    for (carrier, pair) in indices.windows(2).enumerate() {
        // Straight lines bridge the pilots and the centre, which the report leaves out.
        let [from, to] = [carrier, carrier + 1].map(|carrier| problem.channel.get(row, 0, carrier));
        for k in pair[0]..pair[1] {
            let frequency = f64::from(k) * turns_per_symbol;
            let path = from + (to - from) * ((k - pair[0]) as f32 / (pair[1] - pair[0]) as f32);
            let weight = path * (pulse.raised_cosine(frequency) * turns_per_symbol) as f32;
            for (sum, first) in sums.iter_mut().zip([0.0, -(LANES as f64)]) {
                let turns = Lanes::from_fn(|lane| (frequency * (first + phase + lane as f64)) as f32);
                *sum += CLanes::cis_turns(turns) * weight;
            }
        }
    }
    std::array::from_fn(|lag| sums[lag / LANES].get(lag % LANES))
}

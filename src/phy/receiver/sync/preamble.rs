//! What one antenna's preamble, once found, shows of its carrier offset and its DC offset.

use crate::Sample;
use crate::dsp::cis_turns;
use crate::phy::Format;
use crate::simd::{CLanes, LANES, vectorised};
use std::f64::consts::TAU;

/// The two fields disagree on the offset by this many standard deviations only if it is changing.
const SETTLING_DEVIATIONS: f64 = 3.5;
/// Within this many subcarrier spacings of DC, a tone of the short training cannot be told from it.
const TONE_ON_DC: f64 = 0.25;

/// What the preamble shows of one antenna.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Front {
    pub dc: Sample,
    /// In subcarrier spacings.
    pub cfo: f64,
    pub cfo_variance: f64,
    /// How far the offset moved between the two fields, if it clearly did.
    pub cfo_change: f64,
    /// It shows nothing of the frame, and is left out.
    pub is_muted: bool,
}

#[derive(Clone)]
pub(super) struct Preamble {
    period: usize,
    /// The short training over the long one, on each subcarrier that both use.
    ratios: Vec<(i32, Sample)>,
}

impl Preamble {
    pub fn new(format: &Format) -> Self {
        let ratio = |(carrier, &k): (usize, &i32)| {
            (k, format.short.get(0, 0, carrier) / format.long.get(0, 0, carrier))
        };
        let ratios =
            format.used.indices().iter().enumerate().filter(|(_, k)| *k % 4 == 0).map(ratio).collect();
        Self { period: format.short_period(), ratios }
    }

    /// Where the parts of the two fields that are used begin. The edges of both hold the echoes of
    /// their neighbours, and the start the AGC.
    fn fields(&self) -> [usize; 2] {
        [3 * self.period / 2, 21 * self.period / 2]
    }

    /// How much of the power of a preamble that starts at `samples[0]` repeats: SNR/(1 + SNR).
    pub fn coherence(&self, samples: &[Sample]) -> f32 {
        let ([short, long], period) = (self.fields(), self.period);
        let of_short = Repeat::new(&samples[short..], period, 7 * period).coherence();
        let of_long = Repeat::new(&samples[long..], 4 * period, 5 * period).coherence();
        // The short training may have been cut.
        of_long.max(f32::midpoint(of_short, of_long))
    }

    /// Refines both offsets from a preamble that starts at `samples[0]`. The samples have lost the
    /// DC offset that `front` has so far, and were then multiplied by `gain`.
    pub fn refine(&self, samples: &mut [Sample], gain: f32, front: &mut Front) {
        let ([short, long], period, size) = (self.fields(), self.period, 4 * self.period);
        let repeats = |samples: &[Sample]| {
            [Repeat::new(&samples[short..], size, size), Repeat::new(&samples[long..], size, 5 * period)]
        };
        // A short training that repeats much worse than the long one was cut or run over.
        let [of_short, of_long] = repeats(samples);
        let is_whole = of_short.unrepeated_power() < 2.5 * of_long.unrepeated_power() + 1e-3;
        let mut both = [of_short, of_long];
        // Each estimate needs the other, and at a high SNR the second pass shows.
        for pass in 0..2 {
            if pass > 0 {
                both = repeats(samples);
            }
            let [of_short, of_long] = both;
            let change = f64::from((of_long.lagged * of_short.lagged.conj()).arg()) / TAU;
            let spread = (of_short.cfo_variance() + of_long.cfo_variance()).sqrt();
            // A synthesiser may still be settling, and then only the later field tells of the data.
            front.cfo_change = if change.abs() > SETTLING_DEVIATIONS * spread { change } else { 0.0 };
            let used = if is_whole && front.cfo_change == 0.0 { of_short.and(of_long) } else { of_long };
            let fraction = f64::from(used.lagged.arg()) / TAU;
            front.cfo = fraction + (front.cfo - fraction).round();
            front.cfo_variance = used.cfo_variance();

            let periods = if is_whole { 8 } else { 2 };
            let means = &samples[short + (8 - periods) * period..][..periods * period];
            let step = (is_whole.then(|| self.dc_under_a_tone(samples, front.cfo)).flatten())
                .unwrap_or_else(|| fit_dc(means, period, front.cfo, used.noise_to_signal()));
            vectorised!(samples[..20 * period].iter_mut().for_each(|sample| *sample -= step));
            front.dc += step / gain;
        }
        // Beyond half a spacing the estimate's error falls on a used subcarrier. Most radios remove
        // their own DC, so an estimate that noise could explain is shrunk away.
        if front.cfo.abs() > 0.5 {
            let variance = both[1].unrepeated_power() / 2.0 / size as f32;
            front.dc *= (1.0 - 2.0 * variance / (front.dc * gain).norm_sqr()).max(0.0);
        }
    }

    /// The DC offset, if the carrier offset puts a tone of the short training on it. On that
    /// subcarrier the fields hold H·S + dc·a_s and H·L + dc·a_l, and H can be eliminated.
    fn dc_under_a_tone(&self, samples: &[Sample], cfo: f64) -> Option<Sample> {
        let &(k, ratio) = self.ratios.iter().find(|(k, _)| (cfo + f64::from(*k)).abs() < TONE_ON_DC)?;
        let size = 4 * self.period;
        let turns_per_sample = -(cfo + f64::from(k)) / size as f64;
        // Over two whole symbols, the other subcarriers add up to nothing.
        let [short, long] = [self.fields()[0], 11 * self.period].map(|first| {
            let phasors = (first..first + 2 * size).map(|n| (n, cis_turns(turns_per_sample * n as f64)));
            phasors.fold((Sample::ZERO, Sample::ZERO), |(sum, unit), (n, phasor)| {
                (sum + samples[n] * phasor, unit + phasor)
            })
        });
        Some((short.0 - ratio * long.0) / (short.1 - ratio * long.1)).filter(|dc| dc.is_finite())
    }
}

/// How a stretch of samples compares with itself a while later.
#[derive(Clone, Copy)]
pub(super) struct Repeat {
    pub lagged: Sample,
    energy: f32,
    pairs: usize,
}

impl Repeat {
    pub fn new(samples: &[Sample], lag: usize, pairs: usize) -> Self {
        let energy = |first: usize| correlate(&samples[first..], 0, pairs).re;
        Self {
            lagged: correlate(samples, lag, pairs),
            energy: f32::midpoint(energy(0), energy(lag)) + 1e-20,
            pairs,
        }
    }

    fn and(self, other: Self) -> Self {
        Self {
            lagged: self.lagged + other.lagged,
            energy: self.energy + other.energy,
            pairs: self.pairs + other.pairs,
        }
    }

    /// From 0 to 1; 0 for samples that are not numbers.
    pub fn coherence(&self) -> f32 {
        (self.lagged.norm() / self.energy).max(0.0)
    }

    fn unrepeated_power(&self) -> f32 {
        2.0 * (self.energy - self.lagged.norm()) / self.pairs as f32
    }

    fn noise_to_signal(&self) -> f64 {
        f64::from(self.energy / self.lagged.norm() - 1.0).clamp(1e-7, 1e3)
    }

    /// Of the turn over the lag, in turns squared (Moose, 1994, with the noise-on-noise term).
    fn cfo_variance(&self) -> f64 {
        let noise = self.noise_to_signal();
        noise * (1.0 + noise / 2.0) / (self.pairs as f64 * TAU * TAU)
    }
}

/// The mean of each short period is DC plus a leak of the signal, which turns with the carrier
/// offset. Least squares tells them apart, helped by knowing how large the leak can be.
fn fit_dc(short: &[Sample], period: usize, cfo: f64, noise_to_signal: f64) -> Sample {
    let (count, step) = ((short.len() / period) as f32, cis_turns(cfo / 4.0));
    let (mut sum, mut turned_sum, mut phasors, mut phasor) =
        (Sample::ZERO, Sample::ZERO, Sample::ZERO, Sample::ONE);
    for block in short.chunks_exact(period) {
        let mean = block.iter().sum::<Sample>() / period as f32;
        sum += mean;
        turned_sum += mean * phasor.conj();
        phasors += phasor;
        phasor *= step;
    }
    let ridge = (noise_to_signal / period as f64 / (0.016 * cfo * cfo + 1e-4)) as f32;
    let weight = count + ridge.max(1e-3);
    let dc = (sum - phasors * turned_sum / weight) / (count - phasors.norm_sqr() / weight);
    if dc.is_finite() { dc } else { Sample::ZERO }
}

/// Σ x[n + lag]·x[n]* over `span` samples, a multiple of the lanes.
pub(super) fn correlate(samples: &[Sample], lag: usize, span: usize) -> Sample {
    let (early, late) =
        (samples[..span].as_chunks::<LANES>().0, samples[lag..][..span].as_chunks::<LANES>().0);
    vectorised!({
        let mut sum = CLanes::ZERO;
        for (early, late) in early.iter().zip(late) {
            sum += CLanes::load(late) * CLanes::load(early).conj();
        }
        sum.sum()
    })
}

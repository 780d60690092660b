//! From a periodic window to a frame's start, scale, DC offset and carrier offset.
//!
//! Each antenna is brought to unit power and counts by how periodic it is, so that one which is
//! dead, or loud with noise, takes nothing from the others.

use super::long_training::LongTraining;
use super::periodicity::WINDOW_PAIRS;
use super::preamble::{Front, Preamble, Repeat, correlate};
use super::search::Candidate;
use crate::Sample;
use crate::dsp::{Complex, MAX_ANTENNAS, narrow, widen};
use crate::phy::Format;
use crate::phy::receiver::buffer::Buffer;
use crate::simd::vectorised;
use arrayvec::ArrayVec;
use std::f64::consts::TAU;

/// The samples looked at, in short periods before and after the start of the window.
pub(crate) const PERIODS_BEFORE: usize = 6;
pub(crate) const PERIODS_AFTER: usize = 25;
/// The first long symbol is sought over eight periods, from this many half periods into the window.
const FIRST_LONG_HALF_PERIODS: usize = 13;
/// An antenna is muted if its preamble's coherence is under this, an SNR of −5 dB, and under half
/// of the best antenna's. Noise alone gives about 0.1.
const MIN_COHERENCE: f32 = 0.25;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Lock {
    /// The first sample of the short training, by the mean delay of the paths.
    pub start: i64,
    /// Brings the samples to unit power, on average over the antennas that are not muted.
    pub gain: f32,
    pub fronts: [Front; MAX_ANTENNAS],
}

type PerAntenna<T> = ArrayVec<T, MAX_ANTENNAS>;

#[derive(Clone)]
pub(crate) struct Acquisition {
    period: usize,
    /// The periodic pairs at the end of the window.
    pairs: usize,
    /// Each antenna's samples around the window, without their mean and at unit power.
    samples: Vec<Vec<Sample>>,
    long_training: LongTraining,
    preamble: Preamble,
}

impl Acquisition {
    pub fn new(format: &Format, antennas: usize) -> Self {
        Self {
            period: format.short_period(),
            pairs: WINDOW_PAIRS,
            samples: vec![Vec::new(); antennas],
            long_training: LongTraining::new(format),
            preamble: Preamble::new(format),
        }
    }

    /// Locks on to the frame whose short training holds the candidate, if there is one.
    pub fn lock(&mut self, buffer: &Buffer, candidate: Candidate) -> Option<Lock> {
        self.pairs = candidate.pairs;
        let mut lock = Lock::default();
        let fronts = &mut lock.fronts[..self.samples.len()];
        let gains: PerAntenna<_> = fronts
            .iter_mut()
            .enumerate()
            .map(|(antenna, front)| self.normalise(buffer, candidate, antenna, front))
            .collect();
        let start = self.find_start(fronts)?;

        let coherences: PerAntenna<_> =
            self.samples.iter().map(|samples| self.preamble.coherence(&samples[start..])).collect();
        let best = highest(&coherences);
        let (mut power, mut live) = (0.0, 0.0);
        for (antenna, front) in fronts.iter_mut().enumerate() {
            front.is_muted = coherences[antenna] < MIN_COHERENCE.min(coherences[best] / 2.0);
            if !front.is_muted {
                self.preamble.refine(&mut self.samples[antenna][start..], gains[antenna], front);
                (power, live) = (power + f64::from(gains[antenna]).powi(-2), live + 1.0);
            }
        }
        let stand_in = Front { is_muted: true, ..fronts[best] };
        fronts.iter_mut().filter(|front| front.is_muted).for_each(|front| *front = stand_in);
        lock.gain = (live / power).sqrt() as f32;
        lock.start = candidate.start - (PERIODS_BEFORE * self.period) as i64 + start as i64;
        lock.gain.is_normal().then_some(lock)
    }

    /// Where in `samples` the frame starts. Gives each antenna its coarse offset.
    fn find_start(&mut self, fronts: &mut [Front]) -> Option<usize> {
        let repeat = |antenna| Repeat::new(self.window(antenna), self.period, self.pairs * self.period);
        let repeats: PerAntenna<_> = (0..fronts.len()).map(repeat).collect();
        let coherences: PerAntenna<_> = repeats.iter().map(Repeat::coherence).collect();
        if self.is_a_tone(highest(&coherences)) {
            return None;
        }
        let first = (2 * PERIODS_BEFORE + FIRST_LONG_HALF_PERIODS) * self.period / 2;
        self.long_training.clear();
        for (antenna, front) in
            fronts.iter_mut().enumerate().filter(|&(antenna, _)| coherences[antenna] > 0.0)
        {
            let cfo = 4.0 * f64::from(repeats[antenna].lagged.arg()) / TAU;
            front.cfo = self.long_training.add(&self.samples[antenna][first..], cfo, coherences[antenna]);
        }
        Some(first + self.long_training.mean_delay()? - 12 * self.period)
    }

    fn window(&self, antenna: usize) -> &[Sample] {
        let skipped = PERIODS_BEFORE + WINDOW_PAIRS - self.pairs;
        &self.samples[antenna][skipped * self.period..][..(self.pairs + 1) * self.period]
    }

    /// Copies one antenna's samples, so that nothing after this depends on their scale, and returns
    /// what they were multiplied by. Those of a dead antenna become zeros.
    fn normalise(&mut self, buffer: &Buffer, candidate: Candidate, antenna: usize, front: &mut Front) -> f32 {
        let length = (self.pairs + 1) * self.period;
        let periodic_start = candidate.start + ((WINDOW_PAIRS - self.pairs) * self.period) as i64;
        let window = buffer.get(antenna, periodic_start, length).iter().copied().map(widen);
        let mean = window.clone().sum::<Complex>() / length as f64;
        let energy = window.map(|sample| (sample - mean).norm_sqr()).sum::<f64>();
        let (dc, gain) = (narrow(mean), (length as f64 / energy).sqrt() as f32);
        front.dc = dc;

        let first = candidate.start - (PERIODS_BEFORE * self.period) as i64;
        let raw = buffer.get(antenna, first, (PERIODS_BEFORE + PERIODS_AFTER) * self.period);
        let samples = &mut self.samples[antenna];
        samples.resize(raw.len(), Sample::ZERO);
        if gain.is_normal() {
            vectorised!(samples.iter_mut().zip(raw).for_each(|(sample, raw)| *sample = (raw - dc) * gain));
        } else {
            samples.fill(Sample::ZERO);
        }
        gain
    }

    /// A tone repeats at every lag; the short training only at its period.
    fn is_a_tone(&self, antenna: usize) -> bool {
        let at = |lag| correlate(self.window(antenna), lag, self.pairs * self.period).norm();
        let periodic = at(self.period);
        at(self.period / 2) > 0.75 * periodic && at(self.period / 4) > 0.75 * periodic
    }
}

fn highest(values: &[f32]) -> usize {
    (0..values.len()).max_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap_or(0)
}

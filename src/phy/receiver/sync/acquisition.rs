//! From a periodic window to a frame's start, scale, DC offset and carrier offset.

use super::periodicity::WINDOW_PAIRS;
use super::search::Candidate;
use crate::Sample;
use crate::dsp::{Complex, MAX_ANTENNAS, Ofdm, cis_turns, narrow, rotate, widen};
use crate::phy::Format;
use crate::phy::receiver::buffer::Buffer;
use crate::simd::{CLanes, LANES, vectorised};
use std::f64::consts::TAU;

/// The samples looked at, in short periods before and after the start of the window.
pub(crate) const PERIODS_BEFORE: usize = 6;
pub(crate) const PERIODS_AFTER: usize = 25;
/// The first long symbol is sought over eight periods, from this many half periods into the window.
const FIRST_LONG_HALF_PERIODS: usize = 13;
/// How far the strongest path must stand above the mean over all delays.
const MIN_PEAK: f32 = 6.0;
/// Beyond this offset, in subcarrier spacings, noise may have wrapped the estimate around ±2.
const ALIAS_CFO: f64 = 1.6;

/// What the preamble shows of one antenna.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Front {
    pub dc: Sample,
    /// In subcarrier spacings.
    pub cfo: f64,
    pub cfo_variance: f64,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Lock {
    /// The first sample of the short training, by the mean delay of the paths.
    pub start: i64,
    /// Brings the samples to unit power.
    pub gain: f32,
    pub fronts: [Front; MAX_ANTENNAS],
}

#[derive(Clone)]
pub(crate) struct Acquisition {
    period: usize,
    /// The periodic pairs at the end of the window.
    pairs: usize,
    /// Transforms of four symbols, and the conjugate spectrum of one long symbol.
    ofdm: Ofdm,
    template: Vec<Sample>,
    /// Each antenna's samples around the window, without their mean and at unit power.
    samples: Vec<Vec<Sample>>,
    correlation: Vec<Sample>,
    /// The power of the paths at each delay: of all antennas, and of one under each offset tried.
    profile: Vec<f32>,
    trials: [Vec<f32>; 2],
}

impl Acquisition {
    pub fn new(format: &Format, antennas: usize) -> Self {
        let size = format.fft_size();
        let mut template = vec![Sample::ZERO; 4 * size];
        format.used.scatter(&format.long[(0, 0)], &mut template[..size]);
        Ofdm::new(size).modulate(&mut template[..size]);
        let mut ofdm = Ofdm::new(4 * size);
        ofdm.demodulate(&mut template);
        let scale = (4 * size * size) as f32 * (format.used.len() as f32).sqrt();
        template.iter_mut().for_each(|bin| *bin = bin.conj() / scale);
        let profile = vec![0.0; 2 * size];
        Self {
            period: format.short_period(),
            pairs: WINDOW_PAIRS,
            ofdm,
            correlation: template.clone(),
            template,
            samples: vec![Vec::new(); antennas],
            trials: [profile.clone(), profile.clone()],
            profile,
        }
    }

    /// Locks on to the frame whose short training holds the candidate, if there is one.
    pub fn lock(&mut self, buffer: &Buffer, candidate: Candidate) -> Option<Lock> {
        let window_start = candidate.start;
        self.pairs = candidate.pairs;
        let mut lock = self.normalise(buffer, window_start)?;
        if self.is_a_tone() {
            return None;
        }
        self.profile.fill(0.0);
        for antenna in 0..self.samples.len() {
            lock.fronts[antenna].cfo = self.add_to_profile(antenna);
        }
        let first_long =
            (2 * PERIODS_BEFORE + FIRST_LONG_HALF_PERIODS) * self.period / 2 + self.mean_delay()?;
        let start = first_long - 12 * self.period;
        for (samples, front) in self.samples.iter_mut().zip(&mut lock.fronts) {
            let dc = refine(&mut samples[start..], self.period, front);
            front.dc += dc / lock.gain;
        }
        lock.start = window_start - (PERIODS_BEFORE * self.period) as i64 + start as i64;
        Some(lock)
    }

    fn window(&self, antenna: usize) -> &[Sample] {
        let skipped = PERIODS_BEFORE + WINDOW_PAIRS - self.pairs;
        &self.samples[antenna][skipped * self.period..][..(self.pairs + 1) * self.period]
    }

    /// Copies the samples, so that nothing after this depends on their scale.
    fn normalise(&mut self, buffer: &Buffer, window_start: i64) -> Option<Lock> {
        let (mut lock, mut energy, length) = (Lock::default(), 0.0, (self.pairs + 1) * self.period);
        let periodic_start = window_start + ((WINDOW_PAIRS - self.pairs) * self.period) as i64;
        for (antenna, front) in lock.fronts.iter_mut().enumerate().take(self.samples.len()) {
            let window = buffer.get(antenna, periodic_start, length).iter().copied().map(widen);
            let mean = window.clone().sum::<Complex>() / length as f64;
            energy += window.map(|sample| (sample - mean).norm_sqr()).sum::<f64>();
            front.dc = narrow(mean);
        }
        lock.gain = ((length * self.samples.len()) as f64 / energy).sqrt() as f32;
        let first = window_start - (PERIODS_BEFORE * self.period) as i64;
        vectorised!(for (antenna, samples) in self.samples.iter_mut().enumerate() {
            let raw = buffer.get(antenna, first, (PERIODS_BEFORE + PERIODS_AFTER) * self.period);
            samples.resize(raw.len(), Sample::ZERO);
            for (sample, raw) in samples.iter_mut().zip(raw) {
                *sample = (raw - lock.fronts[antenna].dc) * lock.gain;
            }
        });
        lock.gain.is_normal().then_some(lock)
    }

    /// A tone repeats at every lag; the short training only at its period.
    fn is_a_tone(&self) -> bool {
        let span = self.pairs * self.period;
        let at =
            |lag| (0..self.samples.len()).map(|rx| correlate(self.window(rx), lag, span).norm()).sum::<f32>();
        let periodic = at(self.period);
        at(self.period / 2) > 0.75 * periodic && at(self.period / 4) > 0.75 * periodic
    }

    /// Correlates one antenna with the long training, and returns the coarse offset that fits best.
    fn add_to_profile(&mut self, antenna: usize) -> f64 {
        let turn = correlate(self.window(antenna), self.period, self.pairs * self.period).arg();
        let cfo = 4.0 * f64::from(turn) / TAU;
        let offsets = [cfo, cfo - 4f64.copysign(cfo)];
        let (size, first) =
            (4 * self.period, (2 * PERIODS_BEFORE + FIRST_LONG_HALF_PERIODS) * self.period / 2);
        let mut peaks = [0.0; 2];
        for trial in 0..if cfo.abs() > ALIAS_CFO { 2 } else { 1 } {
            self.correlation.copy_from_slice(&self.samples[antenna][first..][..4 * size]);
            rotate(&mut self.correlation, 0.0, -offsets[trial] / size as f64);
            self.ofdm.demodulate(&mut self.correlation);
            vectorised!(
                self.correlation.iter_mut().zip(&self.template).for_each(|(bin, known)| *bin *= known)
            );
            self.ofdm.modulate(&mut self.correlation);
            // A path shows in both long symbols.
            let pairs = self.correlation.iter().zip(&self.correlation[size..]);
            vectorised!(for (power, (first, second)) in self.trials[trial].iter_mut().zip(pairs) {
                *power = (first.norm_sqr() * second.norm_sqr()).sqrt();
            });
            peaks[trial] = self.trials[trial].iter().fold(0.0, |peak: f32, &power| peak.max(power));
        }
        let best = usize::from(peaks[1] > peaks[0]);
        self.profile.iter_mut().zip(&self.trials[best]).for_each(|(sum, power)| *sum += power);
        offsets[best]
    }

    /// The centre of the paths around the strongest, unless that is too weak to be one.
    fn mean_delay(&self) -> Option<usize> {
        let (peak_at, &peak) = self.profile.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1))?;
        let reach = 3 * self.period / 4;
        let near = peak_at.saturating_sub(reach)..self.profile.len().min(peak_at + reach + 1);
        let paths = near.map(|delay| (delay as f32, (self.profile[delay] - 0.1 * peak).max(0.0)));
        let (moment, power) =
            paths.fold((0.0, 0.0), |sums, (delay, power)| (sums.0 + delay * power, sums.1 + power));
        let is_path = peak > MIN_PEAK * self.profile.iter().sum::<f32>() / self.profile.len() as f32;
        (is_path && power.is_finite())
            .then(|| ((moment / power).round() as usize).min(self.profile.len() - 1))
    }
}

/// Refines one antenna's carrier offset from a preamble that starts at `samples[0]`, and returns
/// the DC offset that it still had.
fn refine(samples: &mut [Sample], period: usize, front: &mut Front) -> Sample {
    // The edges of both fields hold the echoes of their neighbours, and the start the AGC.
    let (size, short, long) = (4 * period, 3 * period / 2, 21 * period / 2);
    let energy = |field: &[Sample], span| correlate(field, 0, span).re;
    let unrepeated = |field: &[Sample], span| {
        let both = energy(field, span) + energy(&field[size..], span);
        (both - 2.0 * correlate(field, size, span).norm()) / span as f32
    };
    // A short training that repeats much worse than the long one was cut or run over.
    let is_whole =
        unrepeated(&samples[short..], size) < 2.5 * unrepeated(&samples[long..], 5 * period) + 1e-3;
    let short_span = if is_whole { size } else { 0 };
    let mut dc = Sample::ZERO;
    // Each estimate needs the other, and at a high SNR the second pass shows.
    for _ in 0..2 {
        let (mut lagged, mut total) = (Sample::ZERO, 1e-20);
        for (field, span) in [(&samples[short..], short_span), (&samples[long..], 5 * period)] {
            lagged += correlate(field, size, span);
            total += (energy(field, span) + energy(&field[size..], span)) / 2.0;
        }
        let fraction = f64::from(lagged.arg()) / TAU;
        front.cfo = fraction + (front.cfo - fraction).round();
        let noise_to_signal = f64::from(total / lagged.norm() - 1.0).clamp(1e-7, 1e3);
        let pairs = (short_span + 5 * period) as f64;
        front.cfo_variance = noise_to_signal * (1.0 + noise_to_signal / 2.0) / (pairs * TAU * TAU);

        let periods = if short_span > 0 { 8 } else { 2 };
        let means = &samples[short + (8 - periods) * period..][..periods * period];
        let step = fit_dc(means, period, front.cfo, noise_to_signal);
        vectorised!(samples[..20 * period].iter_mut().for_each(|sample| *sample -= step));
        dc += step;
    }
    dc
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
fn correlate(samples: &[Sample], lag: usize, span: usize) -> Sample {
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

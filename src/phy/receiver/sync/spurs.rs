//! Finds steady tones in the stream, and takes them out before anything else sees the samples.
//!
//! A tone is periodic, so it keeps the search busy and spoils the carrier offset, and its leakage
//! spreads over many subcarriers. It is looked for only after a false start, so a clean stream pays
//! nothing. Blocks are one FFT long and fixed in time, so the chunks still make no difference.

use super::notch::{Notch, Reading, leak};
use crate::Sample;
use crate::dsp::{Complex, Ofdm, narrow, widen};
use crate::phy::receiver::buffer::Buffer;
use std::f64::consts::TAU;

/// The blocks in which a tone must be steady. A preamble is only five long.
const SPAN_BLOCKS: usize = 8;
/// From a periodic window's start to the end of those blocks, at most.
pub(crate) const BLOCKS_AFTER: usize = SPAN_BLOCKS + 1;
/// From where cleaning begins to that window's start, at most.
pub(crate) const BLOCKS_BEFORE: usize = 2;
const MAX_TONES: usize = 4;
/// A tone nearer to DC than this many subcarriers is left to the estimate of DC.
const MIN_SUBCARRIERS: f64 = 0.25;

/// A notch at work on one antenna.
#[derive(Clone)]
struct Spur {
    antenna: usize,
    notch: Notch,
    /// The next block to clean, and the block before which the tone is known to be there.
    block: i64,
    sure_until: i64,
    has_ended: bool,
}

#[derive(Clone)]
pub(crate) struct Spurs {
    size: usize,
    spurs: Vec<Spur>,
    /// No tone was found in the blocks before this one.
    looked_until: i64,
    /// The span, padded to twice its length.
    spectrum: Vec<Sample>,
    ofdm: Ofdm,
}

impl Spurs {
    pub fn new(fft_size: usize, antennas: usize) -> Self {
        let padded = 2 * SPAN_BLOCKS * fft_size;
        Self {
            size: fft_size,
            spurs: Vec::with_capacity(MAX_TONES * antennas),
            looked_until: i64::MIN,
            spectrum: vec![Sample::ZERO; padded],
            ofdm: Ofdm::new(padded),
        }
    }

    pub fn clear(&mut self) {
        self.spurs.clear();
        self.looked_until = i64::MIN;
    }

    /// Cleans the whole blocks that have come in, and has the buffer hold back the rest.
    pub fn clean(&mut self, buffer: &mut Buffer) {
        let (size, whole_blocks) = (self.size as i64, buffer.received().div_euclid(self.size as i64));
        for spur in &mut self.spurs {
            while !spur.has_ended && spur.block < whole_blocks {
                spur.notch.clean(buffer.get_mut(spur.antenna, spur.block * size, self.size));
                spur.block += 1;
                spur.has_ended = spur.block > spur.sure_until && spur.notch.is_gone();
            }
        }
        let is_at_work = self.spurs.iter().any(|spur| !spur.has_ended);
        buffer.hold_back_from(is_at_work.then_some(whole_blocks * size));
    }

    /// Leaves the blocks before `time` alone, since they hold no samples of the air.
    pub fn coast_to(&mut self, time: i64) {
        for spur in self.spurs.iter_mut().filter(|spur| !spur.has_ended) {
            while spur.block < time.div_euclid(self.size as i64) {
                spur.notch.advance();
                spur.block += 1;
            }
        }
    }

    /// Whether every tone had gone by `time`.
    pub fn ended_before(&self, time: i64) -> bool {
        self.spurs.iter().all(|spur| spur.has_ended && spur.block * (self.size as i64) < time)
    }

    /// How far the stream must have come for the samples before `time` to be clean.
    pub fn clean_at(&self, time: i64) -> i64 {
        let size = self.size as i64;
        let is_at_work = self.spurs.iter().any(|spur| !spur.has_ended || spur.block * size >= time);
        if is_at_work { time + (-time).rem_euclid(size) } else { time }
    }

    /// Looks for a new tone on each antenna, from a window that started no frame. Says whether it
    /// found one, in which case the samples around the window have changed.
    pub fn find(&mut self, buffer: &mut Buffer, window_start: i64) -> bool {
        let first = window_start.div_euclid(self.size as i64) + 1;
        if first < self.looked_until {
            return false;
        }
        self.spurs.retain(|spur| !spur.has_ended || spur.block > first);
        let (known, sure_until) = (self.spurs.len(), first + SPAN_BLOCKS as i64);
        for antenna in 0..buffer.antennas() {
            if self.spurs.iter().filter(|spur| spur.antenna == antenna).count() < MAX_TONES {
                let span = buffer.get(antenna, first * self.size as i64, SPAN_BLOCKS * self.size);
                let (notch, block) = (self.steady_tone(span), first - BLOCKS_BEFORE as i64);
                self.spurs.extend(notch.map(|notch| Spur {
                    antenna,
                    notch,
                    block,
                    sure_until,
                    has_ended: false,
                }));
            }
        }
        if self.spurs.len() == known {
            self.looked_until = sure_until;
            return false;
        }
        self.clean(buffer);
        true
    }

    /// The strongest tone, if it is in every block, as it stands `BLOCKS_BEFORE` the span.
    fn steady_tone(&mut self, span: &[Sample]) -> Option<Notch> {
        let mut dc = quiet_mean(span, self.size);
        let mut radians_per_block = self.strongest_line(span, dc)?;
        let mut fit = Fit::default();
        for _ in 0..3 {
            if radians_per_block.abs() < TAU * MIN_SUBCARRIERS {
                return None;
            }
            fit = Fit::new(span, dc, radians_per_block);
            dc += fit.dc;
            radians_per_block += fit.turn;
        }
        let (power, back) = (fit.amplitude.norm_sqr(), fit.centre + BLOCKS_BEFORE as f64);
        let [phase_variance, turn_variance] = [fit.weight, fit.moment].map(|weight| 0.5 / (weight * power));
        (fit.is_steady && fit.weight * power > 100.0).then(|| Notch {
            amplitude: fit.amplitude * Complex::cis(-radians_per_block * back),
            radians_per_block,
            dc,
            spread: [phase_variance + back * back * turn_variance, -back * turn_variance, turn_variance],
            least_power: 0.01 * power,
            doubt: 0,
        })
    }

    /// Its frequency in radians per block. Quiet blocks count for more, so frames do not hide it.
    fn strongest_line(&mut self, span: &[Sample], dc: Complex) -> Option<f64> {
        let energy =
            |block: &[Sample]| block.iter().map(|&sample| (widen(sample) - dc).norm_sqr()).sum::<f64>();
        let least = span.chunks(self.size).map(energy).fold(f64::MAX, f64::min);
        self.spectrum.fill(Sample::ZERO);
        for (weighted, block) in self.spectrum.chunks_mut(self.size).zip(span.chunks(self.size)) {
            let weight = least.sqrt() / energy(block);
            weighted
                .iter_mut()
                .zip(block)
                .for_each(|(out, &sample)| *out = narrow((widen(sample) - dc) * weight));
        }
        self.ofdm.demodulate(&mut self.spectrum);
        let (bin, peak) =
            self.spectrum.iter().map(Sample::norm_sqr).enumerate().max_by(|a, b| a.1.total_cmp(&b.1))?;
        let turns_per_sample = bin as f64 / self.spectrum.len() as f64;
        peak.is_normal().then(|| TAU * (turns_per_sample - turns_per_sample.round()) * self.size as f64)
    }
}

/// The mean of the samples, in which quiet blocks count for more.
fn quiet_mean(span: &[Sample], size: usize) -> Complex {
    let (sum, weights) = span.chunks(size).fold((Complex::ZERO, 0.0), |(sum, weights), block| {
        let mean = block.iter().copied().map(widen).sum::<Complex>() / size as f64;
        let weight = block.iter().map(|&sample| (widen(sample) - mean).norm_sqr()).sum::<f64>().recip();
        (sum + weight * mean, weights + weight)
    });
    sum / weights
}

/// Weighted least squares of one tone on the blocks of a span.
#[derive(Default)]
struct Fit {
    /// The weighted mean of the blocks' numbers, and the tone there.
    centre: f64,
    amplitude: Complex,
    /// What the frequency, in radians per block, and the DC offset are still off by.
    turn: f64,
    dc: Complex,
    /// Σ w and Σ w·(block − centre)², where w is one over a block's variance.
    weight: f64,
    moment: f64,
    is_steady: bool,
}

impl Fit {
    fn new(span: &[Sample], dc: Complex, radians_per_block: f64) -> Self {
        let size = span.len() / SPAN_BLOCKS;
        let readings: [_; SPAN_BLOCKS] =
            std::array::from_fn(|n| Reading::new(&span[n * size..][..size], dc, radians_per_block));
        let blocks =
            || readings.iter().enumerate().map(|(n, reading)| (n as f64, reading.variance.recip(), reading));
        let weight: f64 = blocks().map(|(_, w, _)| w).sum();
        let centre = blocks().map(|(n, w, _)| n * w).sum::<f64>() / weight;
        let moment: f64 = blocks().map(|(n, w, _)| w * (n - centre).powi(2)).sum();

        let phasor = |n: f64| Complex::cis(radians_per_block * (n - centre));
        let amplitude = blocks().map(|(n, w, r)| w * r.amplitude / phasor(n)).sum::<Complex>() / weight;
        let tone = |n: f64| amplitude * phasor(n);
        let turn =
            blocks().map(|(n, w, r)| w * (n - centre) * (r.amplitude / tone(n)).im).sum::<f64>() / moment;
        let leak = leak(radians_per_block, size);
        let dc = blocks().map(|(n, w, r)| w * (r.mean - leak * tone(n))).sum::<Complex>() / weight;
        let is_steady = blocks().all(|(n, _, r)| {
            (r.amplitude - tone(n)).norm_sqr() < 12.0 * r.variance + 0.05 * amplitude.norm_sqr()
        });
        Self { centre, amplitude, turn, dc, weight, moment, is_steady }
    }
}

//! Samples to subcarriers: Sᴴ, the FFT, and the corrections that the pilots call for.

use super::buffer::Buffer;
use super::sync::acquisition::Lock;
use super::tracking::{Evidence, Tracking};
use crate::Sample;
use crate::dsp::{BATCH_BINS, Grid, MAX_ANTENNAS, Ofdm, PhaseRamp, Smoother};
use crate::fec::pseudo_random_sign;
use crate::phy::Format;
use crate::simd::{CLanes, Fma, LANES, Lanes, vectorised};
use bytemuck::{cast_slice, cast_slice_mut};
use std::f32::consts::TAU;

/// Rounds an `f64` when added, with no call into the maths library.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

/// Demodulates one frame at a time, in order. Its output has unit power, averaged over antennas.
#[derive(Clone)]
pub(super) struct Demodulator {
    pub format: Format,
    /// Without it, only the phase from symbol to symbol is corrected, and the ICI stays.
    pub corrects_cfo: bool,
    pub lock: Lock,
    /// The channel of the common beam on the data subcarriers, and how many symbols it is worth.
    pub channel: Grid,
    pub channel_symbols: f32,
    /// Per subcarrier, for each antenna.
    pub noise_variance: [f32; MAX_ANTENNAS],
    /// The mean over the antennas that are not muted, and that of the best.
    pub snr: f32,
    pub best_snr: f32,
    antennas: usize,
    ofdm: Ofdm,
    smoother: Smoother,
    tracking: Tracking,
    /// What the earlier frames under LDPC have shown.
    pub phase_noise: Option<f64>,
    /// Symbols since the long training.
    pub symbol: usize,
    /// Sᴴ and the gain across each antenna's FFT window, for interleaved samples: what I and Q
    /// are multiplied by as they stand, and what when swapped.
    rotations: Vec<[Lanes; 2]>,
    /// What each pilot is multiplied by to give its weighted error.
    pilot_weights: Grid,
    /// The precision of each antenna's pilots, and their centre frequency.
    pilot_precisions: [(Evidence, f32); MAX_ANTENNAS],
    pilot_ramp: PhaseRamp,
    data_ramp: PhaseRamp,
    /// For each symbol in turn, each antenna's, as in a [`Grid`].
    bins: Vec<Sample>,
    /// For each symbol just demodulated: each antenna's phasor in a lane, and the advance.
    corrections: Vec<(CLanes, f32)>,
    scratch: Grid,
}

impl Demodulator {
    pub fn new(format: &Format, antennas: usize) -> Self {
        Self {
            format: format.clone(),
            corrects_cfo: true,
            lock: Lock::default(),
            channel: Grid::zeros(antennas, 1, format.data.len()),
            channel_symbols: 0.0,
            noise_variance: [1.0; MAX_ANTENNAS],
            snr: 0.0,
            best_snr: 0.0,
            antennas,
            ofdm: Ofdm::new(format.fft_size()),
            smoother: Smoother::new(format.used.clone()),
            tracking: Tracking::default(),
            phase_noise: None,
            symbol: 0,
            rotations: vec![[Lanes::ZERO; 2]; antennas * 2 * format.fft_size() / LANES],
            pilot_weights: Grid::zeros(antennas, 1, format.pilots.len()),
            pilot_precisions: Default::default(),
            pilot_ramp: PhaseRamp::new(&format.pilots),
            data_ramp: PhaseRamp::new(&format.data),
            bins: Vec::new(),
            corrections: Vec::new(),
            scratch: Grid::default(),
        }
    }

    /// How far a window may move from its nominal place to follow the clock.
    pub fn max_slip_samples(&self) -> usize {
        self.format.fft_size()
    }

    /// An antenna's carrier offset as it is now known, in subcarrier spacings.
    pub fn cfo(&self, antenna: usize) -> f64 {
        self.lock.fronts[antenna].cfo + self.tracking.residual_cfo(antenna)
    }

    /// Goes on from the phase noise that the last such frame ended with, since one link's oscillators
    /// stay the same.
    pub fn resume_phase_noise(&mut self) {
        self.tracking.phase_noise = self.phase_noise.unwrap_or(self.tracking.phase_noise);
    }

    pub fn keep_phase_noise(&mut self) {
        let (last, now) = (self.phase_noise.unwrap_or(self.tracking.phase_noise), self.tracking.phase_noise);
        self.phase_noise = Some((last * now).sqrt());
    }

    /// Where a window starts, from the frame's start. Windows reach back into the prefix, so that
    /// paths both before and after the mean one fit.
    fn window(&self, symbol_body: usize) -> i64 {
        (symbol_body - 3 * self.format.numerology.prefix() / 8) as i64
    }

    /// The phase, in turns, that the carrier offset has given a window.
    #[inline(always)]
    fn cfo_turns(&self, antenna: usize, window: i64) -> f64 {
        self.lock.fronts[antenna].cfo * window as f64 / self.format.fft_size() as f64
    }

    /// Starts a frame: estimates channel and noise from its long training.
    pub fn start(&mut self, buffer: &Buffer, lock: Lock) {
        let (size, numerology) = (self.format.fft_size(), &self.format.numerology);
        self.tracking = Tracking::new(&lock, self.antennas, size, numerology.symbol_samples());
        // From the middle of the long training to one symbol before the middle of SIGNAL.
        self.tracking.advance(size as f64 / 2.0 / numerology.symbol_samples() as f64);
        (self.lock, self.symbol) = (lock, 0);
        self.pilot_ramp.forget();
        self.data_ramp.forget();
        let gain = lock.gain * (self.format.used.len() as f32).sqrt() / size as f32;
        vectorised!(for antenna in 0..self.antennas {
            let slope = if self.corrects_cfo { -lock.fronts[antenna].cfo as f32 / size as f32 } else { 0.0 };
            let blocks = 2 * size / LANES;
            for (block, rotation) in self.rotations[antenna * blocks..][..blocks].iter_mut().enumerate() {
                let times = const { Lanes([0., 0., 1., 1., 2., 2., 3., 3., 4., 4., 5., 5., 6., 6., 7., 7.]) };
                let phasor = CLanes::cis_turns((times + (block * LANES / 2) as f32) * slope) * gain;
                *rotation = [phasor.re, phasor.im * Lanes::from_fn(|i| [-1.0, 1.0][i % 2])];
            }
        });
        let first = self.window(3 * size);
        self.transform(buffer, first, size, 2);
        self.estimate(first);
    }

    fn estimate(&mut self, first_window: i64) {
        let (size, used) = (self.format.fft_size(), self.format.used.len());
        self.scratch.reshape(self.antennas, 2, used);
        self.format.used.gather(&self.bins, self.scratch.all_mut());
        let mut powers = [0.0; MAX_ANTENNAS];
        vectorised!(for (antenna, power) in powers.iter_mut().enumerate().take(self.antennas) {
            for symbol in 0..2 {
                let turns = self.cfo_turns(antenna, first_window + (symbol * size) as i64).fract() as f32;
                self.format.used.turn(&mut self.scratch[(antenna, symbol)], -turns, 0.0);
            }
            let (mut sum, mut difference) = (Lanes::ZERO, Lanes::ZERO);
            for (block, long) in self.format.long[(0, 0)].iter().enumerate() {
                let (first, second) = (self.scratch[(antenna, 0)][block], self.scratch[(antenna, 1)][block]);
                self.scratch[(antenna, 0)][block] = (first + second) * long.conj() * 0.5;
                sum += (first + second).norm_sqr();
                difference += (first - second).norm_sqr();
            }
            self.noise_variance[antenna] = (difference.sum() / (2 * used) as f32).max(1e-7);
            *power = (sum.sum() - difference.sum()) / (4 * used) as f32;
        });
        let (noise, fronts) = (&mut self.noise_variance, &self.lock.fronts);
        let live = || (0..self.antennas).filter(|&antenna| !fronts[antenna].is_muted);
        let mean_noise = live().map(|antenna| noise[antenna]).sum::<f32>() / live().count() as f32;
        // Antennas that agree within the scatter of the estimate share one figure.
        let agree = live().all(|antenna| (0.65..1.5).contains(&(noise[antenna] / mean_noise)));
        for antenna in (0..self.antennas).filter(|&antenna| agree || fronts[antenna].is_muted) {
            noise[antenna] = mean_noise;
        }
        let snrs = || live().map(|antenna| powers[antenna] / noise[antenna]);
        self.snr = snrs().sum::<f32>() / live().count() as f32;
        self.best_snr = snrs().fold(self.snr, f32::max);
        let mut noise_left = 0.0;
        for antenna in 0..self.antennas {
            noise_left +=
                self.smoother.smooth(&mut self.scratch[(antenna, 0)], self.noise_variance[antenna] / 2.0);
            self.split_estimate(antenna);
        }
        self.channel_symbols = 2.0 * self.antennas as f32 / noise_left;
    }

    /// Deals the estimate on the used subcarriers out to data and pilots.
    fn split_estimate(&mut self, antenna: usize) {
        let (format, weight) = (&self.format, 2.0 / self.noise_variance[antenna]);
        let (mut pilot, mut moments) = (0, [1e-20, 0.0, 0.0]);
        for (carrier, &k) in format.used.indices().iter().enumerate() {
            let h = self.scratch.get(antenna, 0, carrier);
            if format.pilots.indices().get(pilot) == Some(&k) {
                self.pilot_weights.set(
                    antenna,
                    0,
                    pilot,
                    (h * format.pilot_values.get(0, 0, pilot)).conj() * weight,
                );
                let frequency = k as f32 / format.fft_size() as f32;
                (0..3)
                    .for_each(|order| moments[order] += h.norm_sqr() * weight * frequency.powi(order as i32));
                pilot += 1;
            } else {
                self.channel.set(antenna, 0, carrier - pilot, h);
            }
        }
        let centre = moments[1] / moments[0];
        let delay_precision = (TAU * TAU * (moments[2] - centre * moments[1])).max(0.0).into();
        let evidence =
            Evidence { phase_precision: moments[0].into(), delay_precision, ..Evidence::default() };
        self.pilot_precisions[antenna] = (evidence, centre);
    }

    /// Fills `bins` with `count` transformed windows of each antenna.
    fn transform(&mut self, buffer: &Buffer, first_window: i64, stride: usize, count: usize) {
        let size = self.format.fft_size();
        let length = self.antennas * count * size;
        self.bins.resize(self.bins.len().max(length), Sample::ZERO);
        vectorised!(|fma| for (antenna, front) in self.lock.fronts.iter().enumerate().take(self.antennas) {
            let (dc, blocks) = (Lanes::from_fn(|i| [front.dc.re, front.dc.im][i % 2]), 2 * size / LANES);
            let rotations = &self.rotations[antenna * blocks..];
            for symbol in 0..count {
                let bins = &mut self.bins[(symbol * self.antennas + antenna) * size..][..size];
                if front.is_muted {
                    bins.fill(Sample::ZERO);
                    continue;
                }
                let window =
                    buffer.get(antenna, self.lock.start + first_window + (symbol * stride) as i64, size);
                let (bins, window): (&mut [[f32; LANES]], &[[f32; LANES]]) =
                    (cast_slice_mut(bins), cast_slice(window));
                for ((bins, &axes), &[straight, crossed]) in bins.iter_mut().zip(window).zip(rotations) {
                    let axes = Lanes(axes) - dc;
                    // The limit also takes in NaN and infinity, which so spoil only their own symbol.
                    *bins = fma.mul_add(axes, straight, axes.swap_pairs() * crossed).clamp(4.0).0;
                }
            }
        });
        self.ofdm.demodulate(&mut self.bins[..length]);
    }

    /// Demodulates the next `count` symbols into `received`: antennas × symbols.
    pub fn next(&mut self, buffer: &Buffer, count: usize, received: &mut Grid) {
        let (size, stride) = (self.format.fft_size(), self.format.numerology.symbol_samples());
        let max_slip = self.max_slip_samples() as f64;
        let slip = self.tracking.delay_samples().round().clamp(-max_slip, max_slip);
        let first = self.window(self.format.frame_samples(self.symbol + 1) - size) + slip as i64;
        received.reshape(self.antennas, count, self.format.data.len());
        self.scratch.reshape(self.antennas, count, self.format.pilots.len());
        let batch = (BATCH_BINS / (self.antennas * size)).max(1);
        for done in (0..count).step_by(batch) {
            let symbols = done..count.min(done + batch);
            self.transform(buffer, first + (done * stride) as i64, stride, symbols.len());
            self.format.pilots.gather(&self.bins, self.scratch.columns_mut(symbols.clone()));
            self.format.data.gather(&self.bins, received.columns_mut(symbols));
        }
        self.track(first, slip);
        // Apart from the tracking, in which each step waits for the last.
        vectorised!(|fma| for (symbol, (phasors, advance)) in self.corrections.iter().enumerate() {
            self.data_ramp.set(*advance);
            for block in 0..received.blocks() {
                let ramp = self.data_ramp.phasor(block);
                for antenna in 0..self.antennas {
                    let value = &mut received[(antenna, symbol)][block];
                    *value = fma.product(fma.product(*value, ramp), CLanes::splat(phasors.get(antenna)));
                }
            }
        });
        self.symbol += count;
    }

    /// Follows the pilots in `scratch`, and notes each symbol's correction.
    fn track(&mut self, first_window: i64, slip: f64) {
        let mut evidence = self.pilot_precisions.map(|(evidence, _)| evidence);
        self.corrections.resize(self.scratch.columns(), Default::default());
        vectorised!(|fma| for symbol in 0..self.scratch.columns() {
            let window = first_window + (symbol * self.format.numerology.symbol_samples()) as i64;
            let sign = pseudo_random_sign(self.symbol + symbol);
            self.tracking.advance(1.0);
            let (phasors, advance) = self.correction(window, slip, fma);
            self.pilot_ramp.set(advance);
            for (antenna, evidence) in evidence.iter_mut().enumerate().take(self.antennas) {
                let (pilots, weights) = (&self.scratch[(antenna, symbol)], &self.pilot_weights[(antenna, 0)]);
                let (mut error, mut moment) = (Lanes::ZERO, Lanes::ZERO);
                for block in 0..pilots.len() {
                    let ramp = self.pilot_ramp.phasor(block);
                    let pilots = fma.product(fma.product(pilots[block], weights[block]), ramp);
                    let miss = fma.product(pilots, CLanes::splat(phasors.get(antenna))).im;
                    error += miss;
                    moment +=
                        miss * (self.format.pilots.frequencies()[block] - self.pilot_precisions[antenna].1);
                }
                evidence.phase_error = (error.sum() * sign).into();
                evidence.delay_error = (moment.sum() * (-TAU * sign)).into();
            }
            self.tracking.correct(&evidence[..self.antennas]);
            self.corrections[symbol] = self.correction(window, slip, fma);
        });
    }

    /// What undoes all that has built up by a window: a phasor in each antenna's lane, and an advance.
    #[inline(always)]
    fn correction(&self, window: i64, slip: f64, fma: Fma) -> (CLanes, f32) {
        let mut turns = Lanes::ZERO;
        for antenna in 0..self.antennas {
            let built_up = self.cfo_turns(antenna, window) + self.tracking.phase_turns(antenna);
            let fraction = ((built_up + ROUNDER) - ROUNDER - built_up) as f32;
            // Not by writing one lane, which the next load of them all would wait for.
            turns += Lanes::NUMBERS.map(|lane| if lane == antenna as f32 { fraction } else { 0.0 });
        }
        (CLanes::cis_turns_with(turns, fma), (self.tracking.delay_samples() - slip) as f32)
    }
}

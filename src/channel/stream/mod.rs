//! The channel from all transmit antennas to one user, on a stream of samples.

#[cfg(test)]
mod tests;
mod truth;
mod uplink;

pub(crate) use uplink::Combiner;

use super::delay_line::DelayLine;
use super::fading::Fading;
use super::impairments::{Amplifier, FrontEnd};
use super::replay::Replay;
use super::resampler::Resampler;
use super::{BLOCK_SAMPLES, Block, Measured, Settings};
use crate::Sample;
use crate::dsp::{Antennas, Gaussian, Numerology, from_db};
use crate::simd::{CLanes, LANES, Lanes, vectorised};
use std::ops::Range;

/// What every user's [`Stream`] is built from. The caller has checked all of it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Setup<'a> {
    pub settings: &'a Settings,
    pub measured: Option<&'a Measured>,
    pub numerology: &'a Numerology,
    pub antennas: Antennas,
    /// The nominal mean power per sample, summed over the transmit antennas.
    pub tx_power: f64,
    pub seed: u64,
}

/// The settings that may change between blocks, with no jump in phase.
#[derive(Debug, Clone)]
pub(crate) struct Conditions {
    pub snr_db: f64,
    pub doppler_hz: f64,
    /// Per antenna pair of this user, the transmit antenna counting fastest.
    pub cfo: Vec<f64>,
}

/// One user's channel. For each block, fill [`Stream::input`] with what was sent at the times
/// [`Stream::wanted`], call [`Stream::run`], and take [`Stream::output`].
pub(crate) struct Stream {
    pub conditions: Conditions,
    /// Of the next block, on the receiver's clock.
    time: i64,
    sample_rate_hz: f64,
    fft_size: f64,
    noise_variance_at_0_db: f64,
    amplifier: Amplifier,
    resampler: Resampler,
    fading: Fading,
    front_end: FrontEnd,
    delay_lines: Vec<DelayLine>,
    /// The phase of each pair's carrier offset at `time`.
    carrier_turns: Vec<f64>,
    /// What the drift of its transmit chain adds to each pair's offset.
    drifts: Vec<f64>,
    received: Vec<Block>,
    output: Vec<[Sample; BLOCK_SAMPLES]>,
    /// Whether it runs from the user to the base station, through the transposed taps.
    is_reversed: bool,
}

impl Stream {
    pub fn new(setup: Setup, user: usize) -> Self {
        let Setup { settings, measured, numerology, antennas, tx_power, seed } = setup;
        let [paths, noise, oscillator] =
            [1, 2, 3].map(|purpose| Gaussian::new(seed, 4 * user as u64 + purpose));
        let fading = match measured {
            Some(measured) => Fading::of_replay(Replay::new(measured, numerology, antennas, user)),
            None => Fading::of_profile(settings, antennas, user, paths),
        };
        let pairs = antennas.rx * antennas.tx;
        let cfo = |pair| {
            settings.cfo_between(antennas, user * antennas.rx + pair / antennas.tx, pair % antennas.tx)
        };
        let (sample_rate_hz, fft_size) = (numerology.sample_rate_hz, numerology.fft_size as f64);
        // A user's own SNR keeps its distance from the common one, which may change.
        let noise_variance_at_0_db = tx_power * fft_size / numerology.used() as f64
            * from_db(settings.snr_db - settings.snr_db_of(user));
        let powers = [tx_power, noise_variance_at_0_db / from_db(settings.snr_db)];
        Self {
            drifts: (0..pairs)
                .map(|pair| settings.tx_drift_hz(pair % antennas.tx, seed) / numerology.spacing_hz())
                .collect(),
            conditions: Conditions {
                snr_db: settings.snr_db,
                doppler_hz: settings.doppler_hz,
                cfo: (0..pairs).map(cfo).collect(),
            },
            time: 0,
            sample_rate_hz,
            fft_size,
            noise_variance_at_0_db,
            // One seed for all users, because they hear the same amplifiers.
            amplifier: Amplifier::new(settings, tx_power / antennas.tx as f64, Gaussian::new(seed, 0)),
            resampler: Resampler::new(
                antennas.tx,
                settings.clock_ppm_of(user, seed),
                settings.delay_samples_of(user),
            ),
            front_end: FrontEnd::new(settings, sample_rate_hz, antennas.rx, powers, [noise, oscillator]),
            delay_lines: vec![DelayLine::new(fading.count()); antennas.tx],
            fading,
            carrier_turns: vec![0.0; pairs],
            received: vec![Block::default(); antennas.rx],
            output: vec![[Sample::ZERO; BLOCK_SAMPLES]; antennas.rx],
            is_reversed: false,
        }
    }

    /// When the next block starts, on the receiver's clock.
    pub fn time(&self) -> i64 {
        self.time
    }

    /// The times, on the transmitter's clock, of the input for the next block. They follow those
    /// of the block before unless there was a skip, and can be negative at the start.
    pub fn wanted(&self) -> Range<i64> {
        self.resampler.wanted(self.time)
    }

    /// Each transmit antenna's room for that input. It keeps its contents until [`Self::run`].
    pub fn input(&mut self) -> impl Iterator<Item = &mut [Sample]> {
        self.resampler.room(self.time)
    }

    /// The latest block of each receive antenna.
    pub fn output(&self) -> &[[Sample; BLOCK_SAMPLES]] {
        &self.output
    }

    /// Makes the next block.
    pub fn run(&mut self) {
        self.transmit();
        let noise_variance = self.noise_variance_at_0_db / from_db(self.conditions.snr_db);
        self.front_end.apply(&mut self.received, noise_variance as f32);
        store(&self.received, &mut self.output);
        self.pass(BLOCK_SAMPLES);
    }

    /// Takes the input as far as the receiving antennas.
    fn transmit(&mut self) {
        for samples in self.resampler.room(self.time) {
            self.amplifier.apply(samples);
        }
        self.resampler.run(self.time, &mut self.delay_lines);
        self.propagate();
    }

    /// Lets the channel run on unheard, to the first block that starts at `time` or later.
    pub fn skip_to(&mut self, time: i64) {
        let samples = ((time - self.time).max(0) as usize).next_multiple_of(BLOCK_SAMPLES);
        self.fading.skip(samples, self.doppler());
        self.pass(samples);
    }

    fn doppler(&self) -> f64 {
        self.conditions.doppler_hz / self.sample_rate_hz
    }

    fn pass(&mut self, samples: usize) {
        self.time += samples as i64;
        for ((turns, cfo), drift) in self.carrier_turns.iter_mut().zip(&self.conditions.cfo).zip(&self.drifts)
        {
            *turns = (*turns + (cfo + drift) / self.fft_size * samples as f64).fract();
        }
    }

    /// y_r(n) = Σ_t exp(j2π·ε_rt·n/N) · Σ_l h_rt(l, n)·x_t(n − l).
    fn propagate(&mut self) {
        let (doppler, transmitters) = (self.doppler(), self.delay_lines.len());
        let mut done = 0;
        while done < BLOCK_SAMPLES {
            let line = self.fading.advance(BLOCK_SAMPLES - done, doppler);
            for (rx, received) in self.received.iter_mut().enumerate() {
                let sums = &mut received[done / LANES..][..line.samples / LANES];
                let carrier = |tx: usize| {
                    let pair = rx * transmitters + tx;
                    let turns_per_sample = (self.conditions.cfo[pair] + self.drifts[pair]) / self.fft_size;
                    [self.carrier_turns[pair] + turns_per_sample * done as f64, turns_per_sample]
                };
                bytemuck::fill_zeroes(sums);
                // Horner's rule: the sum is turned by how far each carrier is ahead of the next, which
                // costs nothing between antennas that share an oscillator.
                for (tx, delay_line) in self.delay_lines.iter_mut().enumerate() {
                    delay_line.add_paths(
                        &line,
                        if self.is_reversed { (tx, rx) } else { (rx, tx) },
                        done,
                        sums,
                    );
                    let (own, next) =
                        (carrier(tx), if tx + 1 < transmitters { carrier(tx + 1) } else { [0.0; 2] });
                    if own != next {
                        turn(sums, own[0] - next[0], own[1] - next[1]);
                    }
                }
            }
            done += line.samples;
        }
    }
}

fn store(blocks: &[Block], output: &mut [[Sample; BLOCK_SAMPLES]]) {
    vectorised!(for (block, samples) in blocks.iter().zip(output) {
        for (lanes, samples) in block.iter().zip(samples.as_chunks_mut().0) {
            lanes.store(samples);
        }
    });
}

/// Multiplies sample n by exp(j·2π·(`start_turns` + n·`turns_per_sample`)).
fn turn(samples: &mut [CLanes], start_turns: f64, turns_per_sample: f64) {
    vectorised!(|fma| {
        let within = CLanes::cis_turns(Lanes::NUMBERS * turns_per_sample as f32);
        let firsts = Lanes::from_fn(|i| (start_turns + (i * LANES) as f64 * turns_per_sample).fract() as f32);
        let firsts = CLanes::cis_turns(firsts);
        for (index, block) in samples.iter_mut().enumerate() {
            *block = fma.product(*block, fma.product(within, CLanes::splat(firsts.get(index))));
        }
    });
}

//! The channel from the users to the base station: each user's own, transposed, and summed at the antennas.

use super::{DelayLine, Setup, Stream, store};
use crate::Sample;
use crate::channel::impairments::{Amplifier, FrontEnd};
use crate::channel::resampler::Resampler;
use crate::channel::{BLOCK_SAMPLES, Block};
use crate::dsp::{Gaussian, from_db};
use crate::simd::vectorised;

/// Streams of random numbers that the downlink does not have.
const AMPLIFIER_DRAWS: u64 = 2000;
const FRONT_END_DRAWS: u64 = 2100;

impl Stream {
    /// The channel from a user's first antenna to all of the base station's. Its input is on the
    /// user's clock. It sends at the level of one of the base station's antennas.
    pub fn reversed(setup: Setup, user: usize) -> Self {
        let Setup { settings, antennas, tx_power, seed, .. } = setup;
        let mut stream = Self::new(setup, user);
        let clock_ppm = ((1.0 + settings.clock_ppm_of(user, seed) * 1e-6).recip() - 1.0) * 1e6;
        let noise = Gaussian::new(seed, AMPLIFIER_DRAWS + user as u64);
        stream.amplifier = Amplifier::new(settings, tx_power / antennas.tx as f64, noise);
        stream.resampler = Resampler::new(1, clock_ppm, settings.delay_samples_of(user));
        stream.delay_lines = vec![DelayLine::new(stream.fading.count())];
        stream.received = vec![Block::default(); antennas.tx];
        stream.carrier_turns.truncate(antennas.tx);
        stream.drifts.iter_mut().for_each(|drift| *drift = -*drift);
        stream.is_reversed = true;
        stream
    }
}

/// What one user's channel owes, since it is not run while the user is silent.
#[derive(Clone, Copy, Default)]
struct Rest {
    /// Whether its last block was silent, so that no echo is left.
    is_drained: bool,
    samples: usize,
}

/// The base station's receiver. It has the noise that a user of the common SNR has.
pub(crate) struct Combiner {
    front_end: FrontEnd,
    noise_variance_at_0_db: f64,
    /// For each user: its amplitude, which gives it its own SNR.
    gains: Vec<f32>,
    rests: Vec<Rest>,
    sum: Vec<Block>,
    output: Vec<[Sample; BLOCK_SAMPLES]>,
}

impl Combiner {
    pub fn new(setup: Setup) -> Self {
        let Setup { settings, numerology, antennas, tx_power, seed, .. } = setup;
        let powers = (0..antennas.users).map(|user| from_db(settings.snr_db_of(user) - settings.snr_db));
        let noise_variance_at_0_db = tx_power * numerology.fft_size as f64 / numerology.used() as f64;
        let loudest = powers.clone().fold(0.0, f64::max) * tx_power / antennas.tx as f64;
        let (levels, draws) = (
            [loudest, noise_variance_at_0_db / from_db(settings.snr_db)],
            [0, 1].map(|purpose| Gaussian::new(seed, FRONT_END_DRAWS + purpose)),
        );
        Self {
            front_end: FrontEnd::new(settings, numerology.sample_rate_hz, antennas.tx, levels, draws),
            noise_variance_at_0_db,
            gains: powers.map(|power| power.sqrt() as f32).collect(),
            rests: vec![Rest::default(); antennas.users],
            sum: vec![Block::default(); antennas.tx],
            output: vec![[Sample::ZERO; BLOCK_SAMPLES]; antennas.tx],
        }
    }

    /// The latest block of each antenna.
    pub fn output(&self) -> &[[Sample; BLOCK_SAMPLES]] {
        &self.output
    }

    /// Makes the next block from every user's [`Stream::reversed`], whose inputs have been filled.
    /// Their conditions are those of the downlink.
    pub fn run<'a>(&mut self, streams: impl Iterator<Item = &'a mut Stream>) {
        self.sum.fill(Block::default());
        let mut snr_db = 0.0;
        for ((stream, rest), &gain) in streams.zip(&mut self.rests).zip(&self.gains) {
            snr_db = stream.conditions.snr_db;
            let is_silent = stream.resampler.pass_if_silent(stream.time);
            if std::mem::replace(&mut rest.is_drained, is_silent) && is_silent {
                rest.samples += BLOCK_SAMPLES;
                stream.time += BLOCK_SAMPLES as i64;
                continue;
            }
            // An offset that is positive at the user is negative here.
            stream.conditions.cfo.iter_mut().for_each(|cfo| *cfo = -*cfo);
            stream.time -= rest.samples as i64;
            stream.skip_to(stream.time + std::mem::take(&mut rest.samples) as i64);
            stream.transmit();
            stream.pass(BLOCK_SAMPLES);
            stream.conditions.cfo.iter_mut().for_each(|cfo| *cfo = -*cfo);
            vectorised!(for (sum, &x) in
                self.sum.as_flattened_mut().iter_mut().zip(stream.received.as_flattened())
            {
                *sum += x * gain;
            });
        }
        self.front_end.apply(&mut self.sum, (self.noise_variance_at_0_db / from_db(snr_db)) as f32);
        store(&self.sum, &mut self.output);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::channel::Settings;
    use crate::dsp::{Antennas, Numerology};

    /// Feeds a stream an impulse on one antenna at the time `at`.
    fn feed(stream: &mut Stream, antenna: usize, at: i64) {
        let wanted = stream.wanted();
        for (index, room) in stream.input().enumerate() {
            room.iter_mut()
                .zip(wanted.clone())
                .for_each(|(x, time)| *x = f32::from(index == antenna && time == at).into());
        }
    }

    #[test]
    fn the_uplink_is_the_downlink_transposed_however_long_a_user_was_silent() {
        const BLOCKS: i64 = 400;
        let settings = Settings { snr_db: 150.0, doppler_hz: 50.0, cfo: vec![0.3], ..Settings::default() };
        let (numerology, antennas) = (&Numerology::default(), Antennas { tx: 3, users: 2, rx: 1 });
        let setup =
            Setup { settings: &settings, measured: None, numerology, antennas, tx_power: 1.0, seed: 4 };
        let at = (BLOCKS - 1) * BLOCK_SAMPLES as i64;
        let (mut combiner, mut reversed) =
            (Combiner::new(setup), [0, 1].map(|user| Stream::reversed(setup, user)));
        for _ in 0..BLOCKS {
            feed(&mut reversed[0], 0, -1);
            feed(&mut reversed[1], 0, at);
            combiner.run(reversed.iter_mut());
        }
        for (antenna, up) in combiner.output().iter().enumerate() {
            let mut forward = Stream::new(setup, 1);
            for _ in 0..BLOCKS {
                feed(&mut forward, antenna, at);
                forward.run();
            }
            let down = &forward.output()[0];
            assert!(down.iter().map(Sample::norm_sqr).sum::<f32>() > 0.01);
            for (delay, (up, down)) in up.iter().zip(down).enumerate() {
                // The two directions have opposite offsets.
                let turn = crate::dsp::cis_turns(2.0 * 0.3 * (at + delay as i64) as f64 / 64.0);
                assert!(
                    (up * turn - down).norm() < 3e-3,
                    "antenna {antenna}, delay {delay}: {up} and {down}"
                );
            }
        }
    }
}

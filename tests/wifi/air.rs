//! Frames and impairments for the tests, made without the simulated radio.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use std::f64::consts::{PI, TAU};
use thp_sdr::Sample;
use thp_sdr::dsp::Numerology;
use thp_sdr::phy::{Receiver, Transmitter};

pub const RATES: [u32; 8] = [6, 9, 12, 18, 24, 36, 48, 54];

pub struct Air {
    rng: Xoshiro256PlusPlus,
    /// Frames have unit power.
    pub samples: Vec<Sample>,
    /// The start and the body of each frame.
    pub sent: Vec<(usize, Vec<u8>)>,
}

#[derive(Debug, PartialEq)]
pub struct Heard {
    pub start: i64,
    pub body: Option<Vec<u8>>,
    pub cfo_hz: f64,
}

impl Air {
    pub fn new(seed: u64) -> Self {
        Self { rng: Xoshiro256PlusPlus::seed_from_u64(seed), samples: Vec::new(), sent: Vec::new() }
    }

    pub fn silence(&mut self, samples: usize) {
        self.samples.resize(self.samples.len() + samples, Sample::ZERO);
    }

    pub fn frame(&mut self, rate_mbps: u32, length: usize) {
        let body: Vec<u8> = (0..length - 4).map(|_| self.rng.random()).collect();
        let mut out = [Vec::new()];
        let mut transmitter = Transmitter::new(&Numerology::default(), 1, -20.0).unwrap();
        transmitter.wifi_frame(rate_mbps, &body, self.rng.random(), &mut out).unwrap();
        self.sent.push((self.samples.len(), body));
        self.samples.extend(out[0].iter().map(|sample| sample * 10.0));
    }

    pub fn add_noise(&mut self, snr_db: f32) {
        let deviation = (0.5 / 10f32.powf(snr_db / 10.0)).sqrt();
        for sample in &mut self.samples {
            *sample +=
                Sample::new(self.rng.sample(StandardNormal), self.rng.sample(StandardNormal)) * deviation;
        }
    }

    pub fn shift(&mut self, hz: f64) {
        for (n, sample) in self.samples.iter_mut().enumerate() {
            *sample *= Sample::cis((n as f64 * hz / 20e6).fract() as f32 * TAU as f32);
        }
    }

    /// Resamples with a windowed sinc.
    pub fn skew_clock(&mut self, ppm: f64) {
        let taps = |phase: usize| -> [f32; 32] {
            std::array::from_fn(|i| {
                let x = PI * (i as f64 - 15.0 - phase as f64 / 1024.0 + 1e-9);
                (x.sin() / x * (x / 32.0).cos().powi(2)) as f32
            })
        };
        let table: Vec<_> = (0..1024).map(taps).collect();
        let at = |n: usize| {
            let time = n as f64 * (1.0 + ppm * 1e-6);
            let window = self.samples.iter().skip(time as usize);
            window.zip(&table[(time.fract() * 1024.0) as usize]).map(|(sample, tap)| sample * tap).sum()
        };
        self.samples = (0..self.samples.len()).map(at).collect();
    }

    pub fn receive_in_chunks(&self, mut length: impl FnMut() -> usize) -> Vec<Heard> {
        let (mut receiver, mut heard) = (Receiver::new(&Numerology::default(), 1).unwrap(), Vec::new());
        let mut note = |frame: &thp_sdr::phy::Frame| {
            let body = frame.packets().next().map(<[u8]>::to_vec);
            heard.push(Heard { start: frame.start_sample(), body, cfo_hz: frame.cfo_hz() });
        };
        let mut rest = &self.samples[..];
        while !rest.is_empty() {
            let chunk;
            (chunk, rest) = rest.split_at(length().min(rest.len()));
            receiver.push(&[chunk], &mut note).unwrap();
        }
        receiver.finish(0, &mut note);
        heard
    }

    pub fn receive(&self) -> Vec<Heard> {
        self.receive_in_chunks(|| usize::MAX)
    }

    /// The numbers of the frames that do not come out.
    pub fn lost(&self) -> Vec<usize> {
        let bodies: Vec<_> = self.receive().into_iter().filter_map(|heard| heard.body).collect();
        (0..self.sent.len()).filter(|&index| !bodies.contains(&self.sent[index].1)).collect()
    }
}

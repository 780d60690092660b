//! What the analogue parts of a transmitter and a receiver do to a signal.

use super::{Block, Gaussian, Settings};
use crate::Sample;
use crate::dsp::from_db;
use crate::simd::{CLanes, LANES, Lanes, vectorised};
use std::f64::consts::TAU;

/// The transmit amplifiers: they limit the envelope, and add noise while they are driven.
pub(super) struct Amplifier {
    clip_amplitude: Option<f32>,
    noise_deviation: Option<f32>,
    source: Gaussian,
}

impl Amplifier {
    /// `power` is the nominal mean of one antenna.
    pub fn new(settings: &Settings, power: f64, source: Gaussian) -> Self {
        let amplitude = |db| (power * from_db(db)).sqrt() as f32;
        Self {
            clip_amplitude: settings.tx_clip_db.map(amplitude),
            noise_deviation: settings.tx_noise_db.map(amplitude),
            source,
        }
    }

    pub fn apply(&mut self, samples: &mut [Sample]) {
        if self.clip_amplitude.is_none() && self.noise_deviation.is_none() {
            return;
        }
        let (blocks, rest) = samples.as_chunks_mut();
        vectorised!({
            for block in blocks {
                self.distort(CLanes::load(block)).store(block);
            }
            if !rest.is_empty() {
                let mut padded = [Sample::ZERO; LANES];
                padded[..rest.len()].copy_from_slice(rest);
                self.distort(CLanes::load(&padded)).store(&mut padded);
                rest.copy_from_slice(&padded[..rest.len()]);
            }
        });
    }

    #[inline(always)]
    fn distort(&mut self, mut x: CLanes) -> CLanes {
        let power = x.norm_sqr();
        if let Some(limit) = self.clip_amplitude {
            x = x * (Lanes::splat(limit) / power.sqrt()).min(Lanes::ONE);
        }
        if let Some(deviation) = self.noise_deviation {
            x += self.source.draw() * power.map(|power| if power > 0.0 { deviation } else { 0.0 });
        }
        x
    }
}

/// One user's receiver: phase noise, thermal noise, IQ imbalance, DC and quantisation, in that order.
pub(super) struct FrontEnd {
    /// Standard deviation of the oscillator's step from one sample to the next.
    phase_step_turns: f32,
    phase_turns: f32,
    /// The Q branch gives `q_from.re`·I + `q_from.im`·Q.
    q_from: Option<Sample>,
    /// Per antenna, or none.
    dc_offsets: Vec<Sample>,
    /// Converter steps from 0 to full scale.
    levels: Option<f32>,
    noise: Gaussian,
    oscillator: Gaussian,
}

impl FrontEnd {
    /// `power` is the mean received signal on one antenna.
    pub fn new(
        settings: &Settings,
        sample_rate_hz: f64,
        antennas: usize,
        power: f64,
        [noise, mut oscillator]: [Gaussian; 2],
    ) -> Self {
        let (sin, cos) = settings.iq_phase_degrees.to_radians().sin_cos();
        let q_from = Sample::new(-sin as f32, cos as f32) * from_db(settings.iq_gain_db).sqrt() as f32;
        let directions = CLanes::cis_turns(oscillator.uniform());
        let dc_offsets =
            |db| (0..antennas).map(|rx| directions.get(rx) * (power * from_db(db)).sqrt() as f32).collect();
        Self {
            // A Wiener phase with linewidth B gains a variance of 2πB square radians a second.
            phase_step_turns: (settings.phase_noise_hz / (TAU * sample_rate_hz)).sqrt() as f32,
            phase_turns: 0.0,
            q_from: (q_from != Sample::I).then_some(q_from),
            dc_offsets: settings.dc_offset_db.map(dc_offsets).unwrap_or_default(),
            levels: settings.adc_bits.map(|bits| (1 << (bits - 1)) as f32),
            noise,
            oscillator,
        }
    }

    pub fn apply(&mut self, blocks: &mut [Block], noise_variance: f32) {
        if self.phase_step_turns > 0.0 {
            vectorised!(self.add_phase_noise(blocks));
        }
        self.noise.add_to_lanes(blocks.as_flattened_mut(), noise_variance);
        vectorised!({
            if let Some(q_from) = self.q_from {
                for x in blocks.as_flattened_mut() {
                    x.im = x.re * q_from.re + x.im * q_from.im;
                }
            }
            for (block, &offset) in blocks.iter_mut().zip(&self.dc_offsets) {
                for x in block {
                    *x += CLanes::splat(offset);
                }
            }
            if let Some(levels) = self.levels {
                for x in bytemuck::cast_slice_mut::<_, Lanes>(blocks) {
                    // Mid-rise, so that the levels are symmetric and saturation adds no DC.
                    *x = (((*x * levels).clamp(levels - 0.5) - 0.5).round() + 0.5) * levels.recip();
                }
            }
        });
    }

    /// A user's antennas share one oscillator.
    #[inline(always)]
    fn add_phase_noise(&mut self, blocks: &mut [Block]) {
        for index in 0..super::BLOCK_SAMPLES / LANES {
            let steps = self.oscillator.draw().re * (self.phase_step_turns * std::f32::consts::SQRT_2);
            let mut walked = 0.0;
            let walk = Lanes::from_fn(|i| {
                walked += steps.0[i];
                walked
            });
            let turns = walk + self.phase_turns;
            self.phase_turns = (turns - turns.round()).0[LANES - 1];
            let phasors = CLanes::cis_turns(turns);
            for block in &mut *blocks {
                block[index] = block[index] * phasors;
            }
        }
    }
}

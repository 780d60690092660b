//! What the analogue parts of a transmitter and a receiver do to a signal.

use super::{BLOCK_SAMPLES, Block, Settings};
use crate::Sample;
use crate::dsp::{Gaussian, from_db, to_db};
use crate::simd::{CLanes, LANES, Lanes, vectorised};
use std::f64::consts::TAU;

/// What an unbalanced Q branch gives: `re`·I + `im`·Q. `None` if it is balanced.
fn q_branch(gain_db: f64, phase_degrees: f64) -> Option<Sample> {
    let (sin, cos) = phase_degrees.to_radians().sin_cos();
    Some(Sample::new(-sin as f32, cos as f32) * from_db(gain_db).sqrt() as f32)
        .filter(|&branch| branch != Sample::I)
}

/// The gain that an operator would set for a converter of `bits` bits and an input of this mean power.
///
/// A Gaussian signal is quantised best with full scale at about 0.9 + 0.42·bits deviations. The
/// more bits there are, the more can be spared for fading and for the gain of a beam.
fn operator_gain_db(bits: u32, power: f64) -> f64 {
    let deviations = 0.9 + 0.42 * f64::from(bits);
    -to_db(power / 2.0 * deviations * deviations) - f64::from(bits) / 3.0
}

/// The transmit chains: they are unbalanced, limit the envelope, and add noise while they are driven.
pub(super) struct Amplifier {
    q_from: Option<Sample>,
    clip_amplitude: Option<f32>,
    noise_variance: Option<f32>,
    source: Gaussian,
}

impl Amplifier {
    /// `power` is the nominal mean of one antenna.
    pub fn new(settings: &Settings, power: f64, source: Gaussian) -> Self {
        Self {
            q_from: q_branch(settings.tx_iq_gain_db, settings.tx_iq_phase_degrees),
            clip_amplitude: settings.tx_clip_db.map(|db| (power * from_db(db)).sqrt() as f32),
            noise_variance: settings.tx_noise_db.map(|db| (power * from_db(db)) as f32),
            source,
        }
    }

    pub fn apply(&mut self, samples: &mut [Sample]) {
        if let Some(q_from) = self.q_from {
            samples.iter_mut().for_each(|x| x.im = x.re * q_from.re + x.im * q_from.im);
        }
        if self.clip_amplitude.is_none() && self.noise_variance.is_none() {
            return;
        }
        for samples in samples.chunks_mut(BLOCK_SAMPLES) {
            let (mut padded, mut noise) = ([Sample::ZERO; BLOCK_SAMPLES], Block::default());
            padded[..samples.len()].copy_from_slice(samples);
            let noise = &mut noise[..samples.len().div_ceil(LANES)];
            if let Some(variance) = self.noise_variance {
                self.source.add_to_lanes(noise, variance);
            }
            let limit = Lanes::splat(self.clip_amplitude.unwrap_or(f32::INFINITY));
            vectorised!(for (block, &noise) in padded.as_chunks_mut().0.iter_mut().zip(&*noise) {
                let x = CLanes::load(block);
                let amplitude = x.norm_sqr().sqrt();
                let driven = amplitude.map(|amplitude| if amplitude > 0.0 { 1.0 } else { 0.0 });
                (x * (limit / amplitude).min(Lanes::ONE) + noise * driven).store(block);
            });
            samples.copy_from_slice(&padded[..samples.len()]);
        }
    }
}

/// One user's receiver: phase noise, thermal noise, IQ imbalance, DC, gain and quantisation, in that order.
pub(super) struct FrontEnd {
    /// Of the oscillator's step from one sample to the next, in square turns.
    phase_step_variance: f32,
    phase_turns: f32,
    q_from: Option<Sample>,
    gain: Option<f32>,
    /// Per antenna, or none.
    dc_offsets: Vec<Sample>,
    /// Converter steps from 0 to full scale.
    levels: Option<f32>,
    noise: Gaussian,
    oscillator: Gaussian,
}

impl FrontEnd {
    /// `power` is the mean received signal on one antenna, and `noise_variance` its noise at the start.
    pub fn new(
        settings: &Settings,
        sample_rate_hz: f64,
        antennas: usize,
        [power, noise_variance]: [f64; 2],
        [noise, mut oscillator]: [Gaussian; 2],
    ) -> Self {
        let gain_db = settings
            .rx_gain_db
            .or(settings.adc_bits.map(|bits| operator_gain_db(bits, power + noise_variance)));
        let directions = CLanes::cis_turns(oscillator.uniform());
        let dc_offsets =
            |db| (0..antennas).map(|rx| directions.get(rx) * (power * from_db(db)).sqrt() as f32).collect();
        Self {
            // A Wiener phase with linewidth B gains a variance of 2πB square radians a second.
            phase_step_variance: (settings.phase_noise_hz / (TAU * sample_rate_hz)) as f32,
            phase_turns: 0.0,
            q_from: q_branch(settings.iq_gain_db, settings.iq_phase_degrees),
            gain: gain_db.map(|db| from_db(db).sqrt() as f32),
            dc_offsets: settings.dc_offset_db.map(dc_offsets).unwrap_or_default(),
            levels: settings.adc_bits.map(|bits| (1 << (bits - 1)) as f32),
            noise,
            oscillator,
        }
    }

    pub fn apply(&mut self, blocks: &mut [Block], noise_variance: f32) {
        if self.phase_step_variance > 0.0 {
            self.add_phase_noise(blocks);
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
            if let Some(gain) = self.gain {
                for x in blocks.as_flattened_mut() {
                    *x = *x * gain;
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
    fn add_phase_noise(&mut self, blocks: &mut [Block]) {
        // Each complex draw gives two real steps.
        let mut walk = [CLanes::ZERO; BLOCK_SAMPLES / LANES / 2];
        self.oscillator.add_to_lanes(&mut walk, 2.0 * self.phase_step_variance);
        let mut walked = 0.0;
        for step in bytemuck::cast_slice_mut::<_, f32>(&mut walk) {
            walked += *step;
            *step = walked;
        }
        vectorised!(for (index, &turns) in bytemuck::cast_slice::<_, Lanes>(&walk).iter().enumerate() {
            let phasors = CLanes::cis_turns(turns + self.phase_turns);
            for block in &mut *blocks {
                block[index] = block[index] * phasors;
            }
        });
        self.phase_turns = (self.phase_turns + walked).fract();
    }
}

//! The phase across the band that undoes a slowly changing delay.

use super::Carriers;
use crate::simd::{CLanes, Lanes};
use std::f32::consts::TAU;

/// Within this many samples of the last exact ramp, a first-order step is good to −78 dB.
const REACH_SAMPLES: f32 = 0.005;

/// Does what [`Carriers::turn`] does, mostly without its sines.
#[derive(Debug, Clone)]
pub(crate) struct PhaseRamp {
    /// For each block: its frequencies in turns per sample, and its phasors at the advance `exact_at`.
    blocks: Vec<(Lanes, CLanes)>,
    exact_at: Option<f32>,
    /// From there to the advance that is wanted, times 2π.
    step: f32,
}

impl PhaseRamp {
    pub fn new(carriers: &Carriers) -> Self {
        let blocks = carriers.frequencies().iter().map(|&frequency| (frequency, CLanes::ZERO)).collect();
        Self { blocks, exact_at: None, step: 0.0 }
    }

    /// Makes what follows independent of what came before.
    pub fn forget(&mut self) {
        self.exact_at = None;
    }

    #[inline(always)]
    pub fn set(&mut self, advance_samples: f32) {
        if !self.exact_at.is_some_and(|exact| (advance_samples - exact).abs() < REACH_SAMPLES) {
            for (frequency, phasor) in &mut self.blocks {
                *phasor = CLanes::cis_turns(*frequency * advance_samples);
            }
            self.exact_at = Some(advance_samples);
        }
        self.step = self.exact_at.map_or(0.0, |exact| TAU * (advance_samples - exact));
    }

    /// What moves a block earlier in time by the advance that was last set.
    #[inline(always)]
    pub fn phasor(&self, block: usize) -> CLanes {
        let (frequency, phasor) = self.blocks[block];
        let radians = frequency * self.step;
        CLanes { re: phasor.re - phasor.im * radians, im: phasor.im + phasor.re * radians }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Sample;

    #[test]
    fn a_wandering_delay_is_followed_to_within_78_db() {
        let carriers = Carriers::new((-32..32).collect(), 64);
        let mut ramp = PhaseRamp::new(&carriers);
        for step in 0..2000 {
            let (advance, mut exact) = ((step as f32 * 0.004).sin() * 0.7, [CLanes::splat(Sample::ONE); 4]);
            carriers.turn(&mut exact, 0.0, advance);
            ramp.set(advance);
            for (block, exact) in exact.into_iter().enumerate() {
                assert!(
                    (ramp.phasor(block) - exact).norm_sqr().0.iter().all(|&error| error < 1.6e-8),
                    "at {advance}"
                );
            }
        }
    }
}

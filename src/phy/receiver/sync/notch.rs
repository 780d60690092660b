//! Follows one steady tone on one antenna, and subtracts it.
//!
//! A Kalman filter tracks the tone's amplitude and frequency from block to block. It trusts each
//! block by how little else is in it, so it learns in the pauses and coasts through the frames,
//! from which it therefore takes next to nothing.

use crate::Sample;
use crate::dsp::{Complex, narrow, widen};

/// How far a tone's phase, and its turn per block, may wander in a block, in rad².
const WANDER: [f64; 2] = [1e-6, 1e-10];
/// A block contradicts the tone if it misses it by this many times its own variance.
const CONTRADICTION: f64 = 12.0;
/// The tone has gone when the blocks that contradict it lead the others by this many.
const MAX_DOUBT: u32 = 4;

/// What a block holds at one frequency.
#[derive(Clone, Copy, Default)]
pub(super) struct Reading {
    /// At the block's middle.
    pub amplitude: Complex,
    /// Of `amplitude`, if the rest of the block is noise.
    pub variance: f64,
    /// Of the samples, without the DC offset.
    pub mean: Complex,
}

impl Reading {
    pub fn new(block: &[Sample], dc: Complex, radians_per_block: f64) -> Self {
        let (mut sum, mut turned_sum, mut energy) = (Complex::ZERO, Complex::ZERO, 0.0);
        for (&sample, phasor) in block.iter().zip(phasors(block.len(), -radians_per_block)) {
            let sample = widen(sample) - dc;
            (sum, turned_sum, energy) =
                (sum + sample, turned_sum + sample * phasor, energy + sample.norm_sqr());
        }
        let length = block.len() as f64;
        let (amplitude, power) = (turned_sum / length, energy / length);
        Self {
            amplitude,
            variance: (power - amplitude.norm_sqr()).max(1e-9 * power) / length,
            mean: sum / length,
        }
    }
}

/// A tone that has the phase 0 at the middle of a block.
fn phasors(length: usize, radians_per_block: f64) -> impl Iterator<Item = Complex> {
    let step = radians_per_block / length as f64;
    let (first, step) = (Complex::cis(-step * (length - 1) as f64 / 2.0), Complex::cis(step));
    std::iter::successors(Some(first), move |phasor| Some(phasor * step))
}

/// The mean over a block of such a tone.
pub(super) fn leak(radians_per_block: f64, length: usize) -> f64 {
    (radians_per_block / 2.0).sin() / (length as f64 * (radians_per_block / 2.0 / length as f64).sin())
}

#[derive(Clone)]
pub(super) struct Notch {
    /// At the middle of the next block.
    pub amplitude: Complex,
    pub radians_per_block: f64,
    pub dc: Complex,
    /// The covariance: of the phase, between the two, and of `radians_per_block`.
    pub spread: [f64; 3],
    /// Under this power the tone has faded away.
    pub least_power: f64,
    pub doubt: u32,
}

impl Notch {
    /// Cleans the next block, unless the tone is not in it.
    pub fn clean(&mut self, block: &mut [Sample]) {
        let reading = Reading::new(block, self.dc, self.radians_per_block);
        let miss = reading.amplitude - self.amplitude;
        if miss.norm_sqr() > reading.amplitude.norm_sqr().max(CONTRADICTION * reading.variance) {
            self.doubt += 1;
        } else {
            self.doubt = self.doubt.saturating_sub(1);
            if miss.is_finite() && reading.variance > 0.0 {
                self.correct(miss, reading.variance);
                self.dc += 0.02 * (reading.mean - self.amplitude * leak(self.radians_per_block, block.len()));
            }
            let tone =
                phasors(block.len(), self.radians_per_block).map(|phasor| narrow(self.amplitude * phasor));
            block.iter_mut().zip(tone).for_each(|(sample, tone)| *sample -= tone);
        }
        self.advance();
    }

    /// Moves on by a block.
    pub fn advance(&mut self) {
        let [pp, pf, ff] = self.spread;
        self.amplitude *= Complex::cis(self.radians_per_block);
        self.spread = [pp + 2.0 * pf + ff + WANDER[0], pf + ff, ff + WANDER[1]];
    }

    fn correct(&mut self, miss: Complex, variance: f64) {
        let [pp, pf, ff] = self.spread;
        let total = pp + variance / 2.0 / self.amplitude.norm_sqr();
        self.radians_per_block += pf / total * (miss / self.amplitude).im;
        self.amplitude += pp / total * miss;
        self.spread = [pp - pp * pp / total, pf - pp * pf / total, ff - pf * pf / total];
    }

    pub fn is_gone(&self) -> bool {
        let is_audible = self.amplitude.norm_sqr() > self.least_power;
        self.doubt >= MAX_DOUBT || !is_audible
    }
}

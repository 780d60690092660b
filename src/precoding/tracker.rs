//! Learns each subcarrier's gain and noise from the slicer's own decisions.
//!
//! THP needs this more than a linear scheme does: before the modulo its symbols lie far out, which
//! magnifies an error of gain, and training cannot show what a stale report leaves uncancelled.

use crate::dsp::{Grid, Qam, Slicer};
use crate::simd::{CLanes, Lanes, vectorised};

/// Symbols after which a measurement has lost most of its weight.
const MEMORY_SYMBOLS: f32 = 96.0;
/// How many symbols' worth of trust the expected noise starts with.
const PRIOR_SYMBOLS: f32 = 8.0;

/// One block of subcarriers of one layer.
#[derive(Debug, Clone)]
pub(super) struct Tracker {
    pub slicer: Slicer,
    /// 1 in the lanes that belong to the stream.
    pub ours: Lanes,
    /// The noise after the filter as the training has it, and as it is now thought to be.
    expected_noise: Lanes,
    noise: Lanes,
    /// The mean squared distance from the decisions, and how many symbols it rests on.
    error: Lanes,
    error_symbols: f32,
    /// The correction to the filter, and the symbol energy that it rests on.
    gain: CLanes,
    gain_energy: Lanes,
}

impl Tracker {
    pub fn new(slicer: Slicer, ours: Lanes, training_symbols: Option<f32>) -> Self {
        Self {
            slicer,
            ours,
            expected_noise: Lanes::splat(1e12),
            noise: Lanes::splat(1e12),
            error: Lanes::ZERO,
            error_symbols: PRIOR_SYMBOLS,
            gain: CLanes::real(Lanes::ONE),
            gain_energy: Lanes::splat(training_symbols.unwrap_or(1.0)),
        }
    }

    /// Sets the SNR that the training promises.
    #[inline(always)]
    pub fn expect(&mut self, snr: Lanes) {
        self.expected_noise = Lanes::ONE / snr.max(Lanes::splat(1e-12));
        (self.noise, self.error) = (self.expected_noise, self.expected_noise.min(Lanes::ONE));
    }

    #[inline(always)]
    pub fn confidence(&self) -> Lanes {
        self.slicer.confidence(Lanes::ONE / self.noise)
    }

    /// Learns from one layer of `symbols`, which has a tracker for each block, and corrects it.
    pub fn refine(trackers: &mut [Self], layer: usize, symbols: &mut Grid) {
        vectorised!({
            // Wrong decisions hide the errors of weak subcarriers, so the strong ones say by how
            // much the disturbance exceeds the noise.
            let (mut excess, mut weights) = (Lanes::ZERO, Lanes::ZERO);
            for (block, tracker) in trackers.iter_mut().enumerate() {
                tracker.learn(layer, block, symbols);
                let snr = tracker.ours / tracker.expected_noise;
                excess += snr * snr * tracker.error;
                weights += snr;
            }
            let excess = (excess.sum() / weights.sum()).max(1.0);
            for tracker in trackers {
                // A subcarrier must stand out from the scatter of the estimate to be marked down.
                tracker.noise = (tracker.error * 0.8).max(tracker.expected_noise * excess);
            }
        });
    }

    #[inline(always)]
    fn learn(&mut self, layer: usize, block: usize, symbols: &mut Grid) {
        let count = symbols.columns() as f32;
        let (mut pull, mut energy, mut error) = (CLanes::ZERO, Lanes::ZERO, Lanes::ZERO);
        for column in 0..symbols.columns() {
            let z = symbols[(layer, column)][block] * self.gain;
            let miss = self.slicer.error(z);
            pull += miss * (z - miss).conj();
            energy += (z - miss).norm_sqr();
            error += miss.norm_sqr();
        }
        let kept = MEMORY_SYMBOLS / (MEMORY_SYMBOLS + count);
        // Decisions are trusted as they get reliable: not at all under 2 nats, fully from 6.
        let trust = ((self.confidence() - 2.0) * 0.25).max(Lanes::ZERO).min(Lanes::ONE);
        self.gain_energy = self.gain_energy * kept + energy * trust;
        let step = pull * (trust / self.gain_energy);
        self.gain -= self.gain * CLanes { re: step.re.clamp(0.25), im: step.im.clamp(0.25) };
        for column in 0..symbols.columns() {
            let z = &mut symbols[(layer, column)][block];
            *z = *z * self.gain;
        }
        let axes = if self.slicer.qam() == Qam::Bpsk { 2.0 } else { 1.0 };
        self.error_symbols = self.error_symbols * kept + count;
        self.error +=
            ((error * (axes / count)).min(Lanes::splat(1e3)) - self.error) * (count / self.error_symbols);
    }
}

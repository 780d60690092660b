//! The FFT.

use crate::Sample;
use rustfft::algorithm::Radix4;
use rustfft::{Fft, FftDirection, FftPlannerAvx, FftPlannerNeon};
use std::sync::Arc;

/// Bins that are best transformed at once, over all symbols and antennas: they stay in the first-level cache.
pub(crate) const BATCH_BINS: usize = 1024;

/// Forward and inverse transforms of one size, neither of them scaled.
#[derive(Clone)]
pub(crate) struct Ofdm {
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    scratch: Vec<Sample>,
}

impl Ofdm {
    /// `fft_size` is a power of two.
    pub fn new(fft_size: usize) -> Self {
        let [forward, inverse] =
            [FftDirection::Forward, FftDirection::Inverse].map(|way| plan(fft_size, way));
        let in_place = forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len());
        let scratch = vec![Sample::ZERO; in_place.max(inverse.get_immutable_scratch_len())];
        Self { forward, inverse, scratch }
    }

    /// Turns one or more symbols of time samples into bins, in place.
    pub fn demodulate(&mut self, symbols: &mut [Sample]) {
        self.forward.process_with_scratch(symbols, &mut self.scratch);
    }

    /// Turns one or more symbols of bins into time samples, in place.
    pub fn modulate(&mut self, symbols: &mut [Sample]) {
        self.inverse.process_with_scratch(symbols, &mut self.scratch);
    }

    /// The same, leaving the bins as they are.
    pub fn modulate_into(&mut self, bins: &[Sample], samples: &mut [Sample]) {
        self.inverse.process_immutable_with_scratch(bins, samples, &mut self.scratch);
    }
}

/// Not rustfft's general planner, which has every algorithm for every length compiled into its caller.
fn plan(size: usize, direction: FftDirection) -> Arc<dyn Fft<f32>> {
    FftPlannerAvx::new()
        .map(|mut planner| planner.plan_fft(size, direction))
        .or_else(|()| FftPlannerNeon::new().map(|mut planner| planner.plan_fft(size, direction)))
        .unwrap_or_else(|()| Arc::new(Radix4::new(size, direction)))
}

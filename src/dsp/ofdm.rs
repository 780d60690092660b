//! The FFT.

use crate::Sample;
use rustfft::{Fft, FftPlanner};
use std::sync::Arc;

/// Forward and inverse transforms of one size, neither of them scaled.
#[derive(Clone)]
pub(crate) struct Ofdm {
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    scratch: Vec<Sample>,
}

impl Ofdm {
    pub fn new(fft_size: usize) -> Self {
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(fft_size), planner.plan_fft_inverse(fft_size));
        let scratch =
            vec![Sample::ZERO; forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len())];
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
}

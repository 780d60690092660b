//! The FFT, and moving values between its bins and SIMD lanes.

use crate::Sample;
use crate::simd::{CLanes, LANES, Lanes};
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

/// A set of subcarriers in a fixed order.
#[derive(Debug, Clone)]
pub(crate) struct Carriers {
    indices: Vec<i32>,
    bins: Vec<u16>,
    frequencies: Vec<Lanes>,
}

impl Carriers {
    /// `indices` count from the centre subcarrier, and may be negative.
    pub fn new(indices: Vec<i32>, fft_size: usize) -> Self {
        let bins = indices.iter().map(|k| k.rem_euclid(fft_size as i32) as u16).collect();
        let frequency = |block: &[i32], i: usize| block.get(i).map_or(0.0, |&k| k as f32 / fft_size as f32);
        let frequencies =
            indices.chunks(LANES).map(|block| Lanes::from_fn(|i| frequency(block, i))).collect();
        Self { indices, bins, frequencies }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.indices.len()
    }

    #[inline(always)]
    pub fn indices(&self) -> &[i32] {
        &self.indices
    }

    /// The FFT bin of each subcarrier.
    #[inline(always)]
    pub fn bins(&self) -> &[u16] {
        &self.bins
    }

    /// Turns per sample of each subcarrier.
    #[inline(always)]
    pub fn frequencies(&self) -> &[Lanes] {
        &self.frequencies
    }

    /// Picks these subcarriers out of a symbol's bins.
    #[inline(always)]
    pub fn gather(&self, symbol: &[Sample], values: &mut [CLanes]) {
        for (block, bins) in values.iter_mut().zip(self.bins.chunks(LANES)) {
            if bins.len() < LANES {
                *block = CLanes::ZERO;
            }
            for (lane, &bin) in bins.iter().enumerate() {
                block.set(lane, symbol[usize::from(bin)]);
            }
        }
    }

    /// Writes these subcarriers into a symbol's bins, and leaves the other bins.
    #[inline(always)]
    pub fn scatter(&self, values: &[CLanes], symbol: &mut [Sample]) {
        for (block, bins) in values.iter().zip(self.bins.chunks(LANES)) {
            for (lane, &bin) in bins.iter().enumerate() {
                symbol[usize::from(bin)] = block.get(lane);
            }
        }
    }

    /// Turns `values` by `turns` and moves them earlier in time by `advance_samples`.
    #[inline(always)]
    pub fn turn(&self, values: &mut [CLanes], turns: f32, advance_samples: f32) {
        for (block, &frequency) in values.iter_mut().zip(&self.frequencies) {
            *block = *block * CLanes::cis_turns(frequency * advance_samples + turns);
        }
    }
}

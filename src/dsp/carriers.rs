//! Sets of subcarriers, and moving their values between FFT bins and SIMD lanes.

use crate::Sample;
use crate::simd::{CLanes, LANES, Lanes};

/// A set of subcarriers in a fixed order.
#[derive(Debug, Clone)]
pub(crate) struct Carriers {
    indices: Vec<i32>,
    bins: Vec<u16>,
    frequencies: Vec<Lanes>,
    fft_size: usize,
}

impl Carriers {
    /// `indices` count from the centre subcarrier, and may be negative.
    pub fn new(indices: Vec<i32>, fft_size: usize) -> Self {
        let bins = indices.iter().map(|k| k.rem_euclid(fft_size as i32) as u16).collect();
        let frequency = |block: &[i32], i: usize| block.get(i).map_or(0.0, |&k| k as f32 / fft_size as f32);
        let frequencies =
            indices.chunks(LANES).map(|block| Lanes::from_fn(|i| frequency(block, i))).collect();
        Self { indices, bins, frequencies, fft_size }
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

    /// The power-weighted mean delay of one or more responses that follow each other.
    pub fn mean_delay_samples(&self, responses: &[CLanes]) -> f32 {
        let mut turn = Sample::ZERO;
        for response in responses.chunks(self.frequencies.len()) {
            let at = |k: usize| response[k / LANES].get(k % LANES);
            for (k, pair) in self.indices.windows(2).enumerate() {
                if pair[1] - pair[0] == 1 {
                    turn += at(k) * at(k + 1).conj();
                }
            }
        }
        turn.arg() / std::f32::consts::TAU * self.fft_size as f32
    }

    /// Turns `values` by `turns` and moves them earlier in time by `advance_samples`.
    #[inline(always)]
    pub fn turn(&self, values: &mut [CLanes], turns: f32, advance_samples: f32) {
        for (block, &frequency) in values.iter_mut().zip(&self.frequencies) {
            *block = *block * CLanes::cis_turns(frequency * advance_samples + turns);
        }
    }
}

//! Sets of subcarriers, and moving their values between FFT bins and SIMD lanes.

use crate::Sample;
use crate::simd::{CLanes, LANES, Lanes, vectorised};
use bytemuck::{cast_mut, cast_ref, cast_slice, cast_slice_mut};
use std::hint::black_box;

/// The samples in 32 bytes.
const RUN: usize = 4;

/// A set of subcarriers in a fixed order.
#[derive(Debug, Clone)]
pub(crate) struct Carriers {
    indices: Vec<i32>,
    bins: Vec<u16>,
    frequencies: Vec<Lanes>,
    fft_size: usize,
    /// The first subcarrier and bin of [`RUN`] neighbours that move as one, and of those that move alone.
    runs: Vec<[u16; 2]>,
    strays: Vec<[u16; 2]>,
}

impl Carriers {
    /// `indices` count from the centre subcarrier, and may be negative.
    pub fn new(indices: Vec<i32>, fft_size: usize) -> Self {
        let bins: Vec<_> = indices.iter().map(|k| k.rem_euclid(fft_size as i32) as u16).collect();
        let frequency = |block: &[i32], i: usize| block.get(i).map_or(0.0, |&k| k as f32 / fft_size as f32);
        let frequencies =
            indices.chunks(LANES).map(|block| Lanes::from_fn(|i| frequency(block, i))).collect();
        let (mut runs, mut strays, mut first) = (Vec::new(), Vec::new(), 0);
        for neighbours in bins.chunk_by(|&bin, &next| next == bin + 1) {
            let place = |offset: usize| [(first + offset) as u16, neighbours[offset]];
            match neighbours.len().checked_sub(RUN) {
                // The last run overlaps the one before.
                Some(last) => runs.extend((0..last).step_by(RUN).chain([last]).map(place)),
                None => strays.extend((0..neighbours.len()).map(place)),
            }
            first += neighbours.len();
        }
        Self { indices, bins, frequencies, fft_size, runs, strays }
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

    /// Picks these subcarriers out of the bins of as many symbols as `values` has room for.
    pub fn gather(&self, symbols: &[Sample], values: &mut [CLanes]) {
        let room = self.frequencies.len() * LANES;
        vectorised!({
            let samples: &mut [Sample] = cast_slice_mut(values);
            let (from, to) = ((symbols, self.fft_size), (&mut *samples, room));
            self.copy(from, to, |[carrier, bin]| [bin, carrier]);
            if self.len() < room {
                samples.chunks_exact_mut(room).for_each(|samples| samples[self.len()..].fill(Sample::ZERO));
            }
            // Hidden, or the compiler breaks up the vectors to spare the lanes that stay in place.
            for block in values {
                *block = CLanes::load(cast_ref(black_box(&*block)));
            }
        });
    }

    /// As [`Self::scatter`] for successive symbols, times `gain`. It uses up `values`, and is far quicker.
    pub fn scatter_all(&self, values: &mut [CLanes], gain: f32, symbols: &mut [Sample]) {
        vectorised!({
            for block in values.iter_mut() {
                (*block * gain).store(cast_mut(black_box(block)));
            }
            let from = (cast_slice(values), self.frequencies.len() * LANES);
            self.copy(from, (symbols, self.fft_size), |places| places);
        });
    }

    /// Copies these subcarriers of each symbol. Both sides come with the length of a symbol there.
    #[inline(always)]
    fn copy(
        &self,
        (source, source_step): (&[Sample], usize),
        (output, output_step): (&mut [Sample], usize),
        from_and_to: impl Fn([u16; 2]) -> [u16; 2],
    ) {
        copy_each::<RUN>(&self.runs, (source, source_step), (output, output_step), &from_and_to);
        copy_each::<1>(&self.strays, (source, source_step), (output, output_step), &from_and_to);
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

/// Each run through all the symbols, so that its bounds are checked only once.
#[inline(always)]
fn copy_each<const LENGTH: usize>(
    runs: &[[u16; 2]],
    (source, source_step): (&[Sample], usize),
    (output, output_step): (&mut [Sample], usize),
    from_and_to: impl Fn([u16; 2]) -> [u16; 2],
) {
    let sources = source.chunks_exact(source_step);
    for &places in runs {
        let [from, to] = from_and_to(places).map(usize::from);
        for (source, output) in sources.clone().zip(output.chunks_exact_mut(output_step)) {
            output[to..to + LENGTH].copy_from_slice(&source[from..from + LENGTH]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{Gaussian, Grid};

    #[test]
    fn runs_of_any_length_move_as_single_subcarriers_do() {
        let carriers =
            Carriers::new((-30..30).filter(|k| ![-27, -22, -8, -6, 0, 9, 13].contains(k)).collect(), 64);
        assert!(!carriers.runs.is_empty() && !carriers.strays.is_empty());
        let (mut values, mut bins) = (Grid::zeros(1, 3, carriers.len()), [Sample::ZERO; 3 * 64]);
        Gaussian::new(1, 0).add_to(&mut bins, 1.0);
        values.all_mut().fill(CLanes::splat(Sample::ONE));
        carriers.gather(&bins, values.all_mut());
        let (mut one_by_one, mut at_once) = ([Sample::ZERO; 3 * 64], [Sample::ZERO; 3 * 64]);
        for (symbol, bins) in one_by_one.chunks_mut(64).enumerate() {
            carriers.scatter(&values[(0, symbol)], bins);
        }
        let is_ours = |n: usize| carriers.bins.contains(&(n as u16 % 64));
        assert!((0..3 * 64).all(|n| one_by_one[n] == bins[n] * f32::from(is_ours(n))));
        let energy: f32 = one_by_one.iter().map(Sample::norm_sqr).sum();
        assert!((values.energy() / energy - 1.0).abs() < 1e-5, "the padding must be zero");
        carriers.scatter_all(values.all_mut(), 2.0, &mut at_once);
        assert_eq!(at_once, one_by_one.map(|bin| bin * 2.0));
    }
}

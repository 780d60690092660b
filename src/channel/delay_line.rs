//! The paths from one transmit antenna, as a filter whose taps move.

use super::fading::Line;
use super::{BLOCK_SAMPLES, load};
use crate::Sample;
use crate::simd::{CLanes, Fma, LANES, Lanes, vectorised};
use bytemuck::cast_slice;

/// Taps are held still through a block where that errs by less than this: −75 dB, which is less than
/// the lines themselves do. At 20 MS/s it covers a Doppler shift of up to 10 Hz.
const NEGLIGIBLE_POWER: f32 = 3e-8;

/// One transmit antenna's block and the samples before it, I apart from Q so that any delay is a load.
#[derive(Clone)]
pub(super) struct DelayLine {
    re: Vec<Lanes>,
    im: Vec<Lanes>,
    /// How many of the vectors precede the block.
    past: usize,
    /// The taps of one antenna pair in the middle of a line, and their slopes, the longest delay first.
    taps: Vec<[Sample; 2]>,
}

impl DelayLine {
    pub fn new(taps: usize) -> Self {
        let past = (taps - 1).div_ceil(LANES);
        let zeros = vec![Lanes::ZERO; past + BLOCK_SAMPLES / LANES];
        Self { re: zeros.clone(), im: zeros, past, taps: vec![Default::default(); taps] }
    }

    #[inline(always)]
    pub fn push(&mut self, block: &[Sample; BLOCK_SAMPLES]) {
        self.re.copy_within(BLOCK_SAMPLES / LANES.., 0);
        self.im.copy_within(BLOCK_SAMPLES / LANES.., 0);
        let room = self.re[self.past..].iter_mut().zip(&mut self.im[self.past..]);
        for ((re, im), samples) in room.zip(block.as_chunks().0) {
            CLanes { re: *re, im: *im } = CLanes::load(samples);
        }
    }

    /// Adds to `sums` what one antenna pair passes of the block, from sample `first` on.
    pub fn add_paths(&mut self, line: &Line, pair: (usize, usize), first: usize, sums: &mut [CLanes]) {
        let (middle, mut slope_power) = ((line.samples - 1) as f32 / 2.0, 0.0);
        let (starts, slopes) = (&line.start[pair], &line.slope[pair]);
        for (delay, tap) in self.taps.iter_mut().rev().enumerate() {
            let (start, slope) =
                (starts[delay / LANES].get(delay % LANES), slopes[delay / LANES].get(delay % LANES));
            *tap = [start + slope * (line.elapsed as f32 + middle), slope];
            slope_power += slope.norm_sqr();
        }
        let first = self.past * LANES + first + 1 - self.taps.len();
        match sums.as_chunks_mut() {
            (pairs, []) if slope_power * middle * middle / 3.0 < NEGLIGIBLE_POWER => {
                vectorised!(|fma| self.filter_still(first, pairs, fma))
            }
            _ => vectorised!(|fma| self.filter_moving(first, middle, sums, fma)),
        }
    }

    /// The samples from `first` on, on each axis.
    #[inline(always)]
    fn axes(&self, first: usize, vectors: usize) -> [&[f32]; 2] {
        let reach = self.taps.len() + vectors * LANES - 1;
        [&cast_slice(&self.re)[first..][..reach], &cast_slice(&self.im)[first..][..reach]]
    }

    /// Two vectors at once, so that each sum has time to settle before the next tap is added.
    #[inline(always)]
    fn filter_still(&self, first: usize, sums: &mut [[CLanes; 2]], fma: Fma) {
        for (index, sums) in sums.iter_mut().enumerate() {
            let ([re, im], [mut early, mut late]) = (self.axes(first + 2 * index * LANES, 2), *sums);
            for ((&[gain, _], re), im) in
                self.taps.iter().zip(re.windows(2 * LANES)).zip(im.windows(2 * LANES))
            {
                let gain = CLanes::splat(gain);
                early = fma.add_product(early, gain, CLanes { re: load(re), im: load(im) });
                late = fma.add_product(late, gain, CLanes { re: load(&re[LANES..]), im: load(&im[LANES..]) });
            }
            *sums = [early, late];
        }
    }

    #[inline(always)]
    fn filter_moving(&self, first: usize, middle: f32, sums: &mut [CLanes], fma: Fma) {
        let mut times = Lanes::NUMBERS - middle;
        for (index, sum) in sums.iter_mut().enumerate() {
            let ([re, im], mut paths) = (self.axes(first + index * LANES, 1), *sum);
            for ((&[gain, slope], re), im) in self.taps.iter().zip(re.windows(LANES)).zip(im.windows(LANES)) {
                let gain = fma.add_scaled(CLanes::splat(gain), CLanes::splat(slope), times);
                paths = fma.add_product(paths, gain, CLanes { re: load(re), im: load(im) });
            }
            (*sum, times) = (paths, times + LANES as f32);
        }
    }
}

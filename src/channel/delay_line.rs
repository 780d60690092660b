//! The paths from one transmit antenna, as a filter whose taps move.

use super::fading::Line;
use super::{BLOCK_SAMPLES, load};
use crate::Sample;
use crate::simd::{CLanes, LANES, Lanes, vectorised};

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
        if slope_power * middle * middle / 3.0 < NEGLIGIBLE_POWER {
            vectorised!(self.filter::<false>(first, middle, sums));
        } else {
            vectorised!(self.filter::<true>(first, middle, sums));
        }
    }

    #[inline(always)]
    fn filter<const MOVES: bool>(&self, first: usize, middle: f32, sums: &mut [CLanes]) {
        let (re, im): (&[f32], &[f32]) = (bytemuck::cast_slice(&self.re), bytemuck::cast_slice(&self.im));
        let (mut times, reach) = (Lanes::NUMBERS - middle, self.taps.len() + LANES - 1);
        for (index, sum) in sums.iter_mut().enumerate() {
            let (re, im) = (&re[first + index * LANES..][..reach], &im[first + index * LANES..][..reach]);
            let mut paths = *sum;
            for ((&[gain, slope], re), im) in self.taps.iter().zip(re.windows(LANES)).zip(im.windows(LANES)) {
                let gain = if MOVES {
                    CLanes::splat(gain) + CLanes::splat(slope) * times
                } else {
                    CLanes::splat(gain)
                };
                paths += gain * CLanes { re: load(re), im: load(im) };
            }
            (*sum, times) = (paths, times + LANES as f32);
        }
    }
}

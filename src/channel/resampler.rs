//! A delay and a sample clock error, by windowed-sinc interpolation.

use super::delay_line::DelayLine;
use super::{BLOCK_SAMPLES, load};
use crate::Sample;
use crate::dsp::Polyphase;
use crate::simd::{Fma, LANES, Lanes, vectorised};
use std::f64::consts::PI;
use std::ops::Range;

const TAPS: usize = 2 * LANES;
/// Of the taps, those before the sample at or just before the wanted time.
const TAPS_BEFORE: i64 = TAPS as i64 / 2 - 1;
/// Rows of the kernel table per sample of delay.
const PHASES: usize = 256;
/// Rows beyond each end of one sample, for the drift within a segment.
const MARGIN: usize = PHASES / 16;
/// Samples across which the kernel moves along a straight line.
const SEGMENT: usize = 4 * LANES;
/// Room for the input of one block, at any allowed clock error.
const WINDOW: usize = BLOCK_SAMPLES + TAPS + 2;

type Kernel = [Lanes; TAPS / LANES];

/// Output sample n is the input at time n·`step` − `delay_samples`.
pub(super) struct Resampler {
    step: f64,
    delay_samples: f64,
    /// `None` when every output sample is an input sample.
    kernels: Option<Polyphase>,
    /// Per antenna, the input at the times in `held`.
    windows: Vec<[Sample; WINDOW]>,
    held: Range<i64>,
}

impl Resampler {
    pub fn new(antennas: usize, clock_ppm: f64, delay_samples: f64) -> Self {
        let interpolates = clock_ppm != 0.0 || delay_samples.fract() != 0.0;
        Self {
            step: (1.0 + clock_ppm * 1e-6).recip(),
            delay_samples,
            kernels: interpolates.then(|| Polyphase::new(TAPS, PHASES, MARGIN, windowed_sinc)),
            windows: vec![[Sample::ZERO; WINDOW]; antennas],
            held: i64::MIN..i64::MIN,
        }
    }

    /// The input times that the block starting at output sample `time` needs, and that are not held.
    pub fn wanted(&self, time: i64) -> Range<i64> {
        let needed = self.needed(time);
        needed.start.max(self.held.end)..needed.end
    }

    /// Drops what the block at `time` no longer needs, and gives each antenna's room for [`Self::wanted`].
    pub fn room(&mut self, time: i64) -> impl Iterator<Item = &mut [Sample]> {
        let (needed, wanted) = (self.needed(time), self.wanted(time));
        let (kept, length) = ((wanted.start - needed.start) as usize, (needed.end - needed.start) as usize);
        if kept > 0 && needed.start > self.held.start {
            let dropped = (needed.start - self.held.start) as usize;
            self.windows.iter_mut().for_each(|window| window.copy_within(dropped..dropped + kept, 0));
        }
        self.held = needed.start..wanted.start;
        self.windows.iter_mut().map(move |window| &mut window[kept..length])
    }

    /// Takes [`Self::room`] as filled, without making its block. Returns whether that would be silence.
    pub fn pass_if_silent(&mut self, time: i64) -> bool {
        let needed = self.needed(time);
        let length = (needed.end - needed.start) as usize;
        let is_silent = self.windows.iter().all(|window| window[..length].iter().all(|x| *x == Sample::ZERO));
        if is_silent {
            self.held = needed;
        }
        is_silent
    }

    /// Pushes the block at `time` into each antenna's line, once [`Self::room`] is filled.
    pub fn run(&mut self, time: i64, lines: &mut [DelayLine]) {
        self.held = self.needed(time);
        vectorised!(|fma| for (window, line) in self.windows.iter().zip(lines) {
            let mut interpolated;
            let samples = if let Some(kernels) = &self.kernels {
                interpolated = [Sample::ZERO; BLOCK_SAMPLES];
                for (index, segment) in interpolated.as_chunks_mut().0.iter_mut().enumerate() {
                    self.interpolate(kernels, window, time + (index * SEGMENT) as i64, segment, fma);
                }
                &interpolated
            } else {
                &window.as_chunks().0[0]
            };
            line.push(samples);
        });
    }

    #[inline(always)]
    fn input_time(&self, time: i64) -> f64 {
        time as f64 * self.step - self.delay_samples
    }

    fn needed(&self, time: i64) -> Range<i64> {
        if self.kernels.is_none() {
            let first = time - self.delay_samples as i64;
            return first..first + BLOCK_SAMPLES as i64;
        }
        let first_of = |time| self.input_time(time).floor() as i64 - TAPS_BEFORE;
        first_of(time)..first_of(time + (BLOCK_SAMPLES - SEGMENT) as i64) + (SEGMENT + TAPS - 1) as i64
    }

    /// The kernel is real, so I and Q go through it interleaved, as plain numbers.
    #[inline(always)]
    fn interpolate(
        &self,
        kernels: &Polyphase,
        window: &[Sample; WINDOW],
        time: i64,
        segment: &mut [Sample; SEGMENT],
        fma: Fma,
    ) {
        let (exact, drift) = (self.input_time(time), (self.step - 1.0) * SEGMENT as f64);
        let fraction = exact - exact.floor();
        let (first, last) = (kernel_at(kernels, fraction), kernel_at(kernels, fraction + drift));
        let change = [last[0] - first[0], last[1] - first[1]];
        let (first, change): (&[f32], &[f32]) = (bytemuck::cast_slice(&first), bytemuck::cast_slice(&change));
        let start = (exact.floor() as i64 - TAPS_BEFORE - self.held.start) as usize;
        let input: &[f32] = bytemuck::cast_slice(&window[start..][..SEGMENT + TAPS - 1]);
        let outputs = bytemuck::cast_slice_mut::<_, f32>(segment).as_chunks_mut::<LANES>().0;
        for (index, output) in outputs.iter_mut().enumerate() {
            let (mut value, mut slope) = (Lanes::ZERO, Lanes::ZERO);
            for tap in 0..TAPS {
                let x = load(&input[index * LANES + 2 * tap..]);
                value = fma.mul_add(x, Lanes::splat(first[tap]), value);
                slope = fma.mul_add(x, Lanes::splat(change[tap]), slope);
            }
            let progress = (Lanes::from_fn(|i| (i / 2) as f32) + (index * LANES / 2) as f32) / SEGMENT as f32;
            *output = (value + slope * progress).0;
        }
    }
}

#[inline(always)]
fn kernel_at(kernels: &Polyphase, fraction: f64) -> Kernel {
    let position = fraction * PHASES as f64 + MARGIN as f64;
    let (phase, weight) = (position as isize - MARGIN as isize, position.fract() as f32);
    let (below, above) = (kernels.row(phase), kernels.row(phase + 1));
    let half = |first: usize| (load(&below[first..]), load(&above[first..]));
    let (early, late) = (half(0), half(LANES));
    [early.0 + (early.1 - early.0) * weight, late.0 + (late.1 - late.0) * weight]
}

/// The window is the exponential of a semicircle, which is as good as Kaiser's and needs no
/// Bessel function.
fn windowed_sinc(x: f64) -> f64 {
    const SHAPE: f64 = 9.0;
    let semicircle = (1.0 - (2.0 * x / TAPS as f64).powi(2)).max(0.0).sqrt();
    let sinc = if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) };
    sinc * (SHAPE * (semicircle - 1.0)).exp()
}

//! Resampling by any ratio: a Kaiser-windowed sinc in polyphase form, interpolated between phases.
//!
//! Output k is the signal at input time k·ratio, so there is no delay. Nothing is fed back, so a
//! NaN spoils only the outputs whose window holds it.

use super::sigmf::metadata::MAX_INDEX;
use super::source::Source;
use super::{Chunk, MAX_CHANNELS, Parsed};
use crate::Sample;
use crate::dsp::Polyphase;
use arrayvec::ArrayVec;
use std::f64::consts::{PI, TAU};

/// The most that the rate may change, either way.
pub(super) const MAX_RATIO: f64 = 1000.0;
const STOPBAND_DB: f64 = 80.0;
/// The passband edge as a share of the output rate; 802.11a reaches 26.5/64 = 0.414.
const EDGE: f64 = 0.42;
/// Its cap as a share of the input rate, when that is the lower one.
const INPUT_EDGE: f64 = 0.48;
/// Phases per sample of the lower rate. Linear interpolation between them errs by about −95 dB.
const PHASES: f64 = 256.0;
const LANES: usize = 16;
const BLOCK_SAMPLES: usize = 8192;
/// One input sample, in the fixed-point unit of time.
const ONE: u128 = 1 << 64;

struct Filter {
    taps: usize,
    phases: usize,
    table: Polyphase,
}

impl Filter {
    /// `ratio` is the input rate over the output rate. Frequencies here are per input sample.
    fn new(ratio: f64) -> Self {
        let band = ratio.recip().min(1.0);
        // Aliases and images may fall between the passband edge and its mirror about band/2.
        let transition = band - 2.0 * (EDGE / ratio).min(INPUT_EDGE);
        // Kaiser's design formulas.
        let taps = ((STOPBAND_DB - 7.95) / (2.285 * TAU * transition)).ceil() as usize;
        let (taps, beta) = (taps.next_multiple_of(LANES / 2), 0.1102 * (STOPBAND_DB - 8.7));
        let (half, phases) = ((taps / 2) as f64, (PHASES * band).ceil() as usize);
        let peak = bessel_i0(beta);
        let tap = |t: f64| {
            let window = bessel_i0(beta * (1.0 - (t / half).powi(2)).max(0.0).sqrt()) / peak;
            window * if t == 0.0 { band } else { (PI * band * t).sin() / (PI * t) }
        };
        Self { taps, phases, table: Polyphase::new(taps, phases, 0, tap).interleaved() }
    }

    /// The signal at `fraction`/2^64 of a sample after `window[taps/2 − 1]`.
    fn at(&self, window: &[Sample], fraction: u64) -> Sample {
        let place = u128::from(fraction) * self.phases as u128;
        let blend = (place as u64 >> 40) as f32 / (1 << 24) as f32;
        let [before, after] = [0, 1].map(|next| self.table.row((place / ONE) as isize + next));
        let values = bytemuck::cast_slice::<_, f32>(&window[..self.taps]).as_chunks::<LANES>().0;
        let mut sums = [0.0; LANES];
        for ((x, a), b) in values.iter().zip(before.as_chunks::<LANES>().0).zip(after.as_chunks::<LANES>().0)
        {
            for lane in 0..LANES {
                sums[lane] += x[lane] * (a[lane] + blend * (b[lane] - a[lane]));
            }
        }
        bytemuck::cast_slice::<_, Sample>(&sums).iter().sum()
    }
}

/// By its power series, which has converged by then for arguments up to 10.
fn bessel_i0(x: f64) -> f64 {
    (1..=24).rfold(1.0, |rest, k| 1.0 + rest * (x / f64::from(2 * k)).powi(2))
}

/// Resamples each gapless run of a source by itself, with silence before and after it.
pub(super) struct Resampler {
    filter: Filter,
    /// Input time per output sample.
    step: u128,
    /// The start of the next output's window in `input`.
    time: u128,
    input: Vec<Vec<Sample>>,
    filled: usize,
    /// The stream position that would continue the run; `None` once the run has ended.
    expected: Option<u64>,
    file_position: u64,
    stream_position: u64,
}

impl Resampler {
    /// `ratio` is the input rate over the output rate.
    pub fn new(ratio: f64, channels: usize) -> Self {
        let filter = Filter::new(ratio);
        let input = vec![vec![Sample::ZERO; 2 * filter.taps + BLOCK_SAMPLES]; channels];
        // Rounding up keeps a ratio such as 2/3 from yielding a last sample beyond the input.
        let step = (ratio * (1.0 + f64::EPSILON) * ONE as f64) as u128;
        Self { filter, step, time: 0, input, filled: 0, expected: None, file_position: 0, stream_position: 0 }
    }

    /// How many output samples lie before input sample `position`.
    pub fn scale(&self, position: u64) -> u64 {
        (u128::from(position) * ONE).div_ceil(self.step).min(MAX_INDEX.into()) as u64
    }

    pub fn read(
        &mut self,
        source: &mut Source,
        out: &mut [&mut [Sample]],
        wanted: usize,
    ) -> Parsed<Option<Chunk>> {
        while self.ready() == 0 {
            if !self.refill(source)? {
                return Ok(None);
            }
        }
        let count = self.ready().min(wanted);
        for (channel, input) in out.iter_mut().zip(&self.input) {
            let mut time = self.time;
            for sample in &mut channel[..count] {
                *sample = self.filter.at(&input[(time / ONE) as usize..], time as u64);
                time += self.step;
            }
        }
        let chunk = Chunk { count, file_position: self.file_position, stream_position: self.stream_position };
        self.time += count as u128 * self.step;
        self.file_position += count as u64;
        self.stream_position += count as u64;
        Ok(Some(chunk))
    }

    /// How many outputs have their whole window in `input`.
    fn ready(&self) -> usize {
        let windows = (self.filled + 1).saturating_sub(self.filter.taps) as u128;
        (windows * ONE).saturating_sub(self.time).div_ceil(self.step) as usize
    }

    /// Takes in more input, or ends the run, or starts the next. False at the end of the source.
    fn refill(&mut self, source: &mut Source) -> Parsed<bool> {
        let used = (self.time / ONE) as usize;
        self.input.iter_mut().for_each(|input| input.copy_within(used..self.filled, 0));
        (self.filled, self.time) = (self.filled - used, self.time % ONE);
        match (self.expected, source.peek()?) {
            (None, None) => return Ok(false),
            (None, Some(next)) => {
                // A gap shorter than an output sample must still show.
                let earliest = self.stream_position + u64::from(self.stream_position > 0);
                self.stream_position = self.scale(next.stream_position).max(earliest);
                self.file_position = self.scale(next.file_position);
                (self.filled, self.time, self.expected) = (0, 0, Some(next.stream_position));
                self.add_silence(self.filter.taps / 2 - 1);
            }
            (Some(expected), Some(next)) if next.stream_position == expected => {
                let mut room: ArrayVec<_, MAX_CHANNELS> =
                    self.input.iter_mut().map(|input| &mut input[self.filled..]).collect();
                let count = source.read(&mut room, BLOCK_SAMPLES)?.map_or(0, |chunk| chunk.count);
                self.filled += count;
                self.expected = Some(expected + count as u64);
            }
            (Some(_), _) => {
                self.add_silence(self.filter.taps / 2);
                self.expected = None;
            }
        }
        Ok(true)
    }

    fn add_silence(&mut self, count: usize) {
        self.input.iter_mut().for_each(|input| input[self.filled..][..count].fill(Sample::ZERO));
        self.filled += count;
    }
}

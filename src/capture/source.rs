//! A recording's datasets read in step at the recorded rate, with I/Q swap and frequency shift.

use super::dataset::Dataset;
use super::{Chunk, Parsed, Warnings};
use crate::Sample;
use std::f64::consts::TAU;

pub(super) struct Source {
    pub datasets: Vec<Dataset>,
    pub swap_iq: bool,
    pub shift: Option<Shift>,
    pub warnings: Warnings,
}

impl Source {
    /// Where the next read starts, and the most that it can give.
    pub fn peek(&mut self) -> Parsed<Option<Chunk>> {
        loop {
            let (mut earliest, mut latest, mut room) = (u64::MAX, 0, u64::MAX);
            for dataset in &mut self.datasets {
                let Some((start, count)) = dataset.next_run(&mut self.warnings)? else { return Ok(None) };
                (earliest, latest, room) = (earliest.min(start), latest.max(start), room.min(count));
            }
            if earliest == latest {
                let count = usize::try_from(room).unwrap_or(usize::MAX);
                return Ok(Some(Chunk {
                    count,
                    file_position: self.datasets[0].position(),
                    stream_position: latest,
                }));
            }
            // A gap in one stream of a collection is a gap in all.
            for dataset in &mut self.datasets {
                if let Some((start, count)) = dataset.next_run(&mut self.warnings)? {
                    dataset.skip(count.min(latest - start))?;
                }
            }
        }
    }

    pub fn read(&mut self, channels: &mut [&mut [Sample]], wanted: usize) -> Parsed<Option<Chunk>> {
        let Some(mut chunk) = self.peek()? else { return Ok(None) };
        chunk.count = chunk.count.min(wanted);
        chunk.count = self.fill(chunk, channels)?;
        Ok((chunk.count > 0).then_some(chunk))
    }

    /// Reads a chunk at which the datasets stand, and returns how much of it has come.
    pub fn fill(&mut self, mut chunk: Chunk, channels: &mut [&mut [Sample]]) -> Parsed<usize> {
        let mut first = 0;
        for dataset in &mut self.datasets {
            let own = &mut channels[first..first + dataset.channels];
            chunk.count = dataset.read(own, chunk.count, &mut self.warnings)?;
            first += dataset.channels;
        }
        for channel in channels {
            let samples = &mut channel[..chunk.count];
            if self.swap_iq {
                samples.iter_mut().for_each(|sample| *sample = Sample::new(sample.im, sample.re));
            }
            if let Some(shift) = &self.shift {
                shift.apply(samples, chunk.stream_position);
            }
        }
        Ok(chunk.count)
    }
}

/// Multiplies sample n of the stream by exp(j·2π·f·n), so that the phase runs on through gaps.
#[derive(Clone)]
pub(super) struct Shift {
    /// In 2^−64 of a turn: integer phase wraps exactly, however long the recording.
    step: u64,
    ramp: Vec<Sample>,
}

impl Shift {
    const TURN: f64 = (1_u128 << 64) as f64;

    pub fn new(turns_per_sample: f64) -> Self {
        let step = (turns_per_sample * Self::TURN) as i128 as u64;
        Self { step, ramp: (0..512).map(|n| Self::phasor(step, n)).collect() }
    }

    fn phasor(step: u64, position: u64) -> Sample {
        let (sin, cos) = (step.wrapping_mul(position) as f64 * (TAU / Self::TURN)).sin_cos();
        Sample::new(cos as f32, sin as f32)
    }

    fn apply(&self, samples: &mut [Sample], position: u64) {
        for (block, start) in samples.chunks_mut(self.ramp.len()).zip((position..).step_by(self.ramp.len())) {
            let phasor = Self::phasor(self.step, start);
            block.iter_mut().zip(&self.ramp).for_each(|(sample, turn)| *sample *= phasor * turn);
        }
    }
}

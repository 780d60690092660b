//! Successive chunks of a recording, and what receivers that start with them find there.
//!
//! Those receivers, the scouts, run on any thread, before the earlier samples have been decoded. When
//! the true receivers get to the segment, they go on until they have the scouts' footing, which is
//! usually within the first frame. Only then do the scouts' frames count, so the result is exactly that
//! of one thread. If the two never fall into step, the scouts' work is thrown away.

use super::receivers::{Channels, OnFrame, PerReceiver, Receivers};
use crate::capture::Reader;
use crate::phy::{Counts, Footing, Frame};
use crate::simd::vectorised;
use crate::tasks::Task;
use crate::{Result, Sample};
use std::ops::Range;

/// Samples per channel read at once: few enough to stay in the cache.
pub(super) const CHUNK_SAMPLES: usize = 8192;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Chunk {
    /// Counted from the recording's first sample, and on through gaps.
    pub time: i64,
    pub count: usize,
    pub file_position: u64,
    pub broken_samples: u64,
}

impl Chunk {
    pub fn end(&self) -> i64 {
        self.time + self.count as i64
    }
}

/// What the scouts made of a chunk.
struct Findings {
    frames: Range<usize>,
    counts: PerReceiver<Counts>,
    footings: Option<PerReceiver<Footing>>,
}

#[derive(Default)]
pub(super) struct Segment {
    pub chunks: Vec<Chunk>,
    /// Each chunk has [`CHUNK_SAMPLES`] of room in each.
    channels: Vec<Vec<Sample>>,
    scouts: Option<Receivers>,
    /// For each chunk up to the first gap, if the scouts have run.
    findings: Vec<Findings>,
    /// Each with the number of its receiver. Those beyond the findings are spare.
    frames: Vec<(usize, Frame)>,
}

impl Segment {
    pub fn clear(&mut self) {
        self.chunks.clear();
        self.findings.clear();
    }

    /// Adds the reader's next chunk, if it has one. `origin` is where the stream started.
    pub fn read(&mut self, reader: &mut Reader, origin: &mut Option<u64>) -> Result<bool> {
        let first = self.chunks.len() * CHUNK_SAMPLES;
        self.channels.resize(reader.channels(), Vec::new());
        let mut room = Channels::new();
        for channel in &mut self.channels {
            channel.resize(channel.len().max(first + CHUNK_SAMPLES), Sample::ZERO);
            room.push(&mut channel[first..][..CHUNK_SAMPLES]);
        }
        let Some(read) = reader.read(&mut room)? else { return Ok(false) };
        self.chunks.push(Chunk {
            time: (read.stream_position - *origin.get_or_insert(read.stream_position)) as i64,
            count: read.count,
            file_position: read.file_position,
            broken_samples: room.iter().map(|samples| count_broken(&samples[..read.count])).sum(),
        });
        Ok(true)
    }

    /// The samples of a chunk on each channel.
    pub fn samples(&self, index: usize) -> Channels<&[Sample]> {
        samples(&self.channels, &self.chunks, index)
    }

    /// Readies the scouts for [`Task::run`].
    pub fn post_scouts(&mut self, leaders: &Receivers) {
        let scouts = self.scouts.get_or_insert_with(|| leaders.clone());
        for (scout, leader) in scouts.each.iter_mut().zip(&leaders.each) {
            scout.start_ahead_of(leader, self.chunks[0].time);
        }
    }

    /// If `leaders` are in step with the scouts after a chunk, the scouts take their place. Returns
    /// the number of the next chunk that `leaders` have then to decode.
    pub fn hand_over(&mut self, index: usize, leaders: &mut Receivers) -> usize {
        let footings = self.findings.get(index).and_then(|findings| findings.footings.as_ref());
        match &mut self.scouts {
            Some(scouts) if footings.is_some() && footings == leaders.footings().as_ref() => {
                std::mem::swap(scouts, leaders);
                self.findings.len()
            }
            _ => index + 1,
        }
    }

    /// Hands on the frames that the scouts found in a chunk, and returns their counts.
    pub fn replay(&self, index: usize, on_frame: &mut OnFrame) -> PerReceiver<Counts> {
        let Findings { frames, counts, .. } = &self.findings[index];
        self.frames[frames.clone()].iter().for_each(|(receiver, frame)| on_frame(*receiver, frame));
        counts.clone()
    }
}

impl Task for Segment {
    fn run(&mut self) {
        let (Some(scouts), mut found) = (&mut self.scouts, 0) else { return };
        let unbroken =
            self.chunks.chunk_by(|chunk, next| chunk.end() == next.time).next().map_or(0, <[_]>::len);
        for index in 0..unbroken {
            let first = found;
            let counts =
                scouts.push(&samples(&self.channels, &self.chunks, index), &mut |receiver, frame| {
                    self.frames.resize_with(self.frames.len().max(found + 1), Default::default);
                    self.frames[found].0 = receiver;
                    self.frames[found].1.copy_from(frame);
                    found += 1;
                });
            // The true receivers will meet the same error, and report it.
            let Ok(counts) = counts else { return self.findings.clear() };
            self.findings.push(Findings { frames: first..found, counts, footings: scouts.footings() });
        }
    }
}

fn samples<'a>(channels: &'a [Vec<Sample>], chunks: &[Chunk], index: usize) -> Channels<&'a [Sample]> {
    let Some(chunk) = chunks.get(index) else { return Channels::new() };
    channels.iter().map(|channel| &channel[index * CHUNK_SAMPLES..][..chunk.count]).collect()
}

/// Those that are NaN or infinite.
fn count_broken(samples: &[Sample]) -> u64 {
    let axes: &[f32] = bytemuck::cast_slice(samples);
    // Without its sign, a number's bits are in the order of its size, and NaN is beyond infinity.
    let largest = vectorised!({
        let mut largest = 0;
        for axis in axes {
            largest = largest.max(axis.abs().to_bits());
        }
        largest
    });
    if f32::from_bits(largest).is_finite() {
        return 0;
    }
    samples.iter().filter(|sample| !sample.is_finite()).count() as u64
}

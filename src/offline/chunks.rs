//! Successive chunks of a recording, and their samples.
//!
//! A plain file's samples are read by the thread that decodes them, a chunk at a time, so that they
//! never leave its cache. Those of any other recording are read ahead and held.

use super::receivers::Channels;
use crate::capture::{Picker, Place, Reader};
use crate::simd::vectorised;
use crate::{Result, Sample};
use std::sync::Mutex;

/// Samples per channel read at once: few enough to stay in the cache.
pub(super) const CHUNK_SAMPLES: usize = 8192;
/// The most chunks whose samples are held at once.
const MOST_HELD: usize = 32;

#[derive(Debug, Clone, Copy)]
pub(super) struct Chunk {
    /// Counted from the recording's first sample, and on through gaps.
    pub time: i64,
    pub count: usize,
    pub file_position: u64,
    /// Those that are NaN or infinite, once it has been loaded.
    pub broken_samples: u64,
    /// `None` if its samples are held.
    place: Option<Place>,
}

impl Chunk {
    pub fn end(&self) -> i64 {
        self.time + self.count as i64
    }
}

#[derive(Default)]
pub(super) struct Chunks {
    pub list: Vec<Chunk>,
    /// Each chunk that is held has [`CHUNK_SAMPLES`] of room in each. The others take turns in the first room.
    channels: Vec<Vec<Sample>>,
    /// Never locked: the mutex only lets it travel with a task.
    picker: Option<Mutex<Picker>>,
    picked: Option<usize>,
}

impl Chunks {
    /// Fills an empty list with up to `count` chunks, and says if the reading has ended. They are left
    /// in the file if `may_pass` and the file allows. `origin` is where the stream started.
    pub fn fill(
        &mut self,
        count: usize,
        may_pass: bool,
        reader: &mut Reader,
        origin: &mut Option<u64>,
    ) -> Option<Result<()>> {
        self.channels.resize(reader.channels(), Vec::new());
        self.picked = None;
        if may_pass && self.picker.is_none() {
            self.picker = reader.picker().map(Mutex::new);
        }
        let passes = may_pass && self.picker.is_some();
        let count = if passes { count } else { count.min(MOST_HELD) };
        (0..count)
            .map(|_| self.add(passes, reader, origin))
            .find(|added| added != &Ok(true))
            .map(|added| added.map(drop))
    }

    fn add(&mut self, passes: bool, reader: &mut Reader, origin: &mut Option<u64>) -> Result<bool> {
        let place = if passes { reader.pass(CHUNK_SAMPLES)? } else { None };
        let read = if passes {
            place.map(|place| place.chunk)
        } else {
            reader.read(&mut room(&mut self.channels, self.list.len()))?
        };
        self.list.extend(read.map(|read| Chunk {
            time: (read.stream_position - *origin.get_or_insert(read.stream_position)) as i64,
            count: read.count,
            file_position: read.file_position,
            broken_samples: 0,
            place,
        }));
        Ok(read.is_some())
    }

    /// Makes a chunk's samples ready for [`Self::samples`], and counts the broken ones.
    pub fn load(&mut self, index: usize) -> Result<()> {
        let picker = self.picker.as_mut().and_then(|picker| picker.get_mut().ok());
        if let Some((picker, place)) =
            picker.zip(self.list[index].place).filter(|_| self.picked != Some(index))
        {
            self.picked = None;
            picker.read(place, &mut room(&mut self.channels, 0))?;
            self.picked = Some(index);
        }
        self.list[index].broken_samples = self.samples(index).into_iter().map(count_broken).sum();
        Ok(())
    }

    /// Of each channel; none unless the chunk is held or was the last to be loaded.
    pub fn samples(&self, index: usize) -> Channels<&[Sample]> {
        let (room, count) = match self.list.get(index) {
            Some(chunk) if chunk.place.is_none() => (index, chunk.count),
            Some(chunk) if self.picked == Some(index) => (0, chunk.count),
            _ => return Channels::new(),
        };
        self.channels.iter().map(|channel| &channel[room * CHUNK_SAMPLES..][..count]).collect()
    }
}

fn room(channels: &mut [Vec<Sample>], index: usize) -> Channels<&mut [Sample]> {
    let span = index * CHUNK_SAMPLES..(index + 1) * CHUNK_SAMPLES;
    channels.iter_mut().for_each(|channel| channel.resize(channel.len().max(span.end), Sample::ZERO));
    channels.iter_mut().map(|channel| &mut channel[span.clone()]).collect()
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

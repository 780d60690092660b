//! One stream of bytes read as interleaved samples, in runs without a gap.

use super::{Bytes, Format, Parsed, Warnings};
use crate::Sample;
use std::io::{self, Read};

/// Conversion works on this many samples at a time, to stay in cache.
const BLOCK_SAMPLES: usize = 16384;

/// A run of samples that follow each other in the file and in time.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Segment {
    pub file_start: u64,
    pub stream_start: u64,
    /// Bytes before the run that are not samples.
    pub header_bytes: u64,
}

pub(super) struct Dataset {
    pub format: Format,
    pub channels: usize,
    /// Sorted; the first starts at 0.
    pub segments: Vec<Segment>,
    /// Samples per channel, once known.
    pub length: Option<u64>,
    /// Added to every I and Q value.
    pub bias: f32,
    bytes: Bytes,
    position: u64,
    /// How many segments have had their header skipped.
    entered: usize,
    stored: Vec<u8>,
    interleaved: Vec<Sample>,
}

impl Dataset {
    pub fn new(bytes: Bytes, format: Format, channels: usize, segments: Vec<Segment>) -> Self {
        Self {
            format,
            channels,
            segments,
            length: None,
            bias: 0.0,
            bytes,
            position: 0,
            entered: 0,
            stored: vec![0; BLOCK_SAMPLES * format.pair_bytes()],
            interleaved: vec![Sample::ZERO; BLOCK_SAMPLES],
        }
    }

    /// Works out the length from the size of the data, headers included.
    pub fn set_size(&mut self, mut size_bytes: u64, warnings: &mut Warnings) {
        let step_bytes = self.step_bytes() as u64;
        for (index, segment) in self.segments.iter().enumerate() {
            size_bytes = size_bytes.saturating_sub(segment.header_bytes);
            let room = self.segments.get(index + 1).map(|next| next.file_start - segment.file_start);
            match room.filter(|&room| room <= size_bytes / step_bytes) {
                Some(room) => size_bytes -= room * step_bytes,
                None => {
                    self.length = Some(segment.file_start + size_bytes / step_bytes);
                    break;
                }
            }
        }
        warn_of_partial_sample((size_bytes % step_bytes) as usize, warnings);
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    /// The stream position of the next sample, and the most that can follow without a gap.
    pub fn next_run(&mut self) -> Parsed<Option<(u64, u64)>> {
        let length = self.length.unwrap_or(u64::MAX);
        if self.position >= length {
            return Ok(None);
        }
        while let Some(next) = self.segments.get(self.entered).filter(|next| next.file_start <= self.position)
        {
            skip(&mut self.bytes, next.header_bytes).map_err(|cause| cause.to_string())?;
            self.entered += 1;
        }
        let current = self.segments[self.entered - 1];
        let end = self.segments.get(self.entered).map_or(length, |next| next.file_start.min(length));
        Ok(Some((current.stream_start + (self.position - current.file_start), end - self.position)))
    }

    /// Passes over `count` samples of the present run.
    pub fn skip(&mut self, count: u64) -> Parsed<()> {
        self.position += count;
        let size_bytes = count * self.step_bytes() as u64;
        skip(&mut self.bytes, size_bytes).map_err(|cause| cause.to_string())
    }

    /// Reads `wanted` samples of the present run; from a pipe, as many of them as have come.
    pub fn read(
        &mut self,
        out: &mut [&mut [Sample]],
        wanted: usize,
        warnings: &mut Warnings,
    ) -> Parsed<usize> {
        let direct = self.format == Format::CF32 && self.channels == 1 && cfg!(target_endian = "little");
        let (step_bytes, sized) = (self.step_bytes(), self.length.is_some());
        let mut done = 0;
        while done < wanted {
            let buffer = if direct {
                bytemuck::cast_slice_mut(&mut out[0][done..wanted])
            } else {
                &mut self.stored[..(wanted - done).min(BLOCK_SAMPLES / self.channels) * step_bytes]
            };
            let filled = read_whole_steps(&mut self.bytes, buffer, step_bytes).map_err(|e| e.to_string())?;
            let count = filled / step_bytes;
            if !direct {
                self.convert(out, done, count);
            }
            done += count;
            self.position += count as u64;
            if count == 0 || filled % step_bytes != 0 {
                if sized && done == 0 {
                    return Err(format!("the data is cut short at sample {}", self.position));
                } else if !sized {
                    warn_of_partial_sample(filled % step_bytes, warnings);
                    self.length = Some(self.position);
                }
                break;
            }
            if !sized {
                break;
            }
        }
        Ok(done)
    }

    fn convert(&mut self, out: &mut [&mut [Sample]], at: usize, count: usize) {
        let samples = match out {
            [only] => &mut only[at..at + count],
            _ => &mut self.interleaved[..count * self.channels],
        };
        let values: &mut [f32] = bytemuck::cast_slice_mut(samples);
        self.format.decode(&self.stored, values);
        if self.bias != 0.0 {
            values.iter_mut().for_each(|value| *value += self.bias);
        }
        match out {
            [_] => {}
            // The usual case has a loop of its own, whose fixed stride vectorises.
            [first, second] => {
                let pairs = first[at..at + count].iter_mut().zip(&mut second[at..]);
                pairs.zip(self.interleaved.as_chunks().0).for_each(|((a, b), step)| [*a, *b] = *step);
            }
            _ => {
                for (index, channel) in out.iter_mut().enumerate() {
                    let steps = self.interleaved.chunks_exact(self.channels);
                    channel[at..at + count].iter_mut().zip(steps).for_each(|(to, step)| *to = step[index]);
                }
            }
        }
    }

    /// The size of one sample of every channel.
    fn step_bytes(&self) -> usize {
        self.format.pair_bytes() * self.channels
    }
}

/// Reads until some whole number of steps has come, or the end.
fn read_whole_steps(source: &mut impl Read, buffer: &mut [u8], step_bytes: usize) -> io::Result<usize> {
    let mut filled = 0;
    while filled == 0 || filled % step_bytes != 0 {
        match source.read(&mut buffer[filled..]) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            Err(cause) => return Err(cause),
        }
    }
    Ok(filled)
}

/// Discards bytes from a source that cannot seek.
pub(super) fn skip(source: &mut impl Read, size_bytes: u64) -> io::Result<()> {
    if io::copy(&mut source.take(size_bytes), &mut io::sink())? < size_bytes {
        return Err(io::Error::new(io::ErrorKind::UnexpectedEof, "the file is cut short"));
    }
    Ok(())
}

fn warn_of_partial_sample(spare_bytes: usize, warnings: &mut Warnings) {
    if spare_bytes > 0 {
        warnings
            .add(format!("the data ends partway through a sample; its last {spare_bytes} bytes are ignored"));
    }
}

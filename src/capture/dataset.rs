//! One stream of bytes read as interleaved samples, in runs without a gap.

use super::captures::Capture;
use super::excerpt::ExcerptKeeper;
use super::framing::{Framing, Run, take_up_to};
use super::recording::layout;
use super::shared_file::SharedFile;
use super::sigmf::metadata::{MAX_CAPTURES, MAX_INDEX};
use super::{Bytes, Format, Parsed, ReadOptions, Warnings};
use crate::Sample;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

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
    /// Sorted.
    pub captures: Vec<Capture>,
    pub framing: Option<Box<dyn Framing>>,
    /// The length that the metadata implies.
    pub annotated_length: u64,
    /// Whether the bytes are the file's own, and not converted from text or from an array.
    pub is_stored: bool,
    pub excerpt: Option<ExcerptKeeper>,
    bytes: Bytes,
    position: u64,
    /// From the framing: where its run ends, the bytes left over there, and the sum of its gaps.
    run_end: u64,
    spare_bytes: u64,
    gap_samples: u64,
    /// How many segments have had their header skipped.
    entered: usize,
    stored: Vec<u8>,
    interleaved: Vec<Sample>,
}

impl Dataset {
    pub fn new(bytes: Bytes, (format, channels): (Format, usize)) -> Self {
        Self {
            format,
            channels,
            segments: vec![Segment::default()],
            length: None,
            bias: 0.0,
            captures: Vec::new(),
            framing: None,
            annotated_length: 0,
            is_stored: true,
            excerpt: None,
            bytes,
            position: 0,
            run_end: 0,
            spare_bytes: 0,
            gap_samples: 0,
            entered: 0,
            stored: vec![0; BLOCK_SAMPLES * format.pair_bytes()],
            interleaved: vec![Sample::ZERO; BLOCK_SAMPLES],
        }
    }

    /// Little-endian `f32` that a reader has made of numbers in another form.
    pub fn converted(
        bytes: Bytes,
        channels: u64,
        options: &ReadOptions,
        warnings: &mut Warnings,
    ) -> Parsed<Self> {
        if options.format.is_some() {
            warnings.add("--format has no effect: the file does not hold its samples raw".into());
        }
        let options = ReadOptions { format: None, ..options.clone() };
        let layout = layout((Format::CF32, channels), "the number of channels", &options, warnings)?;
        Ok(Self { is_stored: false, ..Self::new(bytes, layout) })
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
        self.warn_if_short(self.length.unwrap_or(0), warnings);
    }

    fn warn_if_short(&self, length: u64, warnings: &mut Warnings) {
        let promised = self.annotated_length.max(if self.run_end == u64::MAX { 0 } else { self.run_end });
        if length < promised {
            warnings.add(format!(
                "the recording is cut short: it has {length} samples, but its metadata describes {promised}"
            ));
        }
    }

    /// Asks the framing for a run, until there is one with samples or the data has ended.
    fn follow_framing(&mut self, warnings: &mut Warnings) -> Parsed<()> {
        let step_bytes = self.step_bytes() as u64;
        while self.position >= self.run_end
            && let Some(framing) = &mut self.framing
        {
            warn_of_partial_sample(take_up_to(&mut self.bytes, self.spare_bytes as usize)?.len(), warnings);
            let Some(Run { size_bytes, gap_samples, frequency_hz }) =
                framing.next(&mut self.bytes, warnings)?
            else {
                (self.length, self.framing) = (Some(self.position), None);
                break;
            };
            self.run_end =
                size_bytes.map_or(u64::MAX, |size| self.position.saturating_add(size / step_bytes));
            self.spare_bytes = size_bytes.map_or(0, |size| size % step_bytes);
            self.gap_samples = self.gap_samples.saturating_add(gap_samples).min(MAX_INDEX / 2);
            let latest = self.captures.last().copied().unwrap_or_default();
            if frequency_hz.is_some() && frequency_hz != latest.frequency_hz {
                // Only the latest captures can still hold a frame.
                self.captures.drain(..if self.captures.len() == MAX_CAPTURES { MAX_CAPTURES / 2 } else { 0 });
                self.captures.push(Capture { file_start: self.position, frequency_hz, ..latest });
            }
        }
        Ok(())
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    /// The stream position of the next sample, and the most that can follow without a gap.
    pub fn next_run(&mut self, warnings: &mut Warnings) -> Parsed<Option<(u64, u64)>> {
        self.follow_framing(warnings)?;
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
        let end = if self.framing.is_some() { end.min(self.run_end) } else { end };
        let stream_position = current.stream_start + self.gap_samples + (self.position - current.file_start);
        Ok(Some((stream_position, end - self.position)))
    }

    /// Passes over `count` samples of the present run.
    pub fn skip(&mut self, count: u64) -> Parsed<()> {
        self.position += count;
        let size_bytes = count * self.step_bytes() as u64;
        skip(&mut self.bytes, size_bytes).map_err(|cause| cause.to_string())
    }

    /// Another on the same file, for [`Self::jump`], if it is a plain one with nothing among its samples.
    pub fn twin(&mut self) -> Option<Self> {
        let bytes = self.file().ok()?.get_ref().bytes_from(0);
        let twin =
            Self { length: self.length, bias: self.bias, ..Self::new(bytes, (self.format, self.channels)) };
        (self.framing.is_none() && self.length.is_some()).then_some(twin)
    }

    /// As [`Self::skip`] in such a file, but without reading. Returns where in it the samples start.
    pub fn pass(&mut self, count: usize) -> Parsed<u64> {
        let offset_bytes = self.file()?.stream_position().map_err(|cause| cause.to_string())?;
        self.jump(self.position + count as u64, offset_bytes + (count * self.step_bytes()) as u64)?;
        Ok(offset_bytes)
    }

    /// Goes to sample number `position`, which lies at `offset_bytes`.
    pub fn jump(&mut self, position: u64, offset_bytes: u64) -> Parsed<()> {
        self.position = position;
        self.file()?.seek(SeekFrom::Start(offset_bytes)).map(drop).map_err(|cause| cause.to_string())
    }

    fn file(&mut self) -> Parsed<&mut BufReader<SharedFile>> {
        SharedFile::behind(&mut self.bytes).ok_or_else(|| "it can only be read from start to end".into())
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
            if let Some(excerpt) = &mut self.excerpt {
                excerpt.add(&buffer[..count * step_bytes]);
            }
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
                    self.warn_if_short(self.position, warnings);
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

//! The receiver over a recording.

use super::FrameRow;
use super::chunks::CHUNK_SAMPLES;
use super::receivers::Receivers;
use super::segment::Segment;
use crate::capture::{Excerpt, Reader};
use crate::dsp::Numerology;
use crate::phy::{Counts, Frame, Receiver};
use crate::tasks::{Executor, Queue};
use crate::{Result, Sample, workers};
use std::ops::{Add, Range};

/// The chunks that one thread takes at a time. The first frame among them is found twice.
const SEGMENT_CHUNKS: usize = 64;
/// After this many good frames, nothing more is kept for a diagnosis.
const PROVEN_FRAMES: u64 = 16;

/// Whose antennas the channels of a recording are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Audience {
    /// One receiver's, which takes 802.11a/g frames and any user's data.
    Anyone,
    /// This user's.
    User(usize),
    /// Those of this many users, one user after another.
    Users(usize),
    /// The same, of which only one user is decoded.
    OneOf { user: usize, users: usize },
}

impl Audience {
    pub fn receivers(self) -> usize {
        self.users().len()
    }

    /// How many equal shares the channels fall into, and the first that is decoded.
    pub fn shares(self) -> (usize, usize) {
        match self {
            Self::Anyone | Self::User(_) => (1, 0),
            Self::Users(users) => (users, 0),
            Self::OneOf { user, users } => (users, user),
        }
    }

    /// The users whose payload can be written.
    pub fn users(self) -> Range<usize> {
        match self {
            Self::Anyone => 0..1,
            Self::User(user) | Self::OneOf { user, .. } => user..user + 1,
            Self::Users(users) => 0..users,
        }
    }
}

/// A frame with a valid header, and where it was found.
pub(crate) struct Found<'a> {
    pub frame: &'a Frame,
    /// Which receiver found it, in the order of the channels.
    pub receiver: usize,
    pub row: FrameRow,
}

/// What the receivers had to do without.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Flaws {
    pub gaps: u64,
    pub missing_samples: u64,
    /// Samples that are NaN or infinite.
    pub broken_samples: u64,
}

/// The start of a stretch without gaps.
#[derive(Debug, Clone, Copy, Default)]
struct Stretch {
    time: i64,
    file_position: u64,
}

/// Feeds a recording to its receivers in constant memory. Time starts at 0 and runs on through gaps.
///
/// A long file is decoded on every core: in segments where the receivers carry nothing from frame to
/// frame, and otherwise by lending them the threads. The result is the same on any number.
pub(crate) struct RecordingDecoder {
    reader: Reader,
    /// How the reading has ended, once it has.
    ending: Option<Result<()>>,
    numerology: Numerology,
    audience: Audience,
    receivers: Receivers,
    counts: Vec<Counts>,
    workers: Option<Box<dyn Executor>>,
    /// Whether the receivers have been lent those.
    is_lending: bool,
    ahead: Queue<Segment>,
    segment: Segment,
    /// Of its chunks, how many have been handed on, and how many the receivers have behind them.
    delivered: usize,
    decoded: usize,
    origin: Option<u64>,
    /// The time after the last chunk.
    time: i64,
    stretch: Stretch,
    samples: u64,
    corrects_cfo: bool,
    /// Whether [`Self::chunk`] must have the samples of every chunk.
    is_inspected: bool,
    /// All packets so far, and those that passed their CRC.
    packets: (u64, u64),
    flaws: Flaws,
}

impl RecordingDecoder {
    /// Resamples the recording to the rate of `numerology`, if it has another.
    pub fn new(reader: Reader, numerology: &Numerology, audience: Audience) -> Result<Self> {
        // What has no length may be a live pipe, whose frames must not wait for a segment to fill.
        let is_long = reader.length() > Some((SEGMENT_CHUNKS * CHUNK_SAMPLES) as u64);
        Self::on_threads(reader, numerology, audience, if is_long { workers::cores() } else { 1 })
    }

    fn on_threads(
        reader: Reader,
        numerology: &Numerology,
        audience: Audience,
        threads: usize,
    ) -> Result<Self> {
        numerology.check()?;
        let receivers = Receivers::new(numerology, reader.channels(), audience)?;
        let (workers, mut ahead) = (workers::start("decoder", threads - 1)?, Queue::default());
        ahead.set_executor(workers.as_ref().map(|workers| workers.sibling()));
        Ok(Self {
            reader: reader.resampled(numerology.sample_rate_hz)?,
            ending: None,
            numerology: numerology.clone(),
            audience,
            receivers,
            counts: vec![Counts::default(); audience.receivers()],
            workers,
            is_lending: false,
            ahead,
            segment: Segment::default(),
            delivered: 0,
            decoded: 0,
            origin: None,
            time: 0,
            stretch: Stretch::default(),
            samples: 0,
            corrects_cfo: true,
            is_inspected: false,
            packets: (0, 0),
            flaws: Flaws::default(),
        })
    }

    pub fn reader(&self) -> &Reader {
        &self.reader
    }

    pub fn numerology(&self) -> &Numerology {
        &self.numerology
    }

    pub fn audience(&self) -> Audience {
        self.audience
    }

    pub fn set_cfo_correction(&mut self, is_on: bool) {
        self.corrects_cfo = is_on;
        self.receivers.each.iter_mut().for_each(|receiver| receiver.set_cfo_correction(is_on));
    }

    pub fn corrects_cfo(&self) -> bool {
        self.corrects_cfo
    }

    /// How many packets there have been, and how many passed their CRC.
    pub fn packets(&self) -> (u64, u64) {
        self.packets
    }

    pub fn flaws(&self) -> Flaws {
        self.flaws
    }

    /// The loudest stretch before decoding was seen to work.
    pub fn excerpt(&mut self) -> Option<Excerpt> {
        self.reader.excerpt().cloned()
    }

    /// Has frames come with their equalised symbols, and chunks with their samples.
    pub fn inspect(&mut self) {
        self.is_inspected = true;
        self.receivers.each.iter_mut().for_each(|receiver| receiver.set_inspecting(true));
    }

    /// The time of the last chunk, and its samples on each channel if it is inspected.
    pub fn chunk(&self) -> (i64, impl Iterator<Item = &[Sample]>) {
        let index = self.delivered.wrapping_sub(1);
        (
            self.segment.chunks.list.get(index).map_or(self.time, |chunk| chunk.time),
            self.segment.chunks.samples(index).into_iter(),
        )
    }

    pub fn counts_by_receiver(&self) -> impl Iterator<Item = Counts> {
        self.counts.iter().copied()
    }

    /// Samples per channel decoded so far.
    pub fn samples(&self) -> u64 {
        self.samples
    }

    /// How far frames got, summed over the receivers.
    pub fn counts(&self) -> Counts {
        self.counts_by_receiver().fold(Counts::default(), |sum, counts| sum.combine(counts, u64::add))
    }

    /// Decodes the next chunk. Returns false, with no chunk, at the end of the recording.
    pub fn step(&mut self, mut on_frame: impl FnMut(&Found) -> Result<()>) -> Result<bool> {
        if self.delivered == self.segment.chunks.list.len() {
            self.next_segment();
        }
        let is_read = self.delivered >= self.decoded || self.is_inspected;
        if is_read
            && self.delivered < self.segment.chunks.list.len()
            && let Err(error) = self.segment.chunks.load(self.delivered)
        {
            self.segment.chunks.list.truncate(self.delivered);
            while self.ahead.pop().is_some() {}
            self.ending = Some(Err(error));
        }
        // Where the file breaks off, the frames before that place still count.
        let Some(&chunk) = self.segment.chunks.list.get(self.delivered) else {
            return self
                .end_stretch(0, &mut on_frame)
                .and(self.ending.take().unwrap_or(Ok(())))
                .map(|()| false);
        };
        if chunk.time != self.time {
            self.flaws.gaps += 1;
            self.flaws.missing_samples += chunk.time.abs_diff(self.time);
            self.end_stretch(chunk.time, &mut on_frame)?;
            self.stretch = Stretch { time: chunk.time, file_position: chunk.file_position };
        }
        self.flaws.broken_samples += chunk.broken_samples;
        (self.samples, self.time) = (self.samples + chunk.count as u64, chunk.end());
        let Self { reader, numerology, stretch, packets, segment, receivers, .. } = self;
        let mut sink =
            Sink { on_frame: &mut on_frame, reader, numerology, stretch: *stretch, packets, outcome: Ok(()) };
        let (index, take) = (self.delivered, &mut |receiver, frame: &Frame| sink.take(receiver, frame));
        if index < self.decoded {
            add(&mut self.counts, &segment.replay(index, take));
        } else {
            add(&mut self.counts, &receivers.push(&segment.chunks.samples(index), take)?);
            self.decoded = segment.hand_over(index, receivers);
        }
        self.delivered += 1;
        sink.outcome.map(|()| true)
    }

    /// Moves on to the oldest segment that was read ahead, or else to one of a single chunk.
    fn next_segment(&mut self) {
        (self.delivered, self.decoded) = (0, 0);
        let is_proven = self.counts().payloads >= PROVEN_FRAMES;
        self.reader.keep_excerpt(!is_proven);
        let can_scout = is_proven && self.receivers.each.iter().all(Receiver::is_memoryless);
        while can_scout && self.ending.is_none() && !self.ahead.is_full() {
            let mut segment = self.ahead.spare_or(Segment::default);
            segment.clear();
            self.ending = segment.chunks.fill(SEGMENT_CHUNKS, true, &mut self.reader, &mut self.origin);
            if !segment.chunks.list.is_empty() {
                segment.post_scouts(&self.receivers);
                self.ahead.push(segment);
            }
        }
        let is_scouted = self.ahead.pop().map(|segment| std::mem::swap(segment, &mut self.segment)).is_some();
        if !is_scouted {
            self.segment.clear();
            if self.ending.is_none() {
                self.ending = self.segment.chunks.fill(1, false, &mut self.reader, &mut self.origin);
            }
        }
        if std::mem::replace(&mut self.is_lending, !is_scouted) == is_scouted {
            let workers = self.workers.as_ref().filter(|_| !is_scouted);
            for receiver in &mut self.receivers.each {
                receiver.set_executor(workers.map(|workers| workers.sibling()));
            }
        }
    }

    fn end_stretch(&mut self, next_time: i64, on_frame: &mut impl FnMut(&Found) -> Result<()>) -> Result<()> {
        let Self { reader, numerology, stretch, packets, .. } = self;
        let mut sink = Sink { on_frame, reader, numerology, stretch: *stretch, packets, outcome: Ok(()) };
        add(
            &mut self.counts,
            &self.receivers.finish(next_time, &mut |receiver, frame| sink.take(receiver, frame)),
        );
        sink.outcome
    }
}

fn add(sums: &mut [Counts], counts: &[Counts]) {
    sums.iter_mut().zip(counts).for_each(|(sum, &counts)| *sum = sum.combine(counts, u64::add));
}

type OnFrame<'a> = dyn FnMut(&Found) -> Result<()> + 'a;

/// Places frames in the file and hands them on, up to the first error.
struct Sink<'a> {
    on_frame: &'a mut OnFrame<'a>,
    reader: &'a Reader,
    numerology: &'a Numerology,
    stretch: Stretch,
    packets: &'a mut (u64, u64),
    outcome: Result<()>,
}

impl Sink<'_> {
    fn take(&mut self, receiver: usize, frame: &Frame) {
        if self.outcome.is_ok() {
            // A frame may have begun just before the stretch did.
            let offset = (frame.start_sample() - self.stretch.time).max(0) as u64;
            let file_samples_per_sample = self.reader.recorded_rate_hz() / self.reader.sample_rate_hz();
            let position = (self.stretch.file_position + offset) as f64 * file_samples_per_sample;
            let mut row = FrameRow::new(frame, position.round() as u64, self.numerology);
            // The start is good only to a few samples, so the capture is that of the long training.
            let inside = position + (3 * self.numerology.fft_size) as f64 * file_samples_per_sample;
            let capture = self.reader.capture_at(inside as u64);
            (row.time_s, row.frequency_hz) = (row.time_s + capture.paused_s, capture.frequency_hz);
            self.packets.0 += frame.packet_holds.len() as u64;
            self.packets.1 += frame.packets().count() as u64;
            self.outcome = (self.on_frame)(&Found { frame, receiver, row });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::capture::{Format, ReadOptions, WriteOptions, Writer};
    use crate::dsp::{Gaussian, Qam, cis_turns};
    use crate::fec::CodeRate;
    use crate::phy::Transmitter;
    use std::path::Path;

    /// Frames of both kinds around their threshold, with pauses, a tone for a while, and a gap.
    fn record(path: &Path) {
        let mut transmitter = Transmitter::new(&Numerology::default(), 1, -14.0).unwrap();
        let mut out = [Vec::new()];
        for frame in 0..600_usize {
            let bytes = vec![frame as u8; 1 + frame * frame * 37 % 4000];
            if frame % 3 == 0 {
                transmitter.send(&[&bytes], (Qam::Qam16, CodeRate::ThreeQuarters), None, &mut out).unwrap();
            } else {
                transmitter.wifi_frame([24, 36, 54][frame % 7 % 3], &bytes, frame as u8, &mut out).unwrap();
            }
            let pause = if frame % 50 == 49 { 70_000 } else { frame % 4 * 90 };
            out[0].extend(std::iter::repeat_n(Sample::ZERO, pause));
        }
        let [mut samples] = out;
        Gaussian::new(1, 0).add_to(&mut samples, 1e-3);
        (1_500_000..2_300_000).for_each(|n| samples[n] += cis_turns(0.13 * n as f64) * 0.05);
        let mut options = WriteOptions::new(20e6, 1);
        options.format = Format::CF32;
        let mut writer = Writer::create(path, &options).unwrap();
        writer.write(0, &[&samples[..4_000_000]]).unwrap();
        writer.write(4_100_000, &[&samples[4_000_000..]]).unwrap();
        writer.finish().unwrap();
    }

    /// All that each step gives, and the share of the steps that scouts had taken.
    fn decode(reader: Reader, threads: usize) -> (Vec<String>, f64) {
        let mut decoder =
            RecordingDecoder::on_threads(reader, &Numerology::default(), Audience::Anyone, threads).unwrap();
        decoder.is_inspected = true;
        let (mut log, mut steps, mut scouted) = (Vec::new(), 0.0, 0.0);
        while decoder
            .step(|found| {
                log.push(format!("{} {:?}", found.row, found.frame));
                Ok(())
            })
            .unwrap()
        {
            let (time, mut channels) = decoder.chunk();
            log.push(format!("{time} {:?} {:?}", channels.next().unwrap().last(), decoder.counts()));
            (steps, scouted) = (steps + 1.0, scouted + f64::from(decoder.decoded > decoder.delivered));
        }
        let counts = decoder.counts();
        assert!((300..580).contains(&counts.payloads) && decoder.flaws().gaps == 1, "{counts:?}");
        (log, scouted / steps)
    }

    #[test]
    fn any_number_of_threads_gives_the_same_frames_at_the_same_steps() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("mixed");
        record(&path);
        let (options, data) =
            (ReadOptions::default(), std::fs::read(path.with_extension("sigmf-data")).unwrap());
        let file = || Reader::open(&path, &options).unwrap();
        let size_bytes = data.len() as u64;
        let mut stream =
            Reader::from_sigmf(file().metadata().clone(), std::io::Cursor::new(data), size_bytes, &options)
                .unwrap();
        assert!(file().picker().is_some() && stream.picker().is_none());
        let (alone, _) = decode(file(), 1);
        for (reader, threads) in [(file(), 2), (file(), 5), (stream, 3)] {
            let (together, scouted) = decode(reader, threads);
            assert_eq!(alone.len(), together.len());
            assert_eq!(alone.iter().zip(&together).position(|(a, b)| a != b), None, "{threads} threads");
            assert!(scouted > 0.4, "{threads} threads: {scouted}");
        }
    }

    #[test]
    fn a_file_that_shrinks_meanwhile_gives_the_frames_before_the_cut_and_an_error() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("mixed");
        record(&path);
        let readers = [1, 3].map(|threads| (Reader::open(&path, &ReadOptions::default()).unwrap(), threads));
        let data = std::fs::File::options().write(true).open(path.with_extension("sigmf-data")).unwrap();
        data.set_len(8 * 120 * CHUNK_SAMPLES as u64).unwrap();
        let [alone, together] = readers.map(|(reader, threads)| {
            let mut decoder =
                RecordingDecoder::on_threads(reader, &Numerology::default(), Audience::Anyone, threads)
                    .unwrap();
            let error = std::iter::repeat_with(|| decoder.step(|_| Ok(()))).find(|step| step != &Ok(true));
            (error.unwrap().unwrap_err().to_string(), decoder.counts().payloads, decoder.samples())
        });
        assert!(
            alone == together && alone.0.contains("cut short") && alone.1 > 50,
            "{alone:?}, {together:?}"
        );
    }
}

//! The receiver over a recording.

use super::FrameRow;
use crate::capture::{Excerpt, Reader};
use crate::dsp::Numerology;
use crate::error::require;
use crate::phy::{Counts, Frame, Receiver};
use crate::{Result, Sample};
use std::ops::Range;

/// Samples per channel read at once: few enough to stay in the cache.
const CHUNK_SAMPLES: usize = 8192;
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
pub(crate) struct RecordingDecoder {
    reader: Reader,
    numerology: Numerology,
    audience: Audience,
    receivers: Vec<Receiver>,
    channels: Vec<Vec<Sample>>,
    /// How much of `channels` the last chunk filled.
    filled: usize,
    /// Samples per channel that each receiver takes before the next has its turn.
    turn_samples: usize,
    origin: Option<u64>,
    stretch: Stretch,
    samples: u64,
    corrects_cfo: bool,
    /// All packets so far, and those that passed their CRC.
    packets: (u64, u64),
    flaws: Flaws,
}

impl RecordingDecoder {
    /// Resamples the recording to the rate of `numerology`, if it has another.
    pub fn new(reader: Reader, numerology: &Numerology, audience: Audience) -> Result<Self> {
        numerology.check()?;
        let (channels, shares) = (reader.channels(), audience.shares().0);
        require!(channels % shares == 0, "{shares} users cannot share the recording's {channels} channels");
        let receiver = |user| {
            let mut receiver = Receiver::new(numerology, channels / shares)?;
            if audience != Audience::Anyone {
                receiver.listen_as(user);
            }
            Ok(receiver)
        };
        Ok(Self {
            reader: reader.resampled(numerology.sample_rate_hz)?,
            numerology: numerology.clone(),
            audience,
            filled: 0,
            receivers: audience.users().map(receiver).collect::<Result<_>>()?,
            channels: vec![vec![Sample::ZERO; CHUNK_SAMPLES]; channels],
            // Turns shorter than any frame keep the users' frames in order of time.
            turn_samples: if audience.receivers() > 1 { 6 * numerology.fft_size } else { CHUNK_SAMPLES },
            origin: None,
            stretch: Stretch::default(),
            samples: 0,
            corrects_cfo: true,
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
        self.receivers.iter_mut().for_each(|receiver| receiver.set_cfo_correction(is_on));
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

    /// Has frames come with their equalised symbols.
    pub fn inspect(&mut self) {
        self.receivers.iter_mut().for_each(|receiver| receiver.set_inspecting(true));
    }

    /// The time of the last chunk, and its samples on each channel.
    pub fn chunk(&self) -> (i64, impl Iterator<Item = &[Sample]>) {
        let channels = self.channels.iter().map(|channel| &channel[..self.filled]);
        (self.receivers[0].time() - self.filled as i64, channels)
    }

    pub fn counts_by_receiver(&self) -> impl Iterator<Item = Counts> {
        self.receivers.iter().map(Receiver::counts)
    }

    /// Samples per channel decoded so far.
    pub fn samples(&self) -> u64 {
        self.samples
    }

    /// How far frames got, summed over the receivers.
    pub fn counts(&self) -> Counts {
        self.counts_by_receiver().fold(Counts::default(), |sum, counts| Counts {
            false_starts: sum.false_starts + counts.false_starts,
            detections: sum.detections + counts.detections,
            headers: sum.headers + counts.headers,
            addressed: sum.addressed + counts.addressed,
            payloads: sum.payloads + counts.payloads,
        })
    }

    /// Decodes the next chunk. Returns false, with no chunk, at the end of the recording.
    pub fn step(&mut self, mut on_frame: impl FnMut(&Found) -> Result<()>) -> Result<bool> {
        self.reader.keep_excerpt(self.counts().payloads < PROVEN_FRAMES);
        let mut room: Channels<_> = self.channels.iter_mut().map(Vec::as_mut_slice).collect();
        let chunk = self.reader.read(&mut room);
        drop(room);
        // Where the file breaks off, the frames before that place still count.
        let Ok(Some(chunk)) = chunk else {
            return self.end_stretch(0, &mut on_frame).and(chunk).map(|_| false);
        };
        let time = (chunk.stream_position - *self.origin.get_or_insert(chunk.stream_position)) as i64;
        if time != self.receivers[0].time() {
            self.flaws.gaps += 1;
            self.flaws.missing_samples += time.abs_diff(self.receivers[0].time());
            self.end_stretch(time, &mut on_frame)?;
            self.stretch = Stretch { time, file_position: chunk.file_position };
        }
        for channel in &self.channels {
            let is_broken = |sample: &Sample| u32::from(!(sample.re + sample.im).is_finite());
            self.flaws.broken_samples += u64::from(channel[..chunk.count].iter().map(is_broken).sum::<u32>());
        }
        let Self { reader, numerology, stretch, packets, .. } = self;
        let mut sink =
            Sink { on_frame: &mut on_frame, reader, numerology, stretch: *stretch, packets, outcome: Ok(()) };
        let (shares, skipped) = self.audience.shares();
        let decoded =
            self.channels.chunks(self.channels.len() / shares).skip(skipped).take(self.receivers.len());
        for first in (0..chunk.count).step_by(self.turn_samples) {
            let turn = first..chunk.count.min(first + self.turn_samples);
            for (index, own) in decoded.clone().enumerate() {
                let own: Channels<_> = own.iter().map(|channel| &channel[turn.clone()]).collect();
                self.receivers[index].push(&own, |frame| sink.take(index, frame))?;
            }
        }
        (self.samples, self.filled) = (self.samples + chunk.count as u64, chunk.count);
        sink.outcome.map(|()| true)
    }

    fn end_stretch(&mut self, next_time: i64, on_frame: &mut impl FnMut(&Found) -> Result<()>) -> Result<()> {
        let Self { reader, numerology, stretch, packets, .. } = self;
        let mut sink = Sink { on_frame, reader, numerology, stretch: *stretch, packets, outcome: Ok(()) };
        for (index, receiver) in self.receivers.iter_mut().enumerate() {
            receiver.finish(next_time, |frame| sink.take(index, frame));
        }
        sink.outcome
    }
}

type Channels<T> = arrayvec::ArrayVec<T, { crate::capture::MAX_CHANNELS }>;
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

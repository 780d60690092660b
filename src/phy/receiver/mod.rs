//! Samples to frames. The receiver searches, locks, reads the control fields, and follows the frame
//! to its end. Each step runs once the stream has reached a given sample, however it is cut up.

mod body;
mod buffer;
mod demodulator;
mod fields;
mod frame;
mod gain_smoother;
mod handover;
mod harq;
mod inspect;
mod matrices;
mod sync;
mod tracking;

pub use frame::{Counts, Frame};
pub(crate) use handover::Footing;
pub(crate) use matrices::matrices;
pub(crate) use sync::long_training::MAX_CFO_SHARE;

use super::frame::header::CLASS_BYTES;
use super::wifi::{SIGNAL_BITS, Signal};
use super::{Format, Header};
use crate::dsp::{MAX_ANTENNAS, MAX_USERS, Numerology};
use crate::error::{require, require_within};
use crate::tasks::Executor;
use crate::{Result, Sample};
use arrayvec::ArrayVec;
use body::Step;
use buffer::Buffer;
use fields::{Announcement, Fields};
use sync::acquisition::{Acquisition, Lock, PERIODS_AFTER, PERIODS_BEFORE};
use sync::search::{Candidate, Search};
use sync::spurs::{self, Spurs};

/// Most samples taken in before they are worked on, which bounds the memory.
const PIECE_SAMPLES: usize = 8192;
/// Short periods behind the search that a candidate may yet need.
const HISTORY_PERIODS: usize = 14 + PERIODS_BEFORE + 4 * spurs::BLOCKS_BEFORE;
/// Under this SNR the two long symbols are too unlike to be a preamble.
const MIN_SNR: f32 = 0.5;

/// The most candidates that a search over codewords tries in one frame, which takes about 0.2 s.
const MAX_CANDIDATES: usize = 800_000;
/// The same for each second of air time, where the receiver must keep up with a radio.
const CANDIDATES_PER_S: f64 = 4e6;

/// How much of a frame has been read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stage {
    /// One of ours that grants uplink slots, as far as its schedule.
    Scheduled,
    /// One of ours, as far as its channel and noise.
    Sounded,
    Whole,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Direction {
    Downlink,
    Uplink,
}

#[derive(Debug, Clone)]
enum State {
    Searching,
    Locking(Candidate),
    Wifi(Signal),
    Ours(Step),
}

/// Finds and decodes our frames, and plain 802.11a/g ones, in a stream of samples.
///
/// The result depends neither on how the stream is cut into chunks nor on its scale.
#[derive(Clone)]
pub struct Receiver {
    format: Format,
    user: Option<usize>,
    /// Which way the frames that it takes must go. With none, 802.11 frames are taken too.
    direction: Option<Direction>,
    is_live: bool,
    /// The user whose data last came out.
    last_user: Option<usize>,
    buffer: Buffer,
    spurs: Spurs,
    search: Search,
    acquisition: Acquisition,
    fields: Fields,
    state: State,
    /// The time that the buffer must reach before the state can move on.
    due: i64,
    /// The end of the samples that the state reads, and of those that there are, once that is known.
    needed: i64,
    stream_end: Option<i64>,
    stream_start: i64,
    last_start: Option<i64>,
    header: Header,
    counts: Counts,
    frame: Frame,
}

impl Receiver {
    /// A receiver whose stream starts at time 0.
    pub fn new(numerology: &Numerology, antennas: usize) -> Result<Self> {
        numerology.check()?;
        require_within("the number of receive antennas", antennas, 1..=MAX_ANTENNAS)?;
        let format = Format::new(numerology);
        let mut receiver = Self {
            user: None,
            direction: None,
            buffer: Buffer::new(antennas),
            spurs: Spurs::new(format.fft_size(), antennas),
            search: Search::new(format.short_period()),
            acquisition: Acquisition::new(&format, antennas),
            fields: Fields::new(&format, antennas),
            state: State::Searching,
            due: 0,
            needed: 0,
            stream_end: None,
            stream_start: 0,
            last_start: None,
            header: Header::default(),
            is_live: false,
            last_user: None,
            counts: Counts::default(),
            frame: Frame { spacing_hz: numerology.spacing_hz(), ..Frame::default() },
            format,
        };
        receiver.restart(0);
        Ok(receiver)
    }

    /// Decodes only this user's data, and no 802.11 frames. Otherwise every stream is tried.
    pub fn listen_as(&mut self, user: usize) {
        (self.user, self.direction) = (Some(user), Some(Direction::Downlink));
    }

    /// Decodes only what users send.
    pub(crate) fn listen_as_base(&mut self) {
        (self.user, self.direction) = (None, Some(Direction::Uplink));
    }

    /// Turns Sᴴ off or on. Off, the carrier offset leaves its interference between subcarriers.
    pub fn set_cfo_correction(&mut self, is_on: bool) {
        self.fields.demodulator.corrects_cfo = is_on;
    }

    /// Whether frames should come with their equalised symbols.
    pub(crate) fn set_inspecting(&mut self, is_on: bool) {
        self.fields.is_inspecting = is_on;
    }

    /// Whether it must keep up with a radio, and so pass over data that takes too long to detect.
    pub(crate) fn set_live(&mut self, is_live: bool) {
        self.is_live = is_live;
    }

    /// Lends it threads, which decode LDPC blocks and the spans of a long convolutional codeword.
    pub(crate) fn set_executor(&mut self, executor: Option<Box<dyn Executor>>) {
        self.fields.set_executor(executor);
    }

    /// How far frames have got so far.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// The time of the next sample.
    pub fn time(&self) -> i64 {
        self.buffer.received()
    }

    /// Takes in a slice of samples per antenna, of any one length, and hands over the frames
    /// that they complete.
    pub fn push(
        &mut self,
        antennas: &[impl AsRef<[Sample]>],
        mut on_frame: impl FnMut(&Frame),
    ) -> Result<()> {
        self.push_by_stages(antennas, &mut |stage, frame| {
            if stage == Stage::Whole {
                on_frame(frame)
            }
        })
    }

    /// The same, but `listener` also sees each of our frames as soon as its sounding is in.
    pub(crate) fn push_by_stages(
        &mut self,
        antennas: &[impl AsRef<[Sample]>],
        listener: &mut dyn FnMut(Stage, &Frame),
    ) -> Result<()> {
        let length = antennas.first().map_or(0, |samples| samples.as_ref().len());
        require!(
            antennas.len() == self.buffer.antennas()
                && antennas.iter().all(|samples| samples.as_ref().len() == length),
            "the receiver needs {} slices of samples, all of one length",
            self.buffer.antennas()
        );
        for first in (0..length).step_by(PIECE_SAMPLES) {
            for (antenna, samples) in antennas.iter().enumerate() {
                self.buffer.append(antenna, &samples.as_ref()[first..length.min(first + PIECE_SAMPLES)]);
            }
            self.work(listener);
        }
        Ok(())
    }

    /// Takes silence in place of the samples until `time`, as while its own radio transmits.
    pub(crate) fn blank_until(&mut self, time: i64, listener: &mut dyn FnMut(Stage, &Frame)) {
        while self.time() < time {
            let until = time.min(self.time() + PIECE_SAMPLES as i64);
            self.spurs.coast_to(until);
            self.buffer.pad_to(until);
            self.work(listener);
        }
    }

    /// Ends the stream, or marks a gap in it: hands over what is still in the works, as far as
    /// it came. The next sample pushed is the one at `next_time`.
    pub fn finish(&mut self, next_time: i64, mut on_frame: impl FnMut(&Frame)) {
        self.finish_by_stages(next_time, &mut |stage, frame| {
            if stage == Stage::Whole {
                on_frame(frame)
            }
        });
    }

    pub(crate) fn finish_by_stages(&mut self, next_time: i64, listener: &mut dyn FnMut(Stage, &Frame)) {
        self.stream_end = Some(self.buffer.received());
        let searched = self.buffer.received() + self.history_samples();
        while !matches!(self.state, State::Searching) || self.buffer.end() < searched {
            self.buffer.pad_to(self.spurs.clean_at(self.due.max(searched)));
            self.work(listener);
        }
        self.restart(next_time);
    }

    fn restart(&mut self, time: i64) {
        // Far beyond any real stream, and far from overflow.
        let (time, period) = (time.clamp(-1 << 62, 1 << 62), self.format.short_period());
        self.buffer.restart(time, (HISTORY_PERIODS + 8) * period);
        self.stream_start = time;
        self.spurs.clear();
        self.search.restart(time - 4 * period as i64);
        (self.state, self.due, self.last_start, self.stream_end) = (State::Searching, time, None, None);
    }

    fn work(&mut self, listener: &mut dyn FnMut(Stage, &Frame)) {
        self.spurs.clean(&mut self.buffer);
        while self.due <= self.buffer.end() {
            match std::mem::replace(&mut self.state, State::Searching) {
                State::Searching => match self.search.next(&self.buffer) {
                    Some(candidate) => {
                        self.wait(State::Locking(candidate), candidate.start + self.control_reach())
                    }
                    None => break,
                },
                State::Locking(candidate) => self.lock(candidate),
                State::Wifi(signal) => {
                    self.read_wifi(signal);
                    listener(Stage::Whole, &self.frame);
                }
                State::Ours(step) => self.read_ours(step, listener),
            }
        }
        self.buffer.release(self.search.position() - self.history_samples());
    }

    fn history_samples(&self) -> i64 {
        (HISTORY_PERIODS * self.format.short_period()) as i64
    }

    fn wait(&mut self, state: State, until: i64) {
        (self.state, self.due) = (state, self.due.max(until));
    }

    /// How far from a periodic window the longest header can end.
    fn control_reach(&self) -> i64 {
        let symbols =
            self.format.control_symbols(SIGNAL_BITS) + self.format.control_symbols(8 * CLASS_BYTES[2]);
        let preamble = PERIODS_AFTER * self.format.short_period();
        (preamble
            + symbols * self.format.numerology.symbol_samples()
            + self.fields.demodulator.max_slip_samples()) as i64
    }

    fn lock(&mut self, candidate: Candidate) {
        let lock = self.acquisition.lock(&self.buffer, candidate);
        let is_near = |last: i64, lock: Lock| last.abs_diff(lock.start) < self.format.fft_size() as u64 / 2;
        if self.last_start.zip(lock).is_some_and(|(last, lock)| is_near(last, lock)) {
            return;
        }
        let Some(lock) = lock.filter(|&lock| {
            self.fields.demodulator.start(&self.buffer, lock);
            self.fields.demodulator.best_snr > MIN_SNR
        }) else {
            self.counts.false_starts += 1;
            return self.look_for_spurs(candidate);
        };
        self.counts.detections += 1;
        self.last_start = Some(lock.start);
        match self.fields.announcement(&self.buffer) {
            Some(Announcement::Ours(header))
                if self.direction.is_some_and(|ours| header.is_uplink != (ours == Direction::Uplink)) =>
            {
                // Counted, it would pass for a frame whose header was lost.
                return self.counts.detections -= 1;
            }
            Some(Announcement::Ours(header)) => {
                (self.frame.samples, self.header) = (header.frame_samples(&self.format), header);
                self.wait_for(Step::Schedule);
            }
            Some(Announcement::Wifi(signal)) if self.direction.is_none() => {
                self.frame.samples = self.format.frame_samples(1 + signal.symbols());
                self.wait_in_frame(State::Wifi(signal), self.frame.samples);
            }
            Some(Announcement::Wifi(_)) => return,
            None => return self.look_for_spurs(candidate),
        }
        self.counts.headers += 1;
    }

    /// If a tone is why the candidate came to nothing, searches again without it.
    fn look_for_spurs(&mut self, candidate: Candidate) {
        debug_assert!((spurs::BLOCKS_AFTER * self.format.fft_size()) as i64 <= self.control_reach());
        if self.spurs.find(&mut self.buffer, candidate.start) {
            self.search.restart(candidate.start + self.format.short_period() as i64);
            self.last_start = None;
        }
    }

    /// Waits for the samples of a step through our frame.
    fn wait_for(&mut self, step: Step) {
        let demodulator = &self.fields.demodulator;
        let symbols = step.symbols(&self.header, &self.format);
        let samples = symbols
            .map_or(self.frame.samples, |symbols| self.format.frame_samples(demodulator.symbol + symbols));
        self.wait_in_frame(State::Ours(step), samples);
    }

    /// Waits until this many samples of the frame are in, however far the clock has slipped.
    fn wait_in_frame(&mut self, state: State, samples: usize) {
        let demodulator = &self.fields.demodulator;
        self.needed = demodulator.lock.start + samples as i64;
        self.wait(state, self.needed + demodulator.max_slip_samples() as i64);
    }

    fn read_wifi(&mut self, signal: Signal) {
        self.frame.clear_payload();
        (self.frame.wifi_rate_mbps, self.frame.header, self.frame.stream) =
            (Some(signal.rate.mbps), None, None);
        self.fields.wifi_payload(&self.buffer, signal, &mut self.frame);
        self.conclude();
    }

    fn read_ours(&mut self, step: Step, listener: &mut dyn FnMut(Stage, &Frame)) {
        if step == Step::Schedule {
            self.fields.schedule(&self.buffer, &mut self.header);
            (self.frame.wifi_rate_mbps, self.frame.header) = (None, Some(self.header.clone()));
            self.choose(self.wanted_streams().first().copied());
        }
        self.take_step(step);
        match step {
            Step::End => {
                self.try_other_streams();
                self.fields.harq.list(self.header.sequence, &mut self.frame.failed_blocks);
                self.conclude();
                return listener(Stage::Whole, &self.frame);
            }
            Step::Schedule if !self.header.grants.is_empty() => {
                self.describe();
                listener(Stage::Scheduled, &self.frame);
            }
            Step::Sounding => {
                self.describe();
                listener(Stage::Sounded, &self.frame);
            }
            _ => {}
        }
        self.wait_for(step.next(&self.header, self.frame.stream.is_some()));
    }

    fn take_step(&mut self, step: Step) {
        let Self { fields, buffer, header, frame, .. } = self;
        match (step, frame.stream) {
            (Step::Sounding, _) => fields.sounding(buffer, header, frame),
            (Step::Training, Some(index)) => fields.training(buffer, header, index),
            (Step::Data { symbols, .. }, Some(_)) => fields.data(buffer, symbols, frame),
            (Step::End, Some(index)) => fields.payload(buffer, header, index, frame),
            (Step::Schedule, _) | (Step::End, None) => {}
            (_, None) => fields.pass(buffer, step.symbols(header, &self.format).unwrap_or(0)),
        }
    }

    /// This user's stream. With no user set it is all of them, the one that last decoded first.
    fn wanted_streams(&self) -> ArrayVec<usize, MAX_USERS> {
        let streams = &self.header.layout.streams;
        let mut wanted: ArrayVec<_, _> = (0..streams.len())
            .filter(|&index| self.user.is_none_or(|user| streams[index].user == user))
            .collect();
        wanted.sort_unstable_by_key(|&index| (Some(streams[index].user) != self.last_user, index));
        wanted
    }

    fn choose(&mut self, stream: Option<usize>) {
        let air_s = self.frame.samples as f64 / self.format.numerology.sample_rate_hz;
        let candidates =
            if self.is_live { (air_s.max(0.005) * CANDIDATES_PER_S) as usize } else { usize::MAX };
        let is_affordable = |&index: &usize| {
            self.fields.limit_search(&self.header, index, candidates.min(MAX_CANDIDATES)) || !self.is_live
        };
        self.frame.stream = stream.filter(is_affordable);
        self.frame.clear_payload();
    }

    /// Reads the frame again for each other stream, until one yields a packet.
    fn try_other_streams(&mut self) {
        for index in self.wanted_streams().into_iter().skip(1) {
            if self.frame.packets().next().is_some() {
                break;
            }
            self.fields.demodulator.start(&self.buffer, self.fields.demodulator.lock);
            self.fields.announcement(&self.buffer);
            self.fields.pass_schedule(&self.buffer, &self.header);
            self.choose(Some(index));
            let mut step = Step::Schedule;
            while step != Step::End {
                step = step.next(&self.header, self.frame.stream.is_some());
                self.take_step(step);
            }
        }
        self.last_user = self.frame.packets().next().and(self.frame.user()).or(self.last_user);
    }

    /// Gives the frame what is known of it so far.
    fn describe(&mut self) {
        let (frame, demodulator, antennas) =
            (&mut self.frame, &self.fields.demodulator, self.buffer.antennas());
        (frame.start_sample, frame.gain, frame.snr) =
            (demodulator.lock.start, demodulator.lock.gain, demodulator.snr);
        // The start is good to a few samples, and a window ends before its symbol does.
        let slack = self.format.short_period() as i64;
        (frame.known_at, frame.is_cut_short) =
            (self.spurs.clean_at(self.due), self.stream_end.is_some_and(|end| end + slack < self.needed));
        frame.cfo = (0..antennas).map(|antenna| demodulator.cfo(antenna)).collect();
        frame.noise_variance = demodulator.noise_variance[..antennas].iter().copied().collect();
    }

    fn conclude(&mut self) {
        self.describe();
        let frame = &self.frame;
        self.counts.addressed += u64::from(!frame.payload.is_empty());
        self.counts.payloads += u64::from(frame.crc_ok());
        // A frame that failed may have been false, or run over by a stronger one: search inside it.
        let skipped = if frame.crc_ok() { frame.samples } else { self.format.frame_samples(0) };
        self.search.restart(frame.start_sample + skipped as i64);
    }
}

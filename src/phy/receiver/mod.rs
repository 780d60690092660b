//! Samples to frames. The receiver searches, locks, reads the control fields, waits until the
//! whole frame is in, and then decodes it. Each step waits for a time, never for a chunk.

mod buffer;
mod demodulator;
mod fields;
mod frame;
mod inspect;
mod sync;
mod tracking;

pub use frame::{Counts, Frame};
pub(crate) use sync::long_training::MAX_CFO_SHARE;

use super::Format;
use super::frame::header::CLASS_BYTES;
use super::wifi::SIGNAL_BITS;
use crate::dsp::{MAX_ANTENNAS, Numerology};
use crate::error::{require, require_within};
use crate::{Result, Sample};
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

#[derive(Debug, Clone)]
#[allow(clippy::large_enum_variant, reason = "there is one per receiver")]
enum State {
    Searching,
    Locking(Candidate),
    Reading(Announcement),
}

/// Finds and decodes our frames, and plain 802.11a/g ones, in a stream of samples.
///
/// The result depends neither on how the stream is cut into chunks nor on its scale.
#[derive(Clone)]
pub struct Receiver {
    format: Format,
    user: Option<usize>,
    decodes_wifi: bool,
    buffer: Buffer,
    spurs: Spurs,
    search: Search,
    acquisition: Acquisition,
    fields: Fields,
    state: State,
    /// The time that the buffer must reach before the state can move on.
    due: i64,
    last_start: Option<i64>,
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
            decodes_wifi: true,
            buffer: Buffer::new(antennas),
            spurs: Spurs::new(format.fft_size(), antennas),
            search: Search::new(format.short_period()),
            acquisition: Acquisition::new(&format, antennas),
            fields: Fields::new(&format, antennas),
            state: State::Searching,
            due: 0,
            last_start: None,
            counts: Counts::default(),
            frame: Frame { spacing_hz: numerology.spacing_hz(), ..Frame::default() },
            format,
        };
        receiver.restart(0);
        Ok(receiver)
    }

    /// Decodes only this user's data, and no 802.11 frames. Otherwise every stream is tried.
    pub fn listen_as(&mut self, user: usize) {
        (self.user, self.decodes_wifi) = (Some(user), false);
    }

    /// Turns Sᴴ off or on. Off, the carrier offset leaves its interference between subcarriers.
    pub fn set_cfo_correction(&mut self, is_on: bool) {
        self.fields.demodulator.corrects_cfo = is_on;
    }

    /// Whether frames should come with their equalised symbols.
    pub(crate) fn set_inspecting(&mut self, is_on: bool) {
        self.fields.is_inspecting = is_on;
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
            self.work(&mut on_frame);
        }
        Ok(())
    }

    /// Ends the stream, or marks a gap in it: hands over what is still in the works, as far as
    /// it came. The next sample pushed is the one at `next_time`.
    pub fn finish(&mut self, next_time: i64, mut on_frame: impl FnMut(&Frame)) {
        let searched = self.buffer.received() + (HISTORY_PERIODS * self.format.short_period()) as i64;
        while !matches!(self.state, State::Searching) || self.buffer.end() < searched {
            self.buffer.pad_to(self.spurs.clean_at(self.due.max(searched)));
            self.work(&mut on_frame);
        }
        self.restart(next_time);
    }

    fn restart(&mut self, time: i64) {
        // Far beyond any real stream, and far from overflow.
        let (time, period) = (time.clamp(-1 << 62, 1 << 62), self.format.short_period());
        self.buffer.restart(time, (HISTORY_PERIODS + 8) * period);
        self.spurs.clear();
        self.search.restart(time - 4 * period as i64);
        (self.state, self.due, self.last_start) = (State::Searching, time, None);
    }

    fn work(&mut self, on_frame: &mut dyn FnMut(&Frame)) {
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
                State::Reading(announcement) => {
                    self.read(announcement);
                    on_frame(&self.frame);
                }
            }
        }
        self.buffer.release(self.search.position() - (HISTORY_PERIODS * self.format.short_period()) as i64);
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
        let announcement = self.fields.announcement(&self.buffer);
        self.frame.samples = match &announcement {
            Some(Announcement::Ours(header)) => header.frame_samples(&self.format),
            Some(Announcement::Wifi(signal)) if self.decodes_wifi => {
                self.format.frame_samples(1 + signal.symbols())
            }
            Some(Announcement::Wifi(_)) => return,
            None => return self.look_for_spurs(candidate),
        };
        self.counts.headers += 1;
        let end = lock.start + (self.frame.samples + self.fields.demodulator.max_slip_samples()) as i64;
        self.wait(announcement.map_or(State::Searching, State::Reading), end);
    }

    /// If a tone is why the candidate came to nothing, searches again without it.
    fn look_for_spurs(&mut self, candidate: Candidate) {
        debug_assert!((spurs::BLOCKS_AFTER * self.format.fft_size()) as i64 <= self.control_reach());
        if self.spurs.find(&mut self.buffer, candidate.start) {
            self.search.restart(candidate.start + self.format.short_period() as i64);
            self.last_start = None;
        }
    }

    fn read(&mut self, announcement: Announcement) {
        self.clear_payload();
        match announcement {
            Announcement::Wifi(signal) => {
                (self.frame.wifi_rate_mbps, self.frame.header, self.frame.stream) =
                    (Some(signal.rate.mbps), None, None);
                self.fields.wifi_payload(&self.buffer, signal, &mut self.frame);
            }
            Announcement::Ours(header) => {
                self.read_ours(&header);
                (self.frame.wifi_rate_mbps, self.frame.header) = (None, Some(header));
            }
        }
        let (frame, demodulator, antennas) =
            (&mut self.frame, &self.fields.demodulator, self.buffer.antennas());
        (frame.start_sample, frame.gain, frame.snr) =
            (demodulator.lock.start, demodulator.lock.gain, demodulator.snr);
        frame.known_at = self.spurs.clean_at(self.due);
        frame.cfo = (0..antennas).map(|antenna| demodulator.cfo(antenna)).collect();
        frame.noise_variance = demodulator.noise_variance[..antennas].iter().copied().collect();
        self.counts.addressed += u64::from(!frame.payload.is_empty());
        self.counts.payloads += u64::from(frame.crc_ok());
        // A frame that failed may have been false, or run over by a stronger one: search inside it.
        let skipped = if frame.crc_ok() { frame.samples } else { self.format.frame_samples(0) };
        self.search.restart(frame.start_sample + skipped as i64);
    }

    /// Reads this user's stream. With no user set, reads each in turn until one yields a packet.
    fn read_ours(&mut self, header: &super::Header) {
        let user = self.user;
        let streams = header.layout.streams.iter().enumerate();
        let mut wanted =
            streams.filter(|(_, stream)| user.is_none_or(|user| stream.user == user)).map(|(index, _)| index);
        self.frame.stream = wanted.next();
        loop {
            self.fields.body(&self.buffer, header, self.frame.stream, &mut self.frame);
            let Some(next) = wanted.next().filter(|_| self.frame.packets().next().is_none()) else { return };
            self.frame.stream = Some(next);
            self.clear_payload();
            self.fields.demodulator.start(&self.buffer, self.fields.demodulator.lock);
            self.fields.announcement(&self.buffer);
        }
    }

    fn clear_payload(&mut self) {
        self.frame.payload.clear();
        self.frame.packet_holds.clear();
        let inspection = &mut self.frame.inspection;
        for grid in [&mut inspection.equalised, &mut inspection.folded, &mut inspection.errors] {
            grid.reshape(0, 0, 0);
        }
    }
}

//! The transmit stream: padded, clamped, timed bursts, and what became of them.

use super::discover::{Family, Identified};
use super::front_end::FrontEnd;
use super::time::Timeline;
use super::timekeeper::Timekeeper;
use super::{Doing, IO_TIMEOUT_US, MAX_RESTARTS, Shared, cause, disappeared, lock};
use crate::radio::device::Burst;
use crate::radio::{Clock, Event, MAX_CHANNELS, TxStream};
use crate::{Result, Sample};
use arrayvec::ArrayVec;
use soapysdr::ErrorCode;
use std::mem::replace;
use std::ops::Range;
use std::sync::Arc;
use std::thread::sleep;
use std::time::{Duration, Instant};

/// Just under 1, because converters that scale by 32768 wrap round at 1.
const FULL_SCALE: f32 = 32767.0 / 32768.0;

/// How long the driver may take no samples that are due.
const STALL_TIME: Duration = Duration::from_millis(500);

/// The longest that closing waits for queued bursts to go out.
const MAX_DRAIN_NS: i64 = 500_000_000;

/// Where no report will come, a packet counts as late this much before its time: our clock lags the
/// radio's by one trip over the bus, and the packet needs another.
const TRANSIT_NS: i64 = 500_000;

/// Most reports read in one go, in case a driver never runs out of them.
const MAX_STATUS_READS: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    BetweenBursts,
    Sending,
    /// This burst is lost, and its remaining pieces are dropped.
    Skipping,
}

pub(super) struct Transmitter {
    stream: Shared<soapysdr::TxStream<Sample>>,
    /// The receive stream, where closing it would close this one too.
    pub twin: Option<Shared<soapysdr::RxStream<Sample>>>,
    hardware: String,
    family: Family,
    timeline: Arc<Timeline>,
    pub timekeeper: Option<Timekeeper>,
    burst: Burst,
    /// A packet's worth for each channel. Those of spare channels stay zero.
    packet: Vec<Vec<Sample>>,

    state: State,
    /// The time of the burst's first sample, and that just after the last sample queued.
    start_time: i64,
    end_time: i64,
    /// The timeline's shift when the burst began.
    shift: i64,
    /// Since the last sample that the driver took.
    restarts: u32,
    /// A burst was given up without its end.
    owes_end: bool,

    has_status: bool,
    /// The radio has reported a fault in this very burst.
    is_spoilt: bool,
    /// UHD reports a lost burst for each packet and channel. We count one loss for each burst begun.
    loss_counted: bool,
    events: ArrayVec<Event, 64>,
}

impl Transmitter {
    /// `packet_samples` is given for a driver whose MTU is not its packet.
    pub fn start(
        radio: &Identified,
        stream: Shared<soapysdr::TxStream<Sample>>,
        side: &FrontEnd,
        burst: Burst,
        packet_samples: Option<usize>,
        timeline: Arc<Timeline>,
    ) -> Result<Self> {
        // A write of at most one packet, so that every packet has its time.
        let mtu = lock(&stream).mtu().ok().filter(|&mtu| mtu > 0);
        let length = packet_samples.or(mtu).unwrap_or(1020).min(1 << 16);
        lock(&stream).activate(None).doing("start transmitting")?;
        Ok(Self {
            stream,
            twin: None,
            hardware: radio.hardware.clone(),
            family: radio.family,
            timeline,
            timekeeper: None,
            burst,
            packet: vec![vec![Sample::ZERO; length]; side.channels.len()],
            state: State::BetweenBursts,
            start_time: 0,
            end_time: 0,
            shift: 0,
            restarts: 0,
            owes_end: false,
            // After one late packet, LimeSuiteNG reports an underflow to every poll.
            has_status: radio.family != Family::LimeNg,
            is_spoilt: false,
            loss_counted: true,
            events: ArrayVec::new(),
        })
    }

    /// Drops reports from before the first burst: a LimeSDR Mini starts with a false one.
    pub fn discard_status(&mut self) {
        self.read_status();
        self.events.clear();
    }

    fn read_status(&mut self) {
        for _ in 0..if self.has_status { MAX_STATUS_READS } else { 0 } {
            let mut stamp_ns = 0;
            // With any timeout but zero, LimeSuite sleeps through all of it.
            let status = lock(&self.stream).read_status(&mut 0, &mut 0, &mut stamp_ns, 0);
            let loss = match status.map_err(|error| error.code) {
                // The end of a burst, acknowledged.
                Ok(_) => continue,
                Err(ErrorCode::TimeError) => Event::LateBurst,
                // There it says only that the queue was empty, as it is between bursts.
                Err(ErrorCode::Underflow) if self.family == Family::Lime => continue,
                Err(ErrorCode::Underflow | ErrorCode::Corruption) => Event::Underflow,
                Err(code) => {
                    self.has_status = code != ErrorCode::NotSupported;
                    break;
                }
            };
            self.count_loss(loss);
            self.is_spoilt |=
                self.family.is_usrp() && self.timeline.samples(stamp_ns) + self.shift >= self.start_time;
        }
    }

    fn count_loss(&mut self, event: Event) {
        if !replace(&mut self.loss_counted, true) {
            self.events.try_push(event).ok();
        }
    }

    /// The samples that a LimeSDR's driver holds on to until their packet is full.
    fn held_samples(&self) -> usize {
        if self.family.is_lime() {
            (self.end_time - self.start_time) as usize % self.packet[0].len()
        } else {
            0
        }
    }

    /// Whether the next packet can no longer reach the radio in time.
    fn is_late(&self) -> bool {
        let margin = if self.has_status { 0 } else { self.timeline.samples(TRANSIT_NS) };
        self.timeline.now().is_some_and(|now| self.end_time - self.held_samples() as i64 <= now + margin)
    }

    fn begin_burst(&mut self, time: i64) -> Result<()> {
        // After the radio's clock has started again, what is queued would wait there for ages.
        let shift = self.timeline.shift();
        if replace(&mut self.shift, shift) != shift {
            self.reactivate()?;
        }
        let start_time = time - self.burst.lead_samples as i64;
        // A B2xx drops all that comes until an end of burst, and would take this burst for the last one.
        if replace(&mut self.owes_end, false) {
            self.begin_at(time - self.burst_gap_samples() as i64);
            self.end_burst()?;
            if self.state == State::Skipping {
                return Ok(());
            }
        }
        self.read_status();
        self.begin_at(start_time);
        self.loss_counted = false;
        // Not every radio reports a late burst, and some send what is left of it.
        if self.is_late() {
            self.count_loss(Event::LateBurst);
            self.state = State::Skipping;
        }
        self.send(&[], self.burst.lead_samples, false)
    }

    fn begin_at(&mut self, time: i64) {
        (self.state, self.start_time, self.end_time, self.is_spoilt) = (State::Sending, time, time, false);
    }

    /// Zeros, since a LimeSDR goes on sending its last sample, and no driver takes an empty write well.
    fn end_burst(&mut self) -> Result<()> {
        self.send(&[], self.burst.tail_samples, true)
    }

    /// Queues `count` samples at `end_time`, with zeros on the channels that are not given.
    fn send(&mut self, channels: &[&[Sample]], count: usize, ends_burst: bool) -> Result<()> {
        let (mut done, packet_samples) = (0, self.packet[0].len());
        while done < count && self.state == State::Sending {
            if !ends_burst && self.has_broken_off() {
                self.end_burst()?;
                self.state = State::Skipping;
                break;
            }
            let room = packet_samples - self.held_samples();
            let length = room.min(count - done);
            for (index, packet) in self.packet.iter_mut().enumerate() {
                match channels.get(index) {
                    Some(channel) => clamp(&channel[done..done + length], packet),
                    None => packet[..length].fill(Sample::ZERO),
                }
            }
            done += length;
            // LimeSuiteNG gathers eight packets, and takes an end of burst to mean "send what you have".
            let flushes = self.family == Family::LimeNg && length == room && count - done < packet_samples;
            self.send_packet(length, flushes || ends_burst && done == count)?;
        }
        Ok(())
    }

    /// Whether the rest of the burst is of no use. Left alone, the larger USRPs would radiate it,
    /// and a LimeSDR would not call it an underflow.
    fn has_broken_off(&mut self) -> bool {
        if self.family == Family::Usrp {
            self.read_status();
        }
        let is_late = self.is_late();
        if is_late {
            self.count_loss(Event::Underflow);
        }
        is_late || self.is_spoilt
    }

    fn send_packet(&mut self, length: usize, ends_burst: bool) -> Result<()> {
        let (mut done, mut blocked_since) = (0, None);
        while done < length {
            match self.write_once(done..length, ends_burst) {
                Ok(count @ 1..) => {
                    done += count;
                    self.end_time += count as i64;
                    (self.restarts, blocked_since) = (0, None);
                }
                Err(error) if error.code == ErrorCode::TimeError => {
                    self.count_loss(Event::LateBurst);
                    self.state = State::Skipping;
                    break;
                }
                Err(error) if error.code != ErrorCode::Timeout => return self.restart(&cause(&error)),
                // A full queue is no stall while its samples are still to come.
                _ if self.timeline.now().is_some_and(|now| now < self.end_time) => self.timeline.check()?,
                _ if blocked_since.get_or_insert_with(Instant::now).elapsed() > STALL_TIME => {
                    return self.restart("it takes no samples");
                }
                _ => self.timeline.check()?,
            }
        }
        Ok(())
    }

    fn write_once(
        &self,
        part: Range<usize>,
        ends_burst: bool,
    ) -> std::result::Result<usize, soapysdr::Error> {
        let buffers: ArrayVec<_, MAX_CHANNELS> =
            self.packet.iter().map(|channel| &channel[part.clone()]).collect();
        let mut stream = lock(&self.stream);
        if self.twin.is_some() && !self.timeline.holds(self.shift) {
            return Err(soapysdr::Error { code: ErrorCode::TimeError, message: String::new() });
        }
        stream.write(
            &buffers,
            Some(self.timeline.nanoseconds(self.end_time - self.shift)),
            ends_burst,
            IO_TIMEOUT_US,
        )
    }

    fn restart(&mut self, why: &str) -> Result<()> {
        self.state = State::Skipping;
        if self.restarts == MAX_RESTARTS {
            return Err(self.timeline.fail(disappeared(&self.hardware, why)));
        }
        self.restarts += 1;
        self.events.try_push(Event::Stall).ok();
        self.owes_end = self.family.is_usrp();
        self.reactivate()
    }

    fn reactivate(&mut self) -> Result<()> {
        // On UHD it does nothing. On LimeSuiteNG it would stop the receiver under its reader.
        if self.family.is_usrp() || self.twin.is_some() {
            return Ok(());
        }
        let mut stream = lock(&self.stream);
        let restarted = stream.deactivate(None).and_then(|()| stream.activate(None));
        restarted.map_err(|error| self.timeline.fail(disappeared(&self.hardware, &cause(&error))))
    }
}

/// A LimeSDR's converter wraps round instead of clipping. NaN becomes zero.
fn clamp(samples: &[Sample], packet: &mut [Sample]) {
    let limit = |x: f32| if x.is_nan() { 0.0 } else { x.clamp(-FULL_SCALE, FULL_SCALE) };
    for (out, sample) in packet.iter_mut().zip(samples) {
        *out = Sample::new(limit(sample.re), limit(sample.im));
    }
}

impl TxStream for Transmitter {
    fn clock(&self) -> Option<Arc<dyn Clock>> {
        Some(self.timeline.clone())
    }

    fn burst_gap_samples(&self) -> usize {
        self.burst.lead_samples + self.burst.tail_samples + self.burst.idle_samples
    }

    fn write(&mut self, time: i64, channels: &[&[Sample]], ends_burst: bool) -> Result<()> {
        self.timeline.check()?;
        if self.state == State::BetweenBursts {
            self.begin_burst(time)?;
        }
        self.send(channels, channels.first().map_or(0, |channel| channel.len()), false)?;
        if ends_burst {
            self.end_burst()?;
            self.state = State::BetweenBursts;
        }
        Ok(())
    }

    fn next_event(&mut self) -> Option<Event> {
        if self.timekeeper.as_ref().is_some_and(Timekeeper::take_stall) {
            return Some(Event::Stall);
        }
        if self.events.is_empty() {
            self.read_status();
        }
        self.events.pop_at(0)
    }
}

impl Drop for Transmitter {
    /// Leaves no carrier on, and lets what is queued go out: closing a stream would cut it off.
    fn drop(&mut self) {
        if self.timeline.check().is_ok()
            && self.end_burst().is_ok()
            && let Some(now) = self.timeline.now()
        {
            let queued_ns = self.timeline.nanoseconds(self.end_time.saturating_sub(now));
            sleep(Duration::from_nanos(queued_ns.clamp(0, MAX_DRAIN_NS) as u64));
        }
    }
}

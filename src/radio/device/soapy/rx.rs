//! The receive stream: packets in, samples with a trustworthy time out.

use super::discover::Identified;
use super::front_end::FrontEnd;
use super::time::Timeline;
use super::{Doing, IO_TIMEOUT_US, MAX_RESTARTS, Shared, cause, disappeared, lock};
use crate::radio::{Clock, Event, MAX_CHANNELS, Reading, RxStream};
use crate::{Result, Sample};
use arrayvec::ArrayVec;
use soapysdr::{Device, ErrorCode};
use std::mem::take;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// How far ahead a timed start is set. It doubles with each restart that brings nothing.
const START_LEAD_NS: i64 = 100_000_000;

/// How long a started stream may be silent.
const STALL_TIME: Duration = Duration::from_millis(400);

/// A read waits for no more than this, or one packet: waiting adds to the age of every report.
pub(super) const READ_NS: i64 = 250_000;

/// A read that is behind gathers up to this much of what has already arrived.
const BACKLOG_NS: i64 = 2_000_000;

/// A packet less than this much in the past came out of order; a step beyond it is a new clock.
const REORDER_NS: i64 = 10_000_000;

pub(super) struct Receiver {
    stream: Shared<soapysdr::RxStream<Sample>>,
    /// The transmit stream, where restarting or closing this one does the same to it.
    pub twin: Option<Shared<soapysdr::TxStream<Sample>>>,
    device: Device,
    hardware: String,
    timeline: Arc<Timeline>,
    /// Two USRP channels start only together, at a time. A LimeSDR has no time until it has started.
    timed_start: bool,
    has_clock: bool,

    /// A buffer for each channel, spare ones included.
    packet: Vec<Vec<Sample>>,
    /// A LimeSDR hides losses inside a read that spans two packets, so reads stop where packets do.
    /// This is how much of the present one has been read; `None` on other radios.
    into_packet: Option<usize>,
    /// The part of `packet` not yet handed on, and the time just after it.
    unread: Range<usize>,
    end_time: Option<i64>,
    last_stamp_ns: Option<i64>,
    last_host_time: i64,

    /// To be reported before `unread`.
    event: Option<Event>,
    /// The next jump in time has been reported already, as an overflow or a stall.
    jump_expected: bool,
    silent_since: Option<Instant>,
    /// Since the last sample.
    restarts: u32,
}

impl Receiver {
    pub fn start(
        radio: &Identified,
        stream: Shared<soapysdr::RxStream<Sample>>,
        side: &FrontEnd,
        packet_samples: Option<usize>,
        timeline: Arc<Timeline>,
    ) -> Result<Self> {
        let length = packet_samples.unwrap_or_else(|| {
            // A driver returns only when the buffer is full.
            lock(&stream)
                .mtu()
                .unwrap_or(0)
                .clamp(256, 1 << 16)
                .min(timeline.samples(READ_NS).max(64) as usize)
        });
        let mut receiver = Self {
            stream,
            twin: None,
            device: radio.device.clone(),
            hardware: radio.hardware.clone(),
            timeline,
            timed_start: radio.has_clock && !radio.family.is_lime(),
            has_clock: radio.has_clock,
            packet: vec![vec![Sample::ZERO; length]; side.channels.len()],
            into_packet: packet_samples.map(|_| 0),
            unread: 0..0,
            end_time: None,
            last_stamp_ns: None,
            last_host_time: 0,
            event: None,
            jump_expected: false,
            silent_since: None,
            restarts: 0,
        };
        receiver.activate().doing("start receiving")?;
        Ok(receiver)
    }

    fn start_lead_ns(&self) -> i64 {
        if self.timed_start { START_LEAD_NS << self.restarts } else { 0 }
    }

    fn activate(&mut self) -> std::result::Result<(), soapysdr::Error> {
        self.silent_since = None;
        self.last_stamp_ns = None;
        self.into_packet = self.into_packet.map(|_| 0);
        if self.timed_start {
            let start = self.timeline.samples(self.device.get_hardware_time(None)? + self.start_lead_ns());
            match lock(&self.stream).activate(Some(self.timeline.nanoseconds(start))) {
                Err(error) if error.code == ErrorCode::NotSupported => self.timed_start = false,
                result => return result,
            }
        }
        lock(&self.stream).activate(None)
    }

    fn restart(&mut self, why: &str) -> Result<()> {
        if self.restarts == MAX_RESTARTS {
            return Err(self.timeline.fail(disappeared(&self.hardware, why)));
        }
        self.restarts += 1;
        self.jump_expected = true;
        self.event = Some(Event::Stall);
        let twin = self.twin.clone();
        let _no_writes = twin.as_ref().map(lock).inspect(|_| self.timeline.doubt());
        let stopped = lock(&self.stream).deactivate(None);
        let restarted = stopped.and_then(|()| self.activate());
        restarted.map_err(|error| self.timeline.fail(disappeared(&self.hardware, &cause(&error))))
    }

    /// Reads once from the driver, leaving samples in `unread`, an `event`, both or neither.
    fn fetch(&mut self) -> Result<()> {
        self.timeline.check()?;
        let wanted = self.packet[0].len() - self.into_packet.unwrap_or(0);
        let mut buffers: ArrayVec<_, MAX_CHANNELS> =
            self.packet.iter_mut().map(|c| &mut c[..wanted]).collect();
        let result = lock(&self.stream).read(&mut buffers, IO_TIMEOUT_US);
        drop(buffers);
        match result {
            Ok(0) => {}
            Ok(count) => {
                self.accept(count.min(wanted));
                return Ok(());
            }
            Err(error) => match error.code {
                ErrorCode::Timeout => {}
                ErrorCode::Overflow | ErrorCode::Corruption => {
                    self.jump_expected = true;
                    self.event = Some(Event::Overflow);
                }
                // A start time that had passed, or a radio that is gone. Restarting tells which.
                _ => return self.restart(&cause(&error)),
            },
        }
        // Some versions of UHD never come back from an overflow.
        let patience = STALL_TIME + Duration::from_nanos(self.start_lead_ns() as u64);
        if self.silent_since.get_or_insert_with(Instant::now).elapsed() > patience {
            self.restart("it sends no samples")?;
        }
        Ok(())
    }

    fn accept(&mut self, count: usize) {
        self.into_packet = self.into_packet.map(|into| (into + count) % self.packet[0].len());
        let host_time = self.timeline.host_time();
        let Some(time) = self.place(host_time) else { return };
        if self.end_time.is_some_and(|expected| time != expected) && !take(&mut self.jump_expected) {
            self.event = Some(Event::TimestampJump);
        }
        // With nothing before it, the first packet cannot show the jump that was expected.
        self.jump_expected &= self.end_time.is_some();
        self.unread = 0..count;
        self.end_time = Some(time + count as i64);
        self.timeline.observe(time + count as i64, take(&mut self.restarts) > 0);
        self.last_host_time = host_time;
        self.silent_since = None;
    }

    /// The time of the packet just read; `None` if we are past it already.
    fn place(&mut self, host_time: i64) -> Option<i64> {
        let stamp_ns = lock(&self.stream).time_ns();
        let stamped = self.timeline.samples(stamp_ns) + self.timeline.shift();
        // The crate hides the flag that marks a valid stamp. One that repeats is stale, as it is
        // for the rest of a SoapyRemote datagram.
        let stale = self.last_stamp_ns.replace(stamp_ns) == Some(stamp_ns);
        let Some(expected) = self.end_time else { return Some(if self.has_clock { stamped } else { 0 }) };
        let guessed = expected + (host_time - self.last_host_time).max(1);
        if !self.has_clock {
            return Some(if self.jump_expected { guessed } else { expected });
        }
        match stamped - expected {
            _ if stale => Some(expected),
            // Rounding: a USRP's samples need not fall on whole sample times.
            -1..=1 => Some(expected),
            2.. => Some(stamped),
            step if self.restarts == 0 && -step < self.timeline.samples(REORDER_NS) => None,
            // A LimeSDR counts from zero again after a restart.
            _ => {
                self.timeline.add_shift(guessed - stamped);
                Some(guessed)
            }
        }
    }
}

impl RxStream for Receiver {
    /// With no channels, reads a batch and drops it.
    fn read(&mut self, channels: &mut [&mut [Sample]]) -> Result<Reading> {
        let room = channels.first().map_or(usize::MAX, |channel| channel.len());
        let arrived = self.timeline.now().zip(self.end_time).map_or(0, |(now, end)| now - end);
        let [least, most] = [READ_NS, BACKLOG_NS].map(|ns| self.timeline.samples(ns).max(1));
        // Half, so that the packet which crosses the mark has arrived too.
        let enough = room.min((arrived / 2).clamp(least, most) as usize);
        let (mut time, mut count) = (0, 0);
        while count < enough {
            if self.unread.is_empty() && self.event.is_none() {
                self.fetch()?;
            }
            let next_time = self.end_time.unwrap_or(0) - self.unread.len() as i64;
            if self.unread.is_empty()
                || self.event.is_some()
                || (count > 0 && next_time != time + count as i64)
            {
                break;
            }
            let (from, length) = (self.unread.start, self.unread.len().min(room - count));
            for (channel, packet) in channels.iter_mut().zip(&self.packet) {
                channel[count..count + length].copy_from_slice(&packet[from..from + length]);
            }
            self.unread.start += length;
            time = next_time - count as i64;
            count += length;
        }
        Ok(match count {
            0 => self.event.take().map_or(Reading::Nothing, Reading::Event),
            _ => Reading::Samples { time, count },
        })
    }
}

//! The transmit stream: padded, clamped, timed bursts, and what became of them.

use super::discover::{Family, Identified};
use super::front_end::FrontEnd;
use super::time::Timeline;
use super::timekeeper::Timekeeper;
use super::{Doing, IO_TIMEOUT_US, MAX_RESTARTS, cause, disappeared};
use crate::radio::device::Burst;
use crate::radio::{Clock, Event, MAX_CHANNELS, TxStream};
use crate::{Result, Sample};
use arrayvec::ArrayVec;
use soapysdr::ErrorCode;
use std::mem::replace;
use std::sync::Arc;
use std::thread::sleep;
use std::time::{Duration, Instant};

/// Just under 1, because converters that scale by 32768 wrap round at 1.
const FULL_SCALE: f32 = 32767.0 / 32768.0;

/// How long the driver may take no samples that are due.
const STALL_TIME: Duration = Duration::from_millis(500);

/// The longest that closing waits for queued bursts to go out.
const MAX_DRAIN_NS: i64 = 500_000_000;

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
    stream: soapysdr::TxStream<Sample>,
    hardware: String,
    family: Family,
    timeline: Arc<Timeline>,
    pub timekeeper: Option<Timekeeper>,
    burst: Burst,
    /// A packet's worth for each channel. Those of spare channels stay zero.
    packet: Vec<Vec<Sample>>,

    state: State,
    /// The time just after the last sample queued.
    end_time: i64,
    /// The timeline's shift when the burst began.
    shift: i64,
    /// Since the last sample that the driver took.
    restarts: u32,

    has_status: bool,
    /// UHD reports a lost burst for each packet and channel. We count one loss for each burst begun.
    loss_counted: bool,
    events: ArrayVec<Event, 64>,
}

impl Transmitter {
    pub fn start(
        radio: &Identified,
        mut stream: soapysdr::TxStream<Sample>,
        side: &FrontEnd,
        burst: Burst,
        timeline: Arc<Timeline>,
    ) -> Result<Self> {
        // A write of at most one packet, so that every packet has its time.
        let length = stream.mtu().ok().filter(|&mtu| mtu > 0).unwrap_or(1020).min(1 << 16);
        stream.activate(None).doing("start transmitting")?;
        Ok(Self {
            stream,
            hardware: radio.hardware.clone(),
            family: radio.family,
            timeline,
            timekeeper: None,
            burst,
            packet: vec![vec![Sample::ZERO; length]; side.channels.len()],
            state: State::BetweenBursts,
            end_time: 0,
            shift: 0,
            restarts: 0,
            has_status: true,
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
            // With any timeout but zero, LimeSuite sleeps through all of it.
            match self.stream.read_status(&mut 0, &mut 0, &mut 0, 0).map_err(|error| error.code) {
                // The end of a burst, acknowledged.
                Ok(_) => {}
                Err(ErrorCode::TimeError) => self.count_loss(Event::LateBurst),
                // There it says only that the queue was empty, as it is between bursts.
                Err(ErrorCode::Underflow) if self.family == Family::Lime => {}
                Err(ErrorCode::Underflow | ErrorCode::Corruption) => self.count_loss(Event::Underflow),
                Err(code) => {
                    self.has_status = code != ErrorCode::NotSupported;
                    break;
                }
            }
        }
    }

    fn count_loss(&mut self, event: Event) {
        if !replace(&mut self.loss_counted, true) {
            self.events.try_push(event).ok();
        }
    }

    fn is_past(&self, time: i64) -> bool {
        self.timeline.now().is_some_and(|now| time <= now)
    }

    fn begin_burst(&mut self, time: i64) -> Result<()> {
        self.read_status();
        self.loss_counted = false;
        // After the radio's clock has started again, what is queued would wait there for ages.
        let shift = self.timeline.shift();
        if replace(&mut self.shift, shift) != shift {
            self.reactivate()?;
        }
        self.end_time = time - self.burst.lead_samples as i64;
        // Not every radio reports a late burst, and some send what is left of it.
        if self.is_past(self.end_time) {
            self.count_loss(Event::LateBurst);
            self.state = State::Skipping;
            return Ok(());
        }
        self.state = State::Sending;
        self.send(&[], self.burst.lead_samples, false)
    }

    /// Zeros, since a LimeSDR goes on sending its last sample, and no driver takes an empty write well.
    fn end_burst(&mut self) -> Result<()> {
        self.send(&[], self.burst.tail_samples, true)
    }

    /// Queues `count` samples at `end_time`, with zeros on the channels that are not given.
    fn send(&mut self, channels: &[&[Sample]], count: usize, ends_burst: bool) -> Result<()> {
        let mut done = 0;
        while done < count && self.state == State::Sending {
            // A USRP would send the rest at the wrong time, and a LimeSDR would not call it an underflow.
            if !ends_burst && self.is_past(self.end_time) {
                self.count_loss(Event::Underflow);
                self.end_burst()?;
                self.state = State::Skipping;
                break;
            }
            let length = self.packet[0].len().min(count - done);
            for (index, packet) in self.packet.iter_mut().enumerate() {
                match channels.get(index) {
                    Some(channel) => clamp(&channel[done..done + length], packet),
                    None => packet[..length].fill(Sample::ZERO),
                }
            }
            done += length;
            self.send_packet(length, ends_burst && done == count)?;
        }
        Ok(())
    }

    fn send_packet(&mut self, length: usize, ends_burst: bool) -> Result<()> {
        let (mut done, mut blocked_since) = (0, None);
        while done < length {
            let buffers: ArrayVec<_, MAX_CHANNELS> = self.packet.iter().map(|c| &c[done..length]).collect();
            let stamp_ns = self.timeline.nanoseconds(self.end_time - self.shift);
            let result = self.stream.write(&buffers, Some(stamp_ns), ends_burst, IO_TIMEOUT_US);
            drop(buffers);
            match result {
                Ok(count @ 1..) => {
                    // Where the driver will not tell, a packet handed over after its time was late.
                    if !self.has_status && self.is_past(self.end_time) {
                        self.count_loss(Event::LateBurst);
                    }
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

    fn restart(&mut self, why: &str) -> Result<()> {
        self.state = State::Skipping;
        if self.restarts == MAX_RESTARTS {
            return Err(self.timeline.fail(disappeared(&self.hardware, why)));
        }
        self.restarts += 1;
        self.events.try_push(Event::Stall).ok();
        self.reactivate()
    }

    fn reactivate(&mut self) -> Result<()> {
        let restarted = self.stream.deactivate(None).and_then(|()| self.stream.activate(None));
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

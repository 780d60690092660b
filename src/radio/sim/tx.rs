//! The transmit side of the simulated radio.

use super::Pace;
use super::air::Sender;
use crate::error::require;
use crate::radio::{Clock, Event, TxStream};
use crate::{Result, Sample};
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

/// A write goes out in spans of half the smallest buffer, so that every user has samples to work on.
const SPAN_SAMPLES: usize = 2048;
/// Events beyond this many unreported ones are dropped.
const MOST_EVENTS: usize = 1024;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Burst {
    Ended,
    OnTime,
    /// It ran dry. That is one event, however long it takes to catch up.
    Starved,
    /// It started late, so all of it is dropped.
    Late,
}

pub(super) struct Transmitter {
    air: Sender,
    antennas: usize,
    pace: Option<Pace>,
    written_until: i64,
    burst: Burst,
    events: VecDeque<Event>,
}

impl Transmitter {
    pub fn new(air: Sender, antennas: usize, pace: Option<Pace>) -> Self {
        let events = VecDeque::with_capacity(MOST_EVENTS);
        Self { air, antennas, pace, written_until: 0, burst: Burst::Ended, events }
    }

    /// Sends what is not yet in the past, once it is within the buffer's reach.
    fn send_in_time(&mut self, pace: Pace, time: i64, channels: &[&[Sample]], mut span: Range<usize>) {
        let due = time + span.end as i64 - pace.buffer_samples;
        // Waiting a little longer makes room for many spans, which saves a wake-up for each.
        while pace.present() < due {
            pace.sleep_until(due + pace.buffer_samples / 64);
        }
        let missed = pace.present() - (time + span.start as i64);
        match self.burst {
            Burst::Late => {}
            _ if missed <= 0 => self.burst = Burst::OnTime,
            Burst::Ended => self.fail(Burst::Late, Event::LateBurst),
            Burst::OnTime => self.fail(Burst::Starved, Event::Underflow),
            Burst::Starved => {}
        }
        span.start += missed.clamp(0, span.len() as i64) as usize;
        if self.burst != Burst::Late && !span.is_empty() {
            self.air.send_or_lose(time, channels, span.clone());
        }
        // This thread may have been held up since it looked at the clock.
        self.check_starved(time + span.start as i64);
    }

    fn check_starved(&mut self, deadline: i64) {
        if self.burst == Burst::OnTime && self.pace.is_some_and(|pace| pace.present() > deadline) {
            self.fail(Burst::Starved, Event::Underflow);
        }
    }

    fn fail(&mut self, burst: Burst, event: Event) {
        self.burst = burst;
        if self.events.len() < MOST_EVENTS {
            self.events.push_back(event);
        }
    }
}

impl TxStream for Transmitter {
    fn clock(&self) -> Option<Arc<dyn Clock>> {
        self.pace.map(|pace| Arc::new(pace) as _)
    }

    fn burst_gap_samples(&self) -> usize {
        0
    }

    /// Free-running, a write of no samples still tells the users that all was silent until `time`.
    fn write(&mut self, time: i64, channels: &[&[Sample]], ends_burst: bool) -> Result<()> {
        let count = channels.first().map_or(0, |samples| samples.len());
        require!(
            channels.len() == self.antennas && channels.iter().all(|samples| samples.len() == count),
            "the simulated radio takes {} channels of one length",
            self.antennas
        );
        require!(
            time >= self.written_until,
            "samples for time {time} overlap those already written, up to {}",
            self.written_until
        );
        for first in (0..count.max(1)).step_by(SPAN_SAMPLES) {
            let span = first..count.min(first + SPAN_SAMPLES);
            match self.pace {
                Some(pace) => self.send_in_time(pace, time, channels, span),
                None => self.air.send(time, channels, span),
            }
        }
        self.written_until = time + count as i64;
        if ends_burst {
            self.burst = Burst::Ended;
        }
        Ok(())
    }

    fn fill(&self) -> Option<f32> {
        Some(self.air.fill())
    }

    fn next_event(&mut self) -> Option<Event> {
        self.check_starved(self.written_until);
        self.events.pop_front()
    }
}

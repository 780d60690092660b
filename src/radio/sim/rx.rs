//! The receive side of the simulated radio, for one user or for the base station.

use super::air::Listener;
use super::{Controls, PATIENCE, Pace, TAIL_SAMPLES};
use crate::channel::{BLOCK_SAMPLES, Combiner, Stream};
use crate::error::require;
use crate::radio::{Event, MAX_CHANNELS, Reading, RxStream};
use crate::{Result, Sample};
use arrayvec::ArrayVec;
use std::sync::Arc;
use std::time::Instant;

/// The least time that a read waits for in real time.
const READ_S: f64 = 0.4e-3;

/// The way from one transmitter.
pub(super) struct Path {
    channel: Stream,
    air: Listener,
    /// Whose channel it is.
    user: usize,
    /// How far the channel's input is filled, on the transmitter's clock.
    heard_until: i64,
}

impl Path {
    pub fn new(channel: Stream, air: Listener, user: usize) -> Self {
        Self { channel, air, user, heard_until: i64::MIN }
    }

    fn is_over(&self) -> bool {
        self.air.end().is_some_and(|end| self.channel.wanted().start >= end + TAIL_SAMPLES)
    }

    /// Fills the channel's input, unless it depends on samples that may yet be written.
    fn listen(&mut self, is_paced: bool) -> bool {
        // Asked before listening, or samples written in between would be taken for silence.
        let rest_is_silent = is_paced || self.air.end().is_some();
        let wanted = self.channel.wanted();
        let mut input: ArrayVec<_, MAX_CHANNELS> = self.channel.input().collect();
        self.heard_until = self.air.listen(wanted.start.max(self.heard_until)..wanted.end, &mut input);
        if self.heard_until < wanted.end && !rest_is_silent {
            return false;
        }
        for samples in input {
            samples[(self.heard_until - wanted.start) as usize..].fill(Sample::ZERO);
        }
        true
    }
}

pub(super) struct Receiver {
    /// A user has one. The base station has one from each user, and combines them.
    paths: Vec<Path>,
    combiner: Option<Combiner>,
    /// The path that the next block waits for.
    awaited: usize,
    pace: Option<Pace>,
    controls: Arc<Controls>,
    /// How much of the latest block is still to be read.
    unread: usize,
    /// Whether nothing was read since the last overflow, which a further jump then belongs to.
    overflowed: bool,
}

impl Receiver {
    pub fn new(
        paths: Vec<Path>,
        combiner: Option<Combiner>,
        pace: Option<Pace>,
        controls: Arc<Controls>,
    ) -> Self {
        Self { paths, combiner, awaited: 0, pace, controls, unread: 0, overflowed: false }
    }

    /// Of the next sample to be read.
    fn time(&self) -> i64 {
        self.paths[0].channel.time() - self.unread as i64
    }

    fn output(&self) -> &[[Sample; BLOCK_SAMPLES]] {
        self.combiner.as_ref().map_or(self.paths[0].channel.output(), Combiner::output)
    }

    fn is_over(&self) -> bool {
        self.unread == 0 && self.paths.iter().all(Path::is_over)
    }

    /// Makes the next block, unless it depends on samples that may yet be written.
    fn next_block(&mut self) -> bool {
        if self.is_over() {
            return false;
        }
        if let Some(behind) = self.paths.iter_mut().position(|path| !path.listen(self.pace.is_some())) {
            self.awaited = behind;
            return false;
        }
        match &mut self.combiner {
            Some(combiner) => combiner.run(self.paths.iter_mut().map(|path| &mut path.channel)),
            None => self.paths[0].channel.run(),
        }
        self.unread = BLOCK_SAMPLES;
        true
    }

    /// Delivers up to `most` samples without waiting.
    fn deliver(&mut self, channels: &mut [&mut [Sample]], most: usize) -> Reading {
        let (time, mut count) = (self.time(), 0);
        self.paths.iter_mut().for_each(|path| self.controls.load(path.user, &mut path.channel.conditions));
        while count < most && (self.unread > 0 || self.next_block()) {
            let taken = self.unread.min(most - count);
            for (samples, block) in channels.iter_mut().zip(self.output()) {
                samples[count..][..taken].copy_from_slice(&block[BLOCK_SAMPLES - self.unread..][..taken]);
            }
            self.unread -= taken;
            count += taken;
        }
        match count {
            0 if self.is_over() => Reading::End,
            0 => Reading::Nothing,
            _ => Reading::Samples { time, count },
        }
    }

    fn read_free_running(&mut self, channels: &mut [&mut [Sample]]) -> Reading {
        let deadline = Instant::now() + PATIENCE;
        loop {
            let reading = self.deliver(channels, channels[0].len());
            let patience = deadline.saturating_duration_since(Instant::now());
            self.paths.iter_mut().for_each(|path| path.air.offer_room());
            if reading != Reading::Nothing || patience.is_zero() {
                return reading;
            }
            self.paths[self.awaited].air.wait(patience);
        }
    }

    fn read_in_time(&mut self, pace: Pace, channels: &mut [&mut [Sample]]) -> Reading {
        // A full ring also means that this reader is late, or the ring would have had room.
        let lost = |path: &Path| path.air.lost_until().saturating_sub(path.channel.wanted().start);
        let lost = self.paths.iter().map(lost).max().unwrap_or(0);
        if !self.is_over() && (lost > 0 || pace.present() - self.time() > pace.buffer_samples) {
            let time = pace.present().max(self.paths[0].channel.time().saturating_add(lost));
            for Path { channel, air, .. } in &mut self.paths {
                channel.skip_to(time);
                air.drop_before(channel.wanted().start);
            }
            self.unread = 0;
            if !std::mem::replace(&mut self.overflowed, true) {
                return Reading::Event(Event::Overflow);
            }
        }
        // A short read while it keeps up, since a report waits for it; else all that is there.
        let there = pace.present() - self.time() - super::LATENCY_SAMPLES;
        let count = there.max((READ_S * pace.rate_hz) as i64).clamp(1, pace.buffer_samples / 4) as usize;
        let count = count.min(channels[0].len());
        // The blocks reach past the last sample, and all that they draw on must have been sent.
        if !pace.sleep_until(self.time() + count as i64 + super::LATENCY_SAMPLES) {
            return Reading::Nothing;
        }
        self.overflowed = false;
        self.deliver(channels, count)
    }
}

impl RxStream for Receiver {
    fn read(&mut self, channels: &mut [&mut [Sample]]) -> Result<Reading> {
        let antennas = self.output().len();
        require!(
            channels.len() == antennas
                && channels.iter().all(|samples| !samples.is_empty() && samples.len() == channels[0].len()),
            "the simulated radio fills {antennas} channels of one length, above zero"
        );
        Ok(match self.pace {
            Some(pace) => self.read_in_time(pace, channels),
            None => self.read_free_running(channels),
        })
    }
}

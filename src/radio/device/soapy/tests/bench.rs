//! A transmitter that sends a known signal, and a receiver that files each sample under its time.

use crate::radio::device::tests::{request, settings};
use crate::radio::device::{Opened, open};
use crate::radio::{Clock, Event, Reading, RxStream, TxStream};
use crate::{Result, Sample};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::SplitMix64;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// How far ahead bursts are sent: long enough for a busy machine.
pub const LEAD: i64 = 300_000;

/// The test module's default delay.
pub const DELAY: i64 = 40;

/// The longest that a test waits for anything.
pub const PATIENCE: Duration = Duration::from_secs(30);

/// What an antenna sends at a time. No two stretches are alike, so a misplaced sample shows.
pub fn signal(antenna: usize, time: i64) -> Sample {
    let mut random = SplitMix64::seed_from_u64(2 * time as u64 + antenna as u64);
    Sample::new(random.random_range(-0.5..0.5), random.random_range(-0.5..0.5))
}

/// The channel that docs/test-module.md gives for the module's defaults, from `senders` antennas.
pub fn expected(senders: usize, antenna: usize, time: i64) -> Sample {
    let sent = |antenna| if antenna < senders { signal(antenna, time - DELAY) } else { Sample::ZERO };
    0.5 * (sent(antenna) + Sample::from_polar(0.5, 1.0 + antenna as f32) * sent(1 - antenna))
}

pub fn open_device(device: &str, changes: &str, tx: usize, rx: usize) -> Result<Opened> {
    open(&settings(device, changes), None, &request(tx, rx))
}

pub struct Sender {
    pub stream: Box<dyn TxStream>,
    pub clock: Arc<dyn Clock>,
    antennas: usize,
}

impl Sender {
    pub fn new(opened: &mut Opened, antennas: usize) -> Self {
        let stream = opened.tx.take().unwrap();
        Self { clock: stream.clock().unwrap(), stream, antennas }
    }

    pub fn soon(&self, length: i64) -> Range<i64> {
        let start = self.clock.now().unwrap() + LEAD;
        start..start + length
    }

    pub fn write(&mut self, times: Range<i64>, ends_burst: bool) -> Result<()> {
        let antenna = |antenna| times.clone().map(|time| signal(antenna, time)).collect();
        let samples: Vec<Vec<_>> = (0..self.antennas).map(antenna).collect();
        self.stream.write(times.start, &samples.iter().map(Vec::as_slice).collect::<Vec<_>>(), ends_burst)
    }

    /// Sends a burst soon, in pieces that are no multiple of any packet.
    pub fn burst(&mut self, length: i64) -> Range<i64> {
        let times = self.soon(length);
        for start in times.clone().step_by(7001) {
            let end = times.end.min(start + 7001);
            self.write(start..end, end == times.end).unwrap();
        }
        times
    }

    pub fn events(&mut self) -> Vec<Event> {
        std::iter::from_fn(|| self.stream.next_event()).collect()
    }
}

pub struct Listener {
    stream: Box<dyn RxStream>,
    /// For each channel, from `times.start` on; `None` where samples were lost.
    pub heard: Vec<Vec<Option<Sample>>>,
    pub times: Range<i64>,
    pub events: Vec<Event>,
    pub gaps: usize,
}

impl Listener {
    /// Takes the first receiver, and reads until its time is known.
    pub fn new(opened: &mut Opened) -> Self {
        let (stream, channels) = opened.rx.remove(0);
        let heard = vec![Vec::new(); channels];
        let mut listener = Self { stream, heard, times: 0..0, events: Vec::new(), gaps: 0 };
        listener.read_until(|listener| !listener.times.is_empty()).unwrap();
        listener
    }

    pub fn read_until(&mut self, done: impl Fn(&Self) -> bool) -> Result<()> {
        let (mut buffers, started) = (vec![[Sample::ZERO; 1500]; self.heard.len()], Instant::now());
        while !done(self) {
            assert!(started.elapsed() < PATIENCE, "still waiting, after {:?}", self.events);
            match self.stream.read(&mut buffers.iter_mut().map(|b| &mut b[..]).collect::<Vec<_>>())? {
                Reading::Samples { time, count } => {
                    if self.times.is_empty() {
                        self.times = time..time;
                    }
                    assert!(time >= self.times.end, "time went back from {} to {time}", self.times.end);
                    self.gaps += usize::from(time > self.times.end);
                    self.times.end = time + count as i64;
                    for (heard, buffer) in self.heard.iter_mut().zip(&buffers) {
                        heard.resize((time - self.times.start) as usize, None);
                        heard.extend(buffer[..count].iter().copied().map(Some));
                    }
                }
                Reading::Event(event) => self.events.push(event),
                Reading::Nothing => {}
                Reading::End => panic!("a radio's stream has no end"),
            }
        }
        Ok(())
    }

    pub fn read_past(&mut self, time: i64) {
        self.read_until(|listener| listener.times.end > time + 2000).unwrap();
    }

    pub fn at(&self, channel: usize, time: i64) -> Option<Sample> {
        self.heard[channel][(time - self.times.start) as usize]
    }

    /// The time of the first sample that is not silence.
    pub fn first_sound(&self) -> Option<i64> {
        self.times.clone().find(|&time| self.at(0, time).is_some_and(|sample| sample != Sample::ZERO))
    }
}

/// One radio that hears itself, so that both ends have one time.
pub struct Bench {
    pub tx: Sender,
    pub rx: Listener,
}

impl Bench {
    pub fn new(device: &str, changes: &str, tx: usize, rx: usize) -> Self {
        let mut opened = open_device(device, changes, tx, rx).unwrap();
        Self { tx: Sender::new(&mut opened, tx), rx: Listener::new(&mut opened) }
    }

    /// The share of a burst that arrived. Every sample that did must be the right one for its time.
    pub fn share_heard(&mut self, burst: &Range<i64>) -> f64 {
        self.rx.read_past(burst.end);
        let mut count = 0;
        for channel in 0..self.rx.heard.len() {
            for time in burst.start + DELAY..burst.end + DELAY {
                let Some(heard) = self.rx.at(channel, time).filter(|&heard| heard != Sample::ZERO) else {
                    continue;
                };
                let error = (heard - expected(self.tx.antennas, channel, time)).norm();
                assert!(error < 1e-4, "channel {channel} is {error} off at {time}, in {burst:?}");
                count += 1;
            }
        }
        f64::from(count) / (burst.end - burst.start) as f64 / self.rx.heard.len() as f64
    }

    #[track_caller]
    pub fn assert_carries_a_burst(&mut self) {
        let burst = self.tx.burst(20_000);
        assert_eq!(self.share_heard(&burst), 1.0);
    }
}

//! The simulated radio: a transmitter and its users, joined by [`crate::channel`].
//!
//! It has no thread of its own. A write copies samples into a ring that all users share, and a read
//! runs one user's channel.

mod air;
mod bell;
mod controls;
mod ring;
mod rx;
#[cfg(test)]
mod tests;
mod tx;
mod uplink;

pub(crate) use controls::Controls;
pub(crate) use uplink::open_uplink;

use super::{Clock, RxStream, TxStream};
use crate::Result;
use crate::channel::{Measured, Settings, Setup, Stream};
use crate::dsp::{Antennas, Numerology};
use crate::error::require;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// Free-running, all that was sent up to this long before the end of the last write can be read.
pub(crate) const LATENCY_SAMPLES: i64 = 320;

/// Silence that each user hears after the transmitter is dropped.
const TAIL_SAMPLES: i64 = 4096;
/// How long a read waits, and how much time the real-time buffers hold.
const PATIENCE: Duration = Duration::from_millis(100);
/// Small enough to stay in the cache.
const FREE_RUNNING_RING_SAMPLES: usize = 1 << 16;
/// Limits the real-time ring, counted over antennas, to 128 MiB.
const MOST_RING_SAMPLES: usize = 1 << 24;

/// The radio to simulate.
#[derive(Debug, Clone)]
pub(crate) struct Request {
    pub numerology: Numerology,
    pub antennas: Antennas,
    pub seed: u64,
    /// Paced by the wall clock, which starts at 0 when the radio opens.
    pub realtime: bool,
    /// The nominal mean power per sample, summed over antennas.
    pub tx_power: f32,
}

impl Request {
    /// What each user's channel is built from.
    pub fn setup<'a>(&'a self, settings: &'a Settings, measured: Option<&'a Measured>) -> Setup<'a> {
        let Self { ref numerology, antennas, seed, tx_power, .. } = *self;
        Setup { settings, measured, numerology, antennas, tx_power: tx_power.into(), seed }
    }
}

/// Both ends of a simulated radio.
pub(crate) struct Opened {
    pub tx: Box<dyn TxStream>,
    /// One per user. Their times count their own samples, and so drift under a clock error.
    pub rx: Vec<Box<dyn RxStream>>,
    pub controls: Arc<Controls>,
    /// The transmitter's clock, in real time.
    pace: Option<Pace>,
}

/// Opens a radio over `measured`, if given, in place of the named profile.
pub(crate) fn open(settings: &Settings, request: &Request, measured: Option<&Measured>) -> Result<Opened> {
    let Request { ref numerology, antennas, seed, realtime, tx_power } = *request;
    antennas.check()?;
    require!(
        settings.measured.is_none() || measured.is_some(),
        "channel.measured is set, but its estimates were not loaded"
    );
    require!(tx_power > 0.0 && tx_power.is_finite(), "the transmit power is {tx_power}, but must be above 0");
    numerology.check()?;
    settings.check(numerology, antennas)?;
    measured.map_or(Ok(()), |measured| measured.check(numerology, antennas))?;

    let setup = request.setup(settings, measured);
    let controls = Arc::new(Controls::new(settings, numerology, antennas));
    let buffer_samples = (numerology.samples_in(PATIENCE.as_secs_f64()) as usize)
        .clamp(TAIL_SAMPLES as usize, MOST_RING_SAMPLES / 2 / antennas.tx);
    let longest_delay = (0..antennas.users).map(|user| settings.delay_samples_of(user)).fold(0.0, f64::max);
    // In real time one ring is both the transmitter's buffer and the receiver's, and holds the delay.
    let ring_samples = match realtime {
        true => 2 * buffer_samples + (longest_delay as i64 + LATENCY_SAMPLES) as usize,
        false => FREE_RUNNING_RING_SAMPLES,
    };
    let mut sender = air::Sender::new(antennas.tx, ring_samples);

    let (start, buffer_samples) = (Instant::now(), buffer_samples as i64);
    let pace = |rate_hz| realtime.then_some(Pace { start, rate_hz, buffer_samples });
    let rx = (0..antennas.users).map(|user| {
        let rx_pace = pace(numerology.sample_rate_hz * (1.0 + settings.clock_ppm_of(user, seed) * 1e-6));
        let paths = vec![rx::Path::new(Stream::new(setup, user), sender.listener(), user)];
        Box::new(rx::Receiver::new(paths, None, rx_pace, Arc::clone(&controls))) as Box<dyn RxStream>
    });
    let (rx, pace) = (rx.collect(), pace(numerology.sample_rate_hz));
    Ok(Opened { tx: Box::new(tx::Transmitter::new(sender, antennas.tx, pace)), rx, controls, pace })
}

/// The sample clock of one end of a real-time radio, and the depth of its buffer.
#[derive(Debug, Clone, Copy)]
struct Pace {
    start: Instant,
    rate_hz: f64,
    buffer_samples: i64,
}

impl Pace {
    fn present(&self) -> i64 {
        (self.start.elapsed().as_secs_f64() * self.rate_hz) as i64
    }

    /// Sleeps until `time`, or for [`PATIENCE`] if that is sooner. Returns whether the time has come.
    fn sleep_until(&self, time: i64) -> bool {
        let seconds = (time - self.present()) as f64 / self.rate_hz;
        if seconds > 0.0 {
            std::thread::sleep(Duration::from_secs_f64(seconds.min(PATIENCE.as_secs_f64())));
        }
        seconds <= PATIENCE.as_secs_f64()
    }
}

impl Clock for Pace {
    fn now(&self) -> Option<i64> {
        Some(self.present())
    }
}

//! The transmit side of the sample path: the modulator, and what feeds the radio.

use crate::link::Job;
use crate::phy::Transmitter;
use crate::pipeline::Observer;
use crate::pipeline::ring::{RingReader, RingWriter, Slices};
use crate::pipeline::state::RunState;
use crate::radio::{Clock, Event, MAX_CHANNELS, TxStream};
use crate::{Result, Sample};
use crossbeam_channel::{Receiver, Sender};
use std::sync::atomic::Ordering;

/// A frame to modulate, and what that shows of the host.
#[derive(Default)]
pub(crate) struct Burst {
    pub job: Job,
    /// When it was to be composed.
    pub due: i64,
    /// The least lead with which each of its pieces would have been ready in time.
    pub needed_lead: Option<i64>,
    /// Where free-running users must be told that silence follows, so that they get to their slots.
    pub silent_until: Option<i64>,
}

/// Turns bursts into samples, a piece at a time, and hands each back to be used again.
pub(crate) fn modulate(
    mut transmitter: Transmitter,
    (bursts, spare_bursts): (&Receiver<Box<Burst>>, &Sender<Box<Burst>>),
    mut outlet: Outlet,
    clock: Option<&dyn Clock>,
    mut witness: Option<Box<dyn Observer>>,
    run: &RunState,
) -> Result<()> {
    let (mut samples, mut is_open) = (Vec::new(), Ok(true));
    for mut burst in bursts {
        let Burst { job, due, needed_lead, silent_until } = &mut *burst;
        witness.iter_mut().for_each(|witness| witness.job(job));
        let mut sent = 0;
        let mut send = |samples: &mut [Vec<Sample>], ends_burst: bool| {
            *needed_lead = (*needed_lead).max(clock.and_then(Clock::now).map(|now| now - *due - sent));
            if is_open == Ok(true) {
                is_open = outlet.write(job.start + sent, samples, ends_burst, run);
            }
            sent += samples[0].len() as i64;
            samples.iter_mut().for_each(Vec::clear);
        };
        samples.resize_with(job.header.tx_antennas, Vec::new);
        transmitter.frame_in_pieces(&job.header, &job.precoder, &job.payloads, &mut samples, &mut |piece| {
            send(piece, false)
        });
        send(&mut samples, true);
        if let Some(time) = silent_until.filter(|_| is_open == Ok(true)) {
            is_open = outlet.write(time - 1, &[[Sample::ZERO]; MAX_CHANNELS][..samples.len()], true, run);
        }
        // The control thread may have finished, and need no more.
        let _ = spare_bursts.send(burst);
        if is_open != Ok(true) {
            break;
        }
    }
    is_open.map(drop)
}

/// Where the modulator's samples go.
pub(crate) enum Outlet {
    /// To a thread that feeds a radio in time.
    Ring(RingWriter),
    /// Straight to a radio that waits for the host.
    Radio(Feed),
}

impl Outlet {
    /// Returns whether it still takes samples.
    fn write(
        &mut self,
        time: i64,
        channels: &[impl AsRef<[Sample]>],
        ends_burst: bool,
        run: &RunState,
    ) -> Result<bool> {
        let channels: Slices = channels.iter().map(AsRef::as_ref).collect();
        match self {
            Self::Ring(ring) => {
                let is_open = ring.write(time, &channels, ends_burst).is_ok();
                run.counters.tx_level.set(ring.fill());
                Ok(is_open)
            }
            Self::Radio(feed) => {
                feed.write(time, &channels, ends_burst, run)?;
                run.counters.tx_level.set(feed.stream.fill().unwrap_or(0.0));
                Ok(true)
            }
        }
    }
}

/// A transmitting radio, and those who watch what it is given.
pub(crate) struct Feed {
    pub stream: Box<dyn TxStream>,
    pub observers: Vec<Box<dyn Observer>>,
}

impl Feed {
    /// Moves samples from the ring to the radio.
    pub fn drain(mut self, mut ring: RingReader, run: &RunState) -> Result<()> {
        while ring.read(|time, channels, ends_burst| self.write(time, channels, ends_burst, run))? {}
        Ok(())
    }

    fn write(&mut self, time: i64, channels: &[&[Sample]], ends_burst: bool, run: &RunState) -> Result<()> {
        let written = self.stream.write(time, channels, ends_burst);
        self.observers.iter_mut().for_each(|observer| observer.samples(time, channels));
        while let Some(event) = written.is_ok().then(|| self.stream.next_event()).flatten() {
            run.counters.spoilt_bursts.fetch_add(u64::from(event != Event::Stall), Ordering::Relaxed);
            run.counters.count(event);
        }
        written
    }
}

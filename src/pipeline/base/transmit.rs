//! The transmit side of the sample path: the modulator, and the thread that feeds the radio.

use crate::link::Job;
use crate::phy::Transmitter;
use crate::pipeline::Observer;
use crate::pipeline::ring::{RingReader, RingWriter};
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
    mut ring: RingWriter,
    clock: Option<&dyn Clock>,
    mut witness: Option<Box<dyn Observer>>,
    run: &RunState,
) {
    let (mut samples, mut is_open) = (Vec::new(), true);
    for mut burst in bursts {
        let Burst { job, due, needed_lead, silent_until } = &mut *burst;
        witness.iter_mut().for_each(|witness| witness.job(job));
        let mut sent = 0;
        let mut send = |samples: &mut [Vec<Sample>], ends_burst: bool| {
            *needed_lead = (*needed_lead).max(clock.and_then(Clock::now).map(|now| now - *due - sent));
            is_open &= ring.write(job.start + sent, samples, ends_burst).is_ok();
            sent += samples[0].len() as i64;
            samples.iter_mut().for_each(Vec::clear);
        };
        samples.resize_with(job.header.tx_antennas, Vec::new);
        transmitter.frame_in_pieces(&job.header, &job.precoder, &job.payloads, &mut samples, &mut |piece| {
            send(piece, false)
        });
        send(&mut samples, true);
        if let Some(time) = *silent_until {
            is_open &= ring.write(time - 1, &[[Sample::ZERO]; MAX_CHANNELS][..samples.len()], true).is_ok();
        }
        run.counters.tx_level.set(ring.fill());
        // The control thread may have finished, and need no more.
        let _ = spare_bursts.send(burst);
        if !is_open {
            return;
        }
    }
}

/// Moves samples from the ring to the radio.
pub(crate) fn feed_radio(
    mut ring: RingReader,
    mut stream: Box<dyn TxStream>,
    mut observers: Vec<Box<dyn Observer>>,
    run: &RunState,
) -> Result<()> {
    while ring.read(|time, channels, ends_burst| {
        let written = stream.write(time, channels, ends_burst);
        observers.iter_mut().for_each(|observer| observer.samples(time, channels));
        written
    })? {
        while let Some(event) = stream.next_event() {
            run.counters.spoilt_bursts.fetch_add(u64::from(event != Event::Stall), Ordering::Relaxed);
            run.counters.count(event);
        }
    }
    Ok(())
}

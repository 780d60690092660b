//! The transmit side of the sample path: the modulator, and the thread that feeds the radio.

use crate::Result;
use crate::link::Job;
use crate::phy::Transmitter;
use crate::pipeline::Observer;
use crate::pipeline::ring::{RingReader, RingWriter};
use crate::pipeline::state::RunState;
use crate::radio::TxStream;
use crossbeam_channel::{Receiver, Sender};

/// Turns jobs into samples, and hands each job back to be used again.
pub(crate) fn modulate(
    mut transmitter: Transmitter,
    jobs: &Receiver<Box<Job>>,
    spare_jobs: &Sender<Box<Job>>,
    mut ring: RingWriter,
    run: &RunState,
) {
    let mut samples = Vec::new();
    for job in jobs {
        samples.resize_with(job.header.tx_antennas, Vec::new);
        samples.iter_mut().for_each(Vec::clear);
        transmitter.frame(&job.header, &job.precoder, &job.payloads, &mut samples);
        let start = job.start;
        // The control thread may have finished, and need no more.
        let _ = spare_jobs.send(job);
        if ring.write(start, &samples, true).is_err() {
            return;
        }
        run.counters.tx_level.set(ring.fill());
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
        observers.iter_mut().for_each(|observer| observer.samples(time, channels));
        stream.write(time, channels, ends_burst)
    })? {
        std::iter::from_fn(|| stream.next_event()).for_each(|event| run.counters.count(event));
    }
    Ok(())
}

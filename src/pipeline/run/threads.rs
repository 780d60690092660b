//! Starts the threads of a run, with the rings and queues between them.

use super::Running;
use super::ends::{BaseEnds, run_id};
use crate::link::{Base, Cipher};
use crate::phy::Transmitter;
use crate::pipeline::Observer;
use crate::pipeline::base::control::Control;
use crate::pipeline::base::pacer::Pacer;
use crate::pipeline::base::transmit::{Feed, Outlet};
use crate::pipeline::base::uplink::UplinkReceiver;
use crate::pipeline::base::{background, transmit};
use crate::pipeline::ring::{RingWriter, ring};
use crate::pipeline::state::RunState;
use crate::pipeline::user::radio_rx::{Intake, Supply};
use crate::pipeline::user::receiver::User;
use crate::radio::{RxStream, TxStream};
use crate::recorder::{Annotator, Tap};
use crate::transport::payload::sink::Sink;
use crate::transport::payload::source::Source;
use crate::{Result, workers};
use crossbeam_channel::{Sender, bounded, unbounded};
use std::ops::Range;
use std::sync::Arc;

/// Frames between the control thread and the end of the modulator.
const BURSTS: usize = 3;
/// Small enough for the cache. A paced ring holds a quarter of a second instead.
const RING_SAMPLES: usize = 1 << 16;
const MAX_PACED_RING_SAMPLES: usize = 1 << 22;
/// The same over all users and antennas: 128 MiB.
const MAX_PACED_SAMPLES: usize = 1 << 24;

impl Running {
    fn spawn(
        &mut self,
        name: &str,
        work: impl FnOnce(&RunState) -> Result<()> + Send + 'static,
    ) -> Result<()> {
        let run = Arc::clone(&self.state);
        self.threads.push(self.state.supervisor.spawn(name, move |_| work(&run))?);
        Ok(())
    }

    /// The same for a thread that a radio waits for, if `is_urgent`.
    pub(super) fn spawn_urgent(
        &mut self,
        name: &str,
        is_urgent: bool,
        work: impl FnOnce(&RunState) -> Result<()> + Send + 'static,
    ) -> Result<()> {
        self.spawn(name, move |run| {
            if is_urgent {
                crate::pipeline::priority::raise();
            }
            work(run)
        })
    }

    /// The length of each ring, if there are this many channels in all.
    fn ring_samples(&self, channels: usize) -> usize {
        let most_samples = MAX_PACED_RING_SAMPLES.min(MAX_PACED_SAMPLES / channels.max(1));
        let wanted = if self.plan.is_free_running() { 0 } else { self.plan.ofdm.samples_in(0.25) as usize };
        wanted.clamp(RING_SAMPLES, most_samples)
    }

    pub(super) fn start_receiving(
        &mut self,
        streams: Vec<(Box<dyn RxStream>, usize)>,
        users: Vec<User>,
        mut tap: Option<Tap>,
        annotator: Option<Annotator>,
    ) -> Result<()> {
        let (antennas, is_paced, role) =
            (self.plan.link.antennas().rx, !self.plan.is_free_running(), self.role);
        let (ring_samples, fft_size) = (self.ring_samples(antennas * users.len()), self.plan.ofdm.fft_size);
        let (mut supplies, mut intakes) = (Vec::new(), Vec::new());
        for (stream, channels) in streams {
            let intake = Intake::new((stream, channels), tap.take(), fft_size);
            if channels == antennas && self.plan.has_channel_in_receiver() {
                supplies.push(Supply::Radio(Box::new(intake)));
                continue;
            }
            let (writers, readers): (Vec<_>, Vec<_>) =
                (0..channels / antennas).map(|_| ring(antennas, ring_samples)).unzip();
            supplies.extend(readers.into_iter().map(Supply::Ring));
            intakes.push((intake, writers));
        }
        let mut outputs = self.plan.outputs(role).into_iter();
        for (mut user, supply) in users.into_iter().zip(supplies) {
            if let Some((_, path)) = outputs.next() {
                let (sink, write) = Sink::open(path, !is_paced)?;
                self.spawn("output", |run| write(&run.supervisor))?;
                user.sink = Some(sink);
            }
            user.annotator.clone_from(&annotator);
            let mut receiver = self.plan.receiver(user.number)?;
            receiver.set_executor(workers::start("decoder", self.plan.workers(role))?);
            let plan = self.plan.clone();
            self.spawn("receiver", move |run| user.run(receiver, supply, &plan, role, run))?;
        }
        intakes.into_iter().try_for_each(|(intake, rings)| self.start_intake(intake, rings))
    }

    fn start_intake(&mut self, intake: Intake, rings: Vec<RingWriter>) -> Result<()> {
        let is_paced = !self.plan.is_free_running();
        // In a simulation this thread computes the channel, which must not starve the receivers.
        self.spawn_urgent("radio rx", is_paced && !self.plan.is_simulated(), move |run| {
            intake.fill(rings, is_paced, run)
        })
    }

    pub(super) fn start_uplink(
        &mut self,
        stream: Box<dyn RxStream>,
        receiver: UplinkReceiver,
        tap: Option<Tap>,
    ) -> Result<()> {
        let channels = self.plan.link.antennas().tx;
        let (writer, reader) = ring(channels, self.ring_samples(channels));
        self.spawn("uplink", move |run| receiver.run(reader, run))?;
        self.start_intake(Intake::new((stream, channels), tap, self.plan.ofdm.fft_size), vec![writer])
    }

    pub(super) fn start_transmitting(
        &mut self,
        stream: Box<dyn TxStream>,
        BaseEnds { source, bridge, mailbox, secret }: BaseEnds,
        windows: Sender<Range<i64>>,
        observers: Vec<Box<dyn Observer>>,
        witness: Option<Box<dyn Observer>>,
    ) -> Result<()> {
        let (plan, antennas) = (self.plan.clone(), self.plan.link.antennas().tx);
        // A seed fixes the id of a simulated run, so there the payload must tell two transfers apart.
        let salt = |source: &Source| if plan.is_simulated() { source.fingerprint() } else { 0 };
        let session = (source.is_some() || bridge.is_some())
            .then_some(run_id(&plan)? ^ source.as_ref().map_or(0, salt));
        let mut base = Base::new(&plan.link, &plan.ofdm, session)?;
        for (user, cipher) in base.ciphers.iter_mut().enumerate() {
            *cipher = Cipher::of_base(secret, user, plan.has_air_uplink());
        }
        if !plan.contenders.is_empty() {
            base.set_contenders(&plan.contenders)?;
        }
        if !plan.is_free_running() {
            base.design_in(background::start()?)?;
        }
        let mut transmitter = Transmitter::new(&plan.ofdm, antennas, plan.link.level_dbfs)?;
        let threads = plan.workers(self.role);
        let ((bursts, queued_bursts), (done_bursts, spare_bursts)) = (bounded(BURSTS), bounded(BURSTS));
        while done_bursts.try_send(Box::default()).is_ok() {}
        let (steering, changes) = unbounded();
        let (clock, is_paced) = (stream.clock(), !plan.is_free_running());
        let pacer = Pacer::new(&plan, clock.clone(), stream.burst_gap_samples());
        let control =
            Control { plan, base, source, bridge, mailbox, windows, bursts, spare_bursts, changes, pacer };
        self.changes = Some(steering);
        let feed = Feed { stream, observers };
        let outlet = if is_paced {
            let (writer, reader) = ring(antennas, self.ring_samples(antennas));
            self.spawn_urgent("radio tx", true, move |run| feed.drain(reader, run))?;
            Outlet::Ring(writer)
        } else {
            Outlet::Radio(feed)
        };
        self.spawn_urgent("modulator", is_paced, move |run| {
            transmitter.set_executor(workers::start("modulator", threads)?);
            transmit::modulate(
                transmitter,
                (&queued_bursts, &done_bursts),
                outlet,
                clock.as_deref(),
                witness,
                run,
            )
        })?;
        self.spawn_urgent("control", is_paced, move |run| control.run(run))
    }
}

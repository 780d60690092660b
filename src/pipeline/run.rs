//! Wires the threads of a run together, and holds them until it ends.

use super::base::control::Control;
use super::base::pacer::Pacer;
use super::base::transmit;
use super::base::uplink::UplinkReceiver;
use super::radios::Radios;
use super::ring::ring;
use super::user::radio_rx::Intake;
use super::user::receiver::{Route, User};
use super::user::uplink::Uplink;
use super::{Observer, Plan, Role, Summary};
use crate::link::{self, Base, Cipher, Secret, Terminal, UplinkSender};
use crate::phy::Transmitter;
use crate::pipeline::state::RunState;
use crate::radio::{RxStream, TxStream, sim};
use crate::recorder::{Annotator, Recorder, Tap};
use crate::transport::feedback::{self, FeedbackChannel, Losses, Mailbox};
use crate::transport::payload::sink::Sink;
use crate::transport::payload::source::Source;
use crate::transport::tap::{Bridge, Interface, Station};
use crate::{Error, Result, workers};
use crossbeam_channel::{Sender, bounded, unbounded};
use std::ops::Range;
use std::sync::Arc;
use std::thread::JoinHandle;

/// Frames between the control thread and the end of the modulator.
const BURSTS: usize = 3;
/// Small enough for the cache. A paced ring holds a quarter of a second instead.
const RING_SAMPLES: usize = 1 << 16;
const MAX_PACED_RING_SAMPLES: usize = 1 << 22;
/// The same over all users and antennas: 128 MiB.
const MAX_PACED_SAMPLES: usize = 1 << 24;

/// More uplink windows than can lie ahead.
const WINDOWS: usize = 1024;

/// What the control thread draws on.
struct Inputs {
    source: Option<Source>,
    bridge: Option<Bridge>,
    mailbox: Mailbox,
    secret: Option<Secret>,
    windows: Sender<Range<i64>>,
}

/// A link at work. Dropping it stops it.
pub struct Running {
    plan: Plan,
    role: Role,
    state: Arc<RunState>,
    threads: Vec<JoinHandle<()>>,
    recorders: Vec<Recorder>,
    controls: Option<Arc<sim::Controls>>,
    changes: Option<Sender<link::Settings>>,
    input_bytes: Option<u64>,
}

impl Running {
    /// Checks the plan, opens its files and radios, and starts the threads.
    pub fn start(plan: &Plan, role: Role) -> Result<Self> {
        Self::start_observed(plan, role, None, |_| Ok(Vec::new()))
    }

    /// `observers` gives those of each local user; in `tx`, those of the samples sent. A `witness`
    /// sees the frames before they are sent, and relies on a channel that nobody steers.
    pub(crate) fn start_observed(
        plan: &Plan,
        role: Role,
        witness: Option<Box<dyn Observer>>,
        mut observers: impl FnMut(usize) -> Result<Vec<Box<dyn Observer>>>,
    ) -> Result<Self> {
        plan.check(role)?;
        // Whatever can be refused comes before the radios, and the outputs are created last.
        let source = plan.run.input.as_deref().filter(|_| role != Role::Rx).map(Source::open).transpose()?;
        let (is_air, users) = (plan.has_air_uplink(), plan.local_users(role));
        let secret =
            || if is_air || plan.run.tap.is_some() { feedback::secret(&plan.feedback) } else { Ok(None) };
        let network = crc32fast::hash(&plan.radio.frequency_hz.unwrap_or(0.0).to_le_bytes());
        let interface = |number: usize| {
            let name =
                |name: &String| if role == Role::Loopback { format!("{name}{number}") } else { name.clone() };
            plan.run.tap.as_ref().map(|tap| Interface::open(&name(tap), network, number as u8)).transpose()
        };
        let (post, mailbox) = feedback::queue();
        let base_secret = secret()?;
        let bridge = (role != Role::Rx).then(|| interface(0)).transpose()?.flatten();
        let bridge = bridge.map(|interface| Bridge::new(interface, plan.link.antennas().users));
        let listener = (role == Role::Tx && !is_air)
            .then(|| feedback::listen(&plan.feedback, post.clone()))
            .transpose()?;
        let losses = |number| Losses::new(&plan.feedback, &plan.ofdm, plan.run.seed, number);
        // Feedback on a recording would only mislead a transmitter, so it stays in the queue.
        let queue = (role == Role::Loopback || plan.play.is_some()).then_some(&post);
        let prepare = |number| {
            let wire =
                (!is_air).then(|| FeedbackChannel::open(&plan.feedback, losses(number), number, queue));
            let station = interface(number + 1)?.map(|interface| Station::new(interface, number));
            Ok((number, wire.transpose()?, station, observers(number)?))
        };
        let prepared: Vec<_> = users.map(prepare).collect::<Result<_>>()?;
        let onlookers = if role == Role::Tx { observers(0)? } else { Vec::new() };
        let mut radios = Radios::open(plan, role)?;
        let mut transmitters = std::mem::take(&mut radios.user_tx).into_iter();
        let new_user = |(number, wire, station, observers): (usize, Option<_>, _, _)| {
            let id = run_id(plan)?;
            let route = match transmitters.next() {
                Some(stream) => {
                    let sender = UplinkSender::new(&plan.ofdm, number, id);
                    Route::Air(Box::new(Uplink::new(plan, sender, stream, losses(number))?))
                }
                None => Route::Wire(
                    wire.ok_or_else(|| Error::Failed(format!("user {number} has no transmitter")))?,
                ),
            };
            let (terminal, cipher) =
                (Terminal::new(&plan.link, &plan.ofdm, number, id), Cipher::of_user(secret()?, number));
            Ok(User { number, terminal, route, cipher, station, sink: None, annotator: None, observers })
        };
        let users = prepared.into_iter().map(new_user).collect::<Result<_>>()?;
        let (recorder, tap) = radios.record(plan)?.unzip();
        let (uplink_recorder, uplink_tap) = radios.record_uplink(plan, role)?.unzip();
        let [annotator, uplink_annotator] =
            [&recorder, &uplink_recorder].map(|it| it.as_ref().map(Recorder::annotator));

        let mut running = Self {
            plan: plan.clone(),
            role,
            state: Arc::default(),
            threads: Vec::new(),
            recorders: recorder.into_iter().chain(uplink_recorder).collect(),
            controls: radios.controls.filter(|_| witness.is_none()),
            changes: None,
            input_bytes: source.as_ref().and_then(Source::length),
        };
        let (windows, granted) = bounded(WINDOWS);
        let start_threads = || {
            running.start_receiving(radios.rx, users, tap, annotator)?;
            if let Some(listen) = listener {
                running.spawn_urgent("feedback", true, |run| listen(&run.supervisor))?;
            }
            if let Some(stream) = radios.base_rx {
                let (receiver, annotator) = (plan.uplink_receiver()?, uplink_annotator);
                running.start_uplink(
                    stream,
                    UplinkReceiver { receiver, windows: granted, post, annotator },
                    uplink_tap,
                )?;
            }
            let inputs = Inputs { source, bridge, mailbox, secret: base_secret, windows };
            radios.tx.map_or(Ok(()), |stream| running.start_transmitting(stream, inputs, onlookers, witness))
        };
        let started = start_threads();
        started.inspect_err(|_| running.state.supervisor.stop_listening())?;
        Ok(running)
    }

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
    fn spawn_urgent(
        &mut self,
        name: &str,
        is_urgent: bool,
        work: impl FnOnce(&RunState) -> Result<()> + Send + 'static,
    ) -> Result<()> {
        self.spawn(name, move |run| {
            if is_urgent {
                super::priority::raise();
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

    fn start_receiving(
        &mut self,
        streams: Vec<(Box<dyn RxStream>, usize)>,
        users: Vec<User>,
        mut tap: Option<Tap>,
        annotator: Option<Annotator>,
    ) -> Result<()> {
        let (antennas, is_paced, role) =
            (self.plan.link.antennas().rx, !self.plan.is_free_running(), self.role);
        let ring_samples = self.ring_samples(antennas * users.len());
        let (mut rings, mut outputs) = (Vec::new(), self.plan.outputs(role).into_iter());
        for mut user in users {
            if let Some((_, path)) = outputs.next() {
                let (sink, write) = Sink::open(path, !is_paced)?;
                self.spawn("output", |run| write(&run.supervisor))?;
                user.sink = Some(sink);
            }
            user.annotator.clone_from(&annotator);
            let mut receiver = self.plan.receiver(user.number)?;
            receiver.set_executor(workers::start("decoder", self.plan.workers(role))?);
            let ((writer, reader), plan) = (ring(antennas, ring_samples), self.plan.clone());
            self.spawn("receiver", move |run| user.run(receiver, reader, &plan, role, run))?;
            rings.push(writer);
        }
        for (stream, channels) in streams {
            let rings = rings.drain(..channels / antennas).collect();
            self.start_intake(Intake { stream, channels, rings, tap: tap.take(), is_paced })?;
        }
        Ok(())
    }

    fn start_intake(&mut self, intake: Intake) -> Result<()> {
        let fft_size = self.plan.ofdm.fft_size;
        // In a simulation this thread computes the channel, which must not starve the receivers.
        self.spawn_urgent("radio rx", intake.is_paced && !self.plan.is_simulated(), move |run| {
            intake.run(fft_size, run)
        })
    }

    fn start_uplink(
        &mut self,
        stream: Box<dyn RxStream>,
        receiver: UplinkReceiver,
        tap: Option<Tap>,
    ) -> Result<()> {
        let (channels, is_paced) = (self.plan.link.antennas().tx, !self.plan.is_free_running());
        let (writer, reader) = ring(channels, self.ring_samples(channels));
        self.spawn("uplink", move |run| receiver.run(reader, run))?;
        self.start_intake(Intake { stream, channels, rings: vec![writer], tap, is_paced })
    }

    fn start_transmitting(
        &mut self,
        stream: Box<dyn TxStream>,
        Inputs { source, bridge, mailbox, secret, windows }: Inputs,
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
            base.design_in(super::base::background::start()?)?;
        }
        let mut transmitter = Transmitter::new(&plan.ofdm, antennas, plan.link.level_dbfs)?;
        let threads = plan.workers(self.role);
        let ((bursts, queued_bursts), (done_bursts, spare_bursts)) = (bounded(BURSTS), bounded(BURSTS));
        while done_bursts.try_send(Box::default()).is_ok() {}
        let ((writer, reader), (steering, changes)) =
            (ring(antennas, self.ring_samples(antennas)), unbounded());
        let (clock, is_paced) = (stream.clock(), !plan.is_free_running());
        let pacer = Pacer::new(&plan, clock.clone(), stream.burst_gap_samples());
        let control =
            Control { plan, base, source, bridge, mailbox, windows, bursts, spare_bursts, changes, pacer };
        self.changes = Some(steering);
        self.spawn_urgent("radio tx", is_paced, move |run| {
            transmit::feed_radio(reader, stream, observers, run)
        })?;
        self.spawn_urgent("modulator", is_paced, move |run| {
            transmitter.set_executor(workers::start("modulator", threads)?);
            transmit::modulate(
                transmitter,
                (&queued_bursts, &done_bursts),
                writer,
                clock.as_deref(),
                witness,
                run,
            );
            Ok(())
        })?;
        self.spawn_urgent("control", is_paced, move |run| control.run(run))
    }

    /// The counts so far; after [`Self::wait`], the final ones.
    pub fn summary(&self) -> Summary {
        Summary::gather(&self.plan, self.role, &self.state)
    }

    /// Asks the run to end. What is on the air is still received.
    pub fn stop(&self) {
        if self.role == Role::Rx {
            self.state.supervisor.stop_listening()
        } else {
            self.state.supervisor.stop()
        }
    }

    /// Whether [`Self::wait`] would return at once.
    pub fn is_finished(&self) -> bool {
        if self.recorders.iter().any(Recorder::has_failed) {
            self.stop();
        }
        self.threads.iter().all(JoinHandle::is_finished)
    }

    /// Waits for the run to end, and returns its error if it failed.
    pub fn wait(&mut self) -> Result<()> {
        while !self.recorders.is_empty() && !self.is_finished() {
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
        // A thread that panicked has already said so.
        self.threads.drain(..).for_each(|thread| _ = thread.join());
        for written in self.recorders.drain(..).map(Recorder::finish).collect::<Vec<_>>() {
            let written = written?;
            tracing::info!("recorded {} samples and {} frames", written.samples, written.annotations);
            if written.dropped_samples > 0 {
                tracing::warn!(
                    "the disk was too slow for {} samples; the gaps are marked",
                    written.dropped_samples
                );
            }
        }
        match self.state.supervisor.error() {
            Some(error) if self.state.supervisor.has_given_up() => Err(Error::Failed(
                [error.to_string()]
                    .into_iter()
                    .chain(self.summary().advice)
                    .take(2)
                    .collect::<Vec<_>>()
                    .join(". "),
            )),
            error => error.cloned().map_or(Ok(()), Err),
        }
    }

    #[cfg(feature = "python")]
    pub(crate) fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The length of the input, if it is a file.
    pub(crate) fn input_bytes(&self) -> Option<u64> {
        self.input_bytes
    }

    /// How full the transmit and the receive ring are, from 0 to 1.
    pub(crate) fn buffer_levels(&self) -> [f32; 2] {
        [self.state.counters.tx_level.get(), self.state.counters.rx_level.get()]
    }

    /// The knobs of the simulated channel.
    pub(crate) fn controls(&self) -> Option<&sim::Controls> {
        self.controls.as_deref()
    }

    /// Switches to another scheme, on the same antennas, from the next frame on.
    pub(crate) fn set_scheme(&self, scheme: &str) -> Result<()> {
        let settings = self.plan.link.with_scheme(scheme);
        settings.check(&self.plan.ofdm)?;
        let changes = self
            .changes
            .as_ref()
            .ok_or_else(|| Error::Invalid("only the transmitter chooses the scheme".into()))?;
        changes.send(settings).map_err(|_| Error::Failed("the run has ended".into()))
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.stop();
        let _ = self.wait();
    }
}

/// Tells this run from others that the far end may have known. A simulation has no far end, and
/// must give the same samples for the same seed.
fn run_id(plan: &Plan) -> Result<u32> {
    if plan.is_simulated() {
        return Ok(crc32fast::hash(&plan.run.seed.to_le_bytes()));
    }
    getrandom::u32().map_err(|cause| Error::Failed(format!("no random numbers: {cause}")))
}

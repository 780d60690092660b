//! A link at work: starts it, and holds it until it ends.

mod ends;
mod threads;

use super::base::uplink::UplinkReceiver;
use super::radios::Radios;
use super::state::RunState;
use super::{Observer, Plan, Role, Summary};
use crate::radio::sim;
use crate::recorder::Recorder;
use crate::transport::feedback;
use crate::{Error, Result, link};
use crossbeam_channel::{Sender, bounded};
use ends::{BaseEnds, UserEnds};
use std::sync::Arc;
use std::thread::JoinHandle;

/// More uplink windows than can lie ahead.
const WINDOWS: usize = 1024;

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
        let (post, mailbox) = feedback::queue();
        let base = (role != Role::Rx).then(|| BaseEnds::open(plan, role, mailbox)).transpose()?;
        let listen = || feedback::listen(&plan.feedback, post.clone());
        let listener = (role == Role::Tx && !plan.has_air_uplink()).then(listen).transpose()?;
        let users =
            plan.local_users(role).map(|user| UserEnds::open(plan, role, user, &post, observers(user)?));
        let users: Vec<_> = users.collect::<Result<_>>()?;
        let onlookers = if role == Role::Tx { observers(0)? } else { Vec::new() };
        let mut radios = Radios::open(plan, role)?;
        let mut transmitters = std::mem::take(&mut radios.user_tx).into_iter();
        let users =
            users.into_iter().map(|user| user.into_user(plan, transmitters.next())).collect::<Result<_>>()?;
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
            input_bytes: base.as_ref().and_then(|base| base.source.as_ref()?.length()),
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
            radios.tx.zip(base).map_or(Ok(()), |(stream, base)| {
                running.start_transmitting(stream, base, windows, onlookers, witness)
            })
        };
        let started = start_threads();
        started.inspect_err(|_| running.state.supervisor.stop_listening())?;
        Ok(running)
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

//! What watches a running link: the live page, and the exports of channel estimates and ground truth.

use super::summary::describe_setup;
use crate::capture::Claims;
use crate::pipeline::{EstimateLog, Plan, Role, Running, TruthLog};
use crate::view::{self, Live};
use crate::{Error, Result};
use std::io::Write;
use std::path::PathBuf;
use std::thread::JoinHandle;

#[derive(Debug, Default, PartialEq, clap::Args)]
#[command(next_help_heading = "Watching", about = None, long_about = None)]
pub(super) struct WatchFlags {
    /// Serves a live page on loopback [default port: 8080, or else a free one]
    #[arg(long, value_name = "[ADDRESS:]PORT", num_args = 0..=1, default_missing_value = "")]
    pub web: Option<String>,
    /// Writes frames × receive antennas × transmit antennas × data subcarriers
    #[arg(long, value_name = "FILE.npy")]
    channel_estimates: Option<PathBuf>,
    /// Writes what each simulated frame carried and its true channel, beside what was received
    #[arg(long, value_name = "FILE.npz", conflicts_with = "web")]
    truth: Option<PathBuf>,
}

impl WatchFlags {
    pub fn claim(&self, claims: Claims, force: bool) -> Claims {
        claims.writes(&self.channel_estimates, force).writes(&self.truth, force)
    }
}

#[derive(Default)]
pub(super) struct Watch {
    live: Option<Live>,
    /// The threads that write the exports.
    writers: Vec<JoinHandle<Result<()>>>,
}

impl Watch {
    /// Starts the link with what the flags ask for. `plan` has passed its check.
    pub fn start(flags: &WatchFlags, plan: &Plan, role: Role) -> Result<(Running, Self)> {
        let (path, force) = (flags.channel_estimates.as_deref(), plan.record.force);

        let mut log = path.map(|_| EstimateLog::new(plan, role)).transpose()?;
        let truth = flags.truth.as_ref().map(|_| TruthLog::new(plan, role)).transpose()?;
        let witness = || truth.as_ref().map(TruthLog::next_observer);
        let mut live = flags
            .web
            .as_ref()
            .map(|text| Live::start(view::listen(text)?, plan, role, describe_setup(plan)))
            .transpose()?;
        let running = Running::start_observed(plan, role, witness(), |_| {
            let probe = live.as_mut().and_then(Live::next_observer);
            Ok(probe
                .into_iter()
                .chain(log.as_mut().map(EstimateLog::next_observer))
                .chain(witness())
                .collect())
        })?;
        let estimates = log.zip(path).map(|(log, path)| log.start(path, force));
        let truth = truth.zip(flags.truth.as_deref()).map(|(log, path)| log.start(plan, path));
        let writers = estimates.into_iter().chain(truth).collect::<Result<_>>()?;
        if let Some(live) = &live {
            // Even under --quiet, or nobody would know the port.
            let _ = writeln!(std::io::stderr(), "The live page is at http://{}/", live.address());
        }
        Ok((running, Self { live, writers }))
    }

    /// Call it about every 10 ms.
    pub fn tick(&mut self, running: &Running) {
        self.live.iter_mut().for_each(|live| live.tick(running));
        if self.writers.iter().any(JoinHandle::is_finished) {
            running.stop();
        }
    }

    /// Call it once the link has ended.
    pub fn finish(self) -> Result<()> {
        let broke = |_| Err(Error::Failed("the thread of an export broke down".into()));
        self.writers.into_iter().map(|thread| thread.join().unwrap_or_else(broke)).fold(Ok(()), Result::and)
    }
}

//! What watches a running link: the live page, and the export of channel estimates.

use super::summary::describe_setup;
use crate::capture::Claims;
use crate::pipeline::{EstimateLog, Plan, Role, Running};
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
}

impl WatchFlags {
    pub fn claim(&self, claims: Claims, force: bool) -> Claims {
        claims.writes(&self.channel_estimates, force)
    }
}

#[derive(Default)]
pub(super) struct Watch {
    live: Option<Live>,
    estimates: Option<JoinHandle<Result<()>>>,
}

impl Watch {
    /// Starts the link with what the flags ask for. `plan` has passed its check.
    pub fn start(flags: &WatchFlags, plan: &Plan, role: Role) -> Result<(Running, Self)> {
        let (path, force) = (flags.channel_estimates.as_deref(), plan.record.force);

        let mut log = path.map(|_| EstimateLog::new(plan, role)).transpose()?;
        let mut live = flags
            .web
            .as_ref()
            .map(|text| Live::start(view::listen(text)?, plan, role, describe_setup(plan)))
            .transpose()?;
        let running = Running::start_observed(plan, role, |_| {
            let probe = live.as_mut().and_then(Live::next_observer);
            Ok(probe.into_iter().chain(log.as_mut().map(EstimateLog::next_observer)).collect())
        })?;
        let estimates = log.zip(path).map(|(log, path)| log.start(path, force)).transpose()?;
        if let Some(live) = &live {
            // Even under --quiet, or nobody would know the port.
            let _ = writeln!(std::io::stderr(), "The live page is at http://{}/", live.address());
        }
        Ok((running, Self { live, estimates }))
    }

    /// Call it about every 10 ms.
    pub fn tick(&mut self, running: &Running) {
        self.live.iter_mut().for_each(|live| live.tick(running));
        if self.estimates.as_ref().is_some_and(JoinHandle::is_finished) {
            running.stop();
        }
    }

    /// Call it once the link has ended.
    pub fn finish(self) -> Result<()> {
        let broke = |_| Err(Error::Failed("the estimates thread broke down".into()));
        self.estimates.map_or(Ok(()), |thread| thread.join().unwrap_or_else(broke))
    }
}

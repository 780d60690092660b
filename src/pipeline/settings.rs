//! The `[run]` and `[record]` tables of a flowgraph.

use crate::Result;
use crate::error::{require, require_within};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// How long to run, and what to carry.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct RunSettings {
    /// Chooses the random draw.
    pub seed: u64,
    /// Stops after this many data frames.
    pub frames: Option<u64>,
    /// Stops after this much air time.
    pub duration_s: Option<f64>,
    /// Paces the simulated radio by the clock.
    pub realtime: bool,
    /// The payload: a file, `-` for a pipe, or `udp://ADDRESS`. Unset sends the test pattern.
    pub input: Option<PathBuf>,
    /// Where the payload goes, in the same forms. `{user}` in it stands for the user's number.
    pub output: Option<PathBuf>,
    /// Carries the packets of this Ethernet interface. `loopback` adds 0 for the base station, and 1 on for the users.
    pub tap: Option<String>,
    /// Which user `rx` is, from 0.
    pub user: usize,
    /// Gives up after this much air time without progress; by default 5 s, or 30 s on a radio.
    pub patience_s: Option<f64>,
    /// How far ahead of the radio's clock frames are made. More rides out a busy host; less keeps
    /// the reports fresh. With 0, the default, it follows what the host needs.
    pub lead_s: f64,
    /// Further threads for the modulator, and for each user's decoder. Unset, they share the cores
    /// that the link's other threads leave free. The results are the same with any number.
    pub workers: Option<usize>,
}

impl Default for RunSettings {
    fn default() -> Self {
        Self {
            seed: 1,
            frames: None,
            duration_s: None,
            realtime: false,
            input: None,
            output: None,
            tap: None,
            user: 0,
            patience_s: None,
            lead_s: 0.0,
            workers: None,
        }
    }
}

impl RunSettings {
    pub(crate) fn fixed_lead_s(&self) -> Option<f64> {
        (self.lead_s != 0.0).then_some(self.lead_s)
    }

    /// Refuses values outside the limits, by the name of the setting.
    pub(crate) fn check(&self) -> Result<()> {
        self.tap.as_deref().map_or(Ok(()), crate::transport::tap::check_name)?;
        require!(
            self.tap.is_none() || (self.input.is_none() && self.output.is_none()),
            "--tap is the payload, so it takes no --input or --output"
        );
        require!(self.frames != Some(0), "run.frames must be at least 1");
        require_within("run.duration_s", self.duration_s.unwrap_or(1.0), 1e-6..=1e8)?;
        require_within("run.workers", self.workers.unwrap_or(0), 0..=64)?;
        self.fixed_lead_s().map_or(Ok(()), |lead_s| require_within("run.lead_s", lead_s, 1e-4..=2.0))?;
        require_within("run.patience_s", self.patience_s.unwrap_or(1.0), 1e-3..=1e8)
    }
}

/// Recording the received samples as SigMF.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct RecordSettings {
    /// The base name of the two files.
    pub path: Option<PathBuf>,
    /// `cf32`, the default, or `ci16`.
    pub format: Option<String>,
    /// Replaces files that exist.
    pub force: bool,
}

//! The `[run]`, `[feedback]` and `[record]` tables of a flowgraph.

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
    /// Which user `rx` is, from 0.
    pub user: usize,
    /// Gives up after this much air time without progress; by default 5 s, or 30 s on a radio.
    pub patience_s: Option<f64>,
    /// How far ahead of the radio's clock frames are made. More rides out a busy host; less keeps
    /// the reports fresh.
    pub lead_s: f64,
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
            user: 0,
            patience_s: None,
            lead_s: 0.04,
        }
    }
}

impl RunSettings {
    /// Refuses values outside the limits, by the name of the setting.
    pub(crate) fn check(&self) -> Result<()> {
        require!(self.frames != Some(0), "run.frames must be at least 1");
        require_within("run.duration_s", self.duration_s.unwrap_or(1.0), 1e-6..=1e8)?;
        require_within("run.lead_s", self.lead_s, 1e-4..=2.0)?;
        require_within("run.patience_s", self.patience_s.unwrap_or(1.0), 1e-3..=1e8)
    }
}

/// The way back, for reports and acknowledgements.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct FeedbackSettings {
    /// Where `tx` listens and `rx` sends: `HOST:PORT`, `HOST` or `PORT`; by default loopback.
    pub address: Option<String>,
    /// A file that holds the secret which both ends need off loopback.
    pub key_file: Option<PathBuf>,
    /// In `loopback` on the simulated radio, the time from a frame's end until its feedback is in.
    pub delay_s: f64,
    /// The share of feedback to drop on purpose.
    pub loss: f64,
    /// Drops all feedback from the first of these air times to the second.
    pub outage_s: Option<[f64; 2]>,
}

impl Default for FeedbackSettings {
    fn default() -> Self {
        Self { address: None, key_file: None, delay_s: 1e-3, loss: 0.0, outage_s: None }
    }
}

impl FeedbackSettings {
    /// Refuses values outside the limits, by the name of the setting.
    pub(crate) fn check(&self) -> Result<()> {
        require_within("feedback.delay_s", self.delay_s, 0.0..=1.0)?;
        require_within("feedback.loss", self.loss, 0.0..=1.0)?;
        let [start, end] = self.outage_s.unwrap_or_default();
        require!(0.0 <= start && start <= end, "feedback.outage_s must be a start and a later end");
        Ok(())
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

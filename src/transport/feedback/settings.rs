//! The `[feedback]` table of a flowgraph.

use crate::Result;
use crate::error::{require, require_within};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// The feedback channel, for reports and acknowledgements.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct FeedbackSettings {
    /// Where `tx` listens and `rx` sends: `HOST:PORT`, `HOST` or `PORT`; by default loopback.
    pub address: Option<String>,
    /// A file that holds the secret which both ends need off loopback, and for `run.tap` on a radio.
    pub key_file: Option<PathBuf>,
    /// In `loopback` on the simulated radio, the time from a frame's end until its feedback is in.
    /// With the uplink on the air, each end of a free-running link takes half of it.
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

//! All that a run needs to know.

use super::{FeedbackSettings, RecordSettings, RunSettings};
use crate::dsp::Numerology;
use crate::error::{require, require_within};
use crate::radio::device;
use crate::{Result, channel, link};

/// Which ends of the link run in this process.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// Both.
    Loopback,
    /// The transmitter, with feedback over UDP.
    Tx,
    /// One user, with feedback over UDP.
    Rx,
}

/// The settings of a run. `Flowgraph::plan` makes one; the fields are its tables.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Plan {
    /// Scheme, antennas and rates.
    pub link: link::Settings,
    /// The size of a symbol.
    pub ofdm: Numerology,
    /// The simulated channel, used unless `radio` names a device.
    pub channel: channel::Settings,
    /// Real radios.
    pub radio: device::Settings,
    /// What the radios can do; by default the shipped profile that matches each.
    pub hardware: Option<device::Profile>,
    /// The way back.
    pub feedback: FeedbackSettings,
    /// Duration and payload.
    pub run: RunSettings,
    /// Recording.
    pub record: RecordSettings,
    /// The flowgraph as TOML, for the recording's metadata.
    pub(crate) flowgraph: Option<String>,
    /// Settings that take turns frame by frame in place of `link`, with the same antennas.
    pub(crate) contenders: Vec<link::Settings>,
    /// A recording in the place of the radio.
    pub(crate) play: Option<super::Play>,
}

impl Plan {
    /// Refuses a plan that cannot run, before any file or radio is touched.
    pub fn check(&self, role: Role) -> Result<()> {
        self.ofdm.check()?;
        self.link.check(&self.ofdm)?;
        self.contenders.iter().try_for_each(|contender| contender.check(&self.ofdm))?;
        self.run.check()?;
        self.feedback.check()?;
        self.radio.check()?;
        let antennas = self.link.antennas();
        require_within("run.user", self.run.user, 0..=antennas.users - 1)?;
        if self.is_simulated() {
            require!(
                role == Role::Loopback,
                "tx and rx need a radio: give --device or --play, or run loopback"
            );
            self.channel.check(&self.ofdm, antennas.tx, antennas.users, antennas.rx)?;
        }
        require!(
            role != Role::Loopback || self.run.output.is_none() || self.run.input.is_some(),
            "--output needs --input: the test pattern is counted, not written"
        );
        require!(role != Role::Tx || self.record.path.is_none(), "tx receives nothing to record");
        if let (Role::Loopback, Some(input), Some(output)) = (role, &self.run.input, &self.run.output) {
            let mut outputs = (0..antennas.users).filter_map(|user| super::sink::path_of(output, user));
            require!(!outputs.any(|output| is_same_file(input, &output)), "--output would overwrite --input");
        }
        Ok(())
    }

    pub(crate) fn is_simulated(&self) -> bool {
        !self.radio.names_device() && self.play.is_none()
    }

    /// Whether the radio waits for the host, so that a seed fixes the result.
    pub(crate) fn is_free_running(&self) -> bool {
        self.is_simulated() && !self.run.realtime || self.play.is_some()
    }

    /// The users whose receivers run in this process.
    pub(crate) fn local_users(&self, role: Role) -> std::ops::Range<usize> {
        match role {
            Role::Loopback => 0..self.link.antennas().users,
            Role::Tx => 0..0,
            Role::Rx => self.run.user..self.run.user + 1,
        }
    }

    pub(super) fn patience_s(&self) -> f64 {
        self.run.patience_s.unwrap_or(if self.is_simulated() { 5.0 } else { 30.0 })
    }
}

fn is_same_file(a: &std::path::Path, b: &std::path::Path) -> bool {
    let (Ok(first), Ok(second)) = (a.metadata(), b.metadata()) else { return false };
    #[cfg(unix)]
    let is_same = {
        use std::os::unix::fs::MetadataExt;
        (first.dev(), first.ino()) == (second.dev(), second.ino())
    };
    #[cfg(not(unix))]
    let is_same = second.is_file() && a.canonicalize().ok() == b.canonicalize().ok();
    first.is_file() && is_same
}

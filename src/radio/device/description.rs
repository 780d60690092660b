//! What radios say about themselves, for the log, recordings and the `devices` command.

use serde::Serialize;
use std::collections::BTreeMap;
use std::fmt;

/// The settings of one direction of one radio, as its driver reports them after set-up.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub(crate) struct ReadBack {
    pub hardware: String,
    pub driver: String,
    /// Serial numbers, firmware versions and the like.
    pub info: BTreeMap<String, String>,
    pub profile: String,
    pub has_timestamps: bool,
    /// The reference that it is locked to, if that is not its own.
    pub reference: Option<String>,
    /// How many boards share one time with it, itself included.
    pub synchronised_boards: usize,
    pub sample_rate_hz: f64,
    pub frequency_hz: f64,
    pub bandwidth_hz: f64,
    /// For each channel in use.
    pub gains_db: Vec<f64>,
    /// For each channel in use.
    pub ports: Vec<String>,
}

impl fmt::Display for ReadBack {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { hardware, profile, .. } = self;
        let [frequency, rate, filter] = [self.frequency_hz, self.sample_rate_hz, self.bandwidth_hz].map(mega);
        write!(f, "{hardware} (profile {profile}) at {frequency} MHz, {rate} MS/s, filter {filter} MHz")?;
        self.ports.iter().zip(&self.gains_db).try_for_each(|(port, gain)| write!(f, ", {port} at {gain} dB"))
    }
}

/// A radio that was found, but not opened.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub(crate) struct Listing {
    pub label: String,
    /// What to give to `--device`.
    pub args: String,
}

impl fmt::Display for Listing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n  --device '{}'", self.label, self.args)
    }
}

/// What an opened radio can do.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub(crate) struct Description {
    #[serde(flatten)]
    pub listing: Listing,
    pub driver: String,
    pub hardware: String,
    /// The shipped profile that matches.
    pub profile: String,
    /// Serial numbers, firmware versions and the like.
    pub info: BTreeMap<String, String>,
    /// Whether the radio has a clock, which transmitting needs.
    pub timestamps: bool,
    pub clock_sources: Vec<String>,
    pub time_sources: Vec<String>,
    pub tx: Vec<Channel>,
    pub rx: Vec<Channel>,
}

/// What one channel can do. Limits are lowest and highest; `None` if the driver gives none.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub(crate) struct Channel {
    pub ports: Vec<String>,
    pub gain_db: Option<[f64; 2]>,
    pub frequency_hz: Option<[f64; 2]>,
    /// A USRP B2xx lists only the rates of its present master clock, and can do more.
    pub sample_rate_hz: Option<[f64; 2]>,
    pub bandwidth_hz: Option<[f64; 2]>,
}

impl fmt::Display for Description {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { listing, hardware, driver, profile, .. } = self;
        write!(f, "{listing}\n  {hardware} (driver {driver}), profile {profile}")?;
        if !self.timestamps {
            write!(f, "\n  no timestamps, so it can only receive")?;
        }
        for (kind, sources) in [("clock", &self.clock_sources), ("time", &self.time_sources)] {
            if !sources.is_empty() {
                write!(f, "\n  {kind} sources: {}", sources.join(", "))?;
            }
        }
        for (direction, channels) in [("TX", &self.tx), ("RX", &self.rx)] {
            for (number, channel) in channels.iter().enumerate() {
                write!(f, "\n  {direction} {number}: {channel}")?;
            }
        }
        self.info.iter().try_for_each(|(key, value)| write!(f, "\n  {key}: {value}"))
    }
}

impl fmt::Display for Channel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ports {}", self.ports.join(" "))?;
        let in_mega = |limits: Option<[f64; 2]>| limits.map(|limits| limits.map(mega));
        for (name, limits, unit) in [
            ("gain", self.gain_db, "dB"),
            ("frequency", in_mega(self.frequency_hz), "MHz"),
            ("rate", in_mega(self.sample_rate_hz), "MS/s"),
            ("filter", in_mega(self.bandwidth_hz), "MHz"),
        ] {
            if let Some([low, high]) = limits {
                write!(f, "; {name} {low} to {high} {unit}")?;
            }
        }
        Ok(())
    }
}

fn mega(hz: f64) -> f64 {
    hz.round() / 1e6
}

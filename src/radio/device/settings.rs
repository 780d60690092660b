//! The `[radio]` table of a flowgraph.

use super::args::{Args, check_text};
use crate::Result;
use crate::error::{require, require_within};
use crate::radio::MAX_CHANNELS;
use serde::{Deserialize, Serialize};

/// Most zeros, or idle samples, on one side of a burst.
pub(super) const MAX_PADDING_SAMPLES: usize = 1 << 16;

/// Which radios to use and how to set them. What is unset comes from the profile or the driver.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// SoapySDR args of the radio, such as `driver=uhd,serial=31`.
    pub device: Option<String>,
    /// Several radios on one 10 MHz reference and PPS, in antenna order, in place of `device`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub devices: Vec<String>,
    /// The transmitting radio, in place of `device`.
    pub tx_device: Option<String>,
    /// Several such radios that only transmit, in place of `tx_device`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub tx_devices: Vec<String>,
    /// The receiving radio, or one for each user, in place of `device`.
    pub rx_devices: Vec<String>,
    /// The name of a shipped profile, or the path of a profile file.
    pub hardware: Option<String>,
    /// The centre frequency. There is no default.
    pub frequency_hz: Option<f64>,
    /// The transmit gain. There is no default, so that nothing radiates unasked.
    pub tx_gain_db: Option<f64>,
    /// The receive gain; by default the middle of the radio's range.
    pub rx_gain_db: Option<f64>,
    /// Whether to find the receive gain before the link starts, unless `rx_gain_db` gives it.
    /// In a flowgraph, `rx_gain_db = "auto"` sets this.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub rx_gain_auto: bool,
    /// The transmit connector, by the driver's name for it.
    pub tx_port: Option<String>,
    /// The receive connector, by the driver's name for it.
    pub rx_port: Option<String>,
    /// The radio's channel numbers, in antenna order; by default 0, 1 and so on.
    pub channels: Vec<usize>,
    /// The width of the analog filters; by default the sample rate plus twice the LO offset.
    pub bandwidth_hz: Option<f64>,
    /// How far above the centre to put the local oscillators, to move DC and leakage off the signal.
    pub lo_offset_hz: Option<f64>,
    /// The frequency reference, such as `external` or `gpsdo`.
    pub clock_source: Option<String>,
    /// The source of the pulse per second, such as `external`.
    pub time_source: Option<String>,
    /// SoapySDR args of the transmit stream.
    pub tx_stream_args: Option<String>,
    /// SoapySDR args of the receive stream.
    pub rx_stream_args: Option<String>,
    /// Whether to run the radio's self-calibration before streaming; by default true.
    pub calibrate: Option<bool>,
    /// The zeros sent before each burst while the transmitter settles.
    pub tx_lead_samples: Option<usize>,
}

impl Settings {
    /// Whether any radio is named.
    pub(crate) fn names_device(&self) -> bool {
        !(self.transmitters().is_empty() && self.receivers().is_empty())
    }

    /// The args of the transmitting radios.
    pub(crate) fn transmitters(&self) -> &[String] {
        first_given([&self.tx_devices, self.tx_device.as_slice(), &self.devices, self.device.as_slice()])
    }

    /// The args of the receiving radios.
    pub(crate) fn receivers(&self) -> &[String] {
        first_given([&self.rx_devices, &self.devices, self.device.as_slice()])
    }

    /// These settings for radios that both transmit and receive.
    pub(crate) fn both_ways(&self, radios: &[String]) -> Self {
        let (tx_devices, rx_devices) = (Vec::new(), Vec::new());
        Self {
            devices: radios.to_vec(),
            device: None,
            tx_device: None,
            tx_devices,
            rx_devices,
            ..self.clone()
        }
    }

    pub(crate) fn finds_rx_gain(&self) -> bool {
        self.rx_gain_auto && self.rx_gain_db.is_none()
    }

    /// Refuses values that no radio could take.
    pub(crate) fn check(&self) -> Result<()> {
        for (name, value, limits) in [
            ("radio.frequency_hz", self.frequency_hz, 1.0..=1e12),
            ("radio.tx_gain_db", self.tx_gain_db, -200.0..=200.0),
            ("radio.rx_gain_db", self.rx_gain_db, -200.0..=200.0),
            ("radio.bandwidth_hz", self.bandwidth_hz, 1.0..=1e10),
            ("radio.lo_offset_hz", self.lo_offset_hz, -1e9..=1e9),
        ] {
            value.map_or(Ok(()), |value| require_within(name, value, limits))?;
        }
        require_within("radio.tx_lead_samples", self.tx_lead_samples.unwrap_or(0), 0..=MAX_PADDING_SAMPLES)?;
        for (name, text) in [
            ("radio.tx_port", &self.tx_port),
            ("radio.rx_port", &self.rx_port),
            ("radio.clock_source", &self.clock_source),
            ("radio.time_source", &self.time_source),
        ] {
            check_text(name, text.as_deref().unwrap_or_default())?;
        }
        self.stream_args()?;
        for (name, list) in
            [("devices", &self.devices), ("tx_devices", &self.tx_devices), ("rx_devices", &self.rx_devices)]
        {
            require_within(&format!("the length of radio.{name}"), list.len(), 0..=MAX_CHANNELS)?;
        }
        require_within("the length of radio.channels", self.channels.len(), 0..=MAX_CHANNELS)?;
        for (index, channel) in self.channels.iter().enumerate() {
            require!(!self.channels[..index].contains(channel), "radio.channels has {channel} twice");
        }
        Ok(())
    }

    /// The args of the transmit stream and of the receive stream.
    pub(super) fn stream_args(&self) -> Result<[Args; 2]> {
        let parse = |name, text: &Option<String>| Args::parse(name, text.as_deref().unwrap_or_default());
        Ok([
            parse("radio.tx_stream_args", &self.tx_stream_args)?,
            parse("radio.rx_stream_args", &self.rx_stream_args)?,
        ])
    }

    /// The radio's numbers for its first `count` channels in use.
    pub(super) fn channel_numbers(&self, count: usize) -> Result<Vec<usize>> {
        let listed = self.channels.len();
        require!(listed == 0 || listed >= count, "radio.channels lists {listed}, but {count} are needed");
        Ok((0..count).map(|index| self.channels.get(index).copied().unwrap_or(index)).collect())
    }
}

fn first_given<const N: usize>(lists: [&[String]; N]) -> &[String] {
    lists.into_iter().find(|list| !list.is_empty()).unwrap_or_default()
}

//! Which radio does what, and all that can be refused before one is opened.

use super::args::Args;
use super::{Profile, Request, Settings};
use crate::error::{require, require_within};
use crate::radio::MAX_CHANNELS;
use crate::{Error, Result};

/// The work of one radio.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Plan {
    pub args: Args,
    pub sample_rate_hz: f64,
    pub frequency_hz: f64,
    pub tx_channels: usize,
    pub rx_channels: usize,
}

impl Plan {
    /// A plan for each receiver in order, then one for the transmitter.
    /// Plans that turn out to name the same radio are merged when it is opened.
    pub fn all(settings: &Settings, profile: Option<&Profile>, request: &Request) -> Result<Vec<Self>> {
        let &Request { sample_rate_hz, tx_channels, rx_channels } = request;
        settings.check()?;
        require_within("the sample rate", sample_rate_hz, 1e3..=1e9)?;
        require_within("the number of transmit channels", tx_channels, 0..=MAX_CHANNELS)?;
        require_within("the number of receive channels", rx_channels, 0..=MAX_CHANNELS)?;
        require!(
            tx_channels == 0 || (settings.frequency_hz.is_some() && settings.tx_gain_db.is_some()),
            "transmitting needs an explicit --frequency and --tx-gain (radio.frequency_hz and \
             radio.tx_gain_db): nothing radiates by default"
        );
        let Some(frequency_hz) = settings.frequency_hz else {
            return Err(Error::Invalid("receiving needs --frequency (radio.frequency_hz)".into()));
        };

        let plan = |own: Option<&String>, flag: &str, tx_channels, rx_channels| {
            let text = own.or(settings.device.as_ref());
            let text = text.ok_or_else(|| Error::Invalid(format!("name a radio with --device or {flag}")))?;
            let args = Args::parse_device(if own.is_some() { flag } else { "--device" }, text)?;
            // Without a driver the library would try them all, and some search the network.
            require!(
                args.has_driver(),
                "the device `{args}` needs a driver, such as driver=uhd or driver=lime; \
                 `thp-sdr devices` lists the radios"
            );
            Ok(Self { args, sample_rate_hz, frequency_hz, tx_channels, rx_channels })
        };
        let mut plans = Vec::new();
        if rx_channels > 0 {
            let receivers = settings.rx_devices.len().max(1);
            require!(
                rx_channels % receivers == 0,
                "{receivers} receiving radios cannot share {rx_channels} receive channels equally"
            );
            for index in 0..receivers {
                plans.push(plan(settings.rx_devices.get(index), "--rx-device", 0, rx_channels / receivers)?);
            }
        }
        if tx_channels > 0 {
            plans.push(plan(settings.tx_device.as_ref(), "--tx-device", tx_channels, 0)?);
        }
        if let Some(profile) = profile {
            profile.check()?;
            plans.iter().try_for_each(|plan| profile.admit(settings, plan))?;
        }
        Ok(plans)
    }
}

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
    /// Its place among the transmitting radios, if there are several.
    pub place_in_array: Option<usize>,
}

impl Plan {
    /// A plan for each receiver in order, then one for each transmitter.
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

        let idle = |args| Self {
            args,
            sample_rate_hz,
            frequency_hz,
            tx_channels: 0,
            rx_channels: 0,
            place_in_array: None,
        };
        let mut plans = Vec::new();
        let (receivers, each) = share(settings.receivers(), "--rx-device", "receive", rx_channels)?;
        plans.extend(receivers.into_iter().map(|args| Self { rx_channels: each, ..idle(args) }));
        let (transmitters, each) = share(settings.transmitters(), "--tx-device", "transmit", tx_channels)?;
        let is_array = transmitters.len() > 1;
        for (place, args) in transmitters.into_iter().enumerate() {
            plans.push(Self { tx_channels: each, place_in_array: is_array.then_some(place), ..idle(args) });
        }
        plans.iter().try_for_each(|plan| plan.check_sources(settings))?;
        if let Some(profile) = profile {
            profile.check()?;
            plans.iter().try_for_each(|plan| profile.admit(settings, plan))?;
        }
        Ok(plans)
    }

    /// Whether its boards must share a reference and a time, with each other or with other radios.
    pub fn is_synchronised(&self) -> bool {
        self.place_in_array.is_some() || self.args.boards() > 1
    }

    pub fn clock_source<'a>(&'a self, settings: &'a Settings) -> Option<&'a str> {
        self.source("clock_source", &settings.clock_source)
    }

    pub fn time_source<'a>(&'a self, settings: &'a Settings) -> Option<&'a str> {
        self.source("time_source", &settings.time_source)
    }

    /// A radio's own args come first, so that a user's radio can do without the transmitter's reference.
    fn source<'a>(&'a self, key: &str, setting: &'a Option<String>) -> Option<&'a str> {
        self.args.of_driver(key).or(setting.as_deref()).or(self.is_synchronised().then_some("external"))
    }

    fn check_sources(&self, settings: &Settings) -> Result<()> {
        for (key, source) in
            [("clock_source", self.clock_source(settings)), ("time_source", self.time_source(settings))]
        {
            require!(
                !self.is_synchronised() || !matches!(source, Some("internal" | "none")),
                "{key} is {}, which leaves the boards unsynchronised: give all of them one 10 MHz reference and \
                 one PPS, and set it to external",
                source.unwrap_or_default()
            );
        }
        let several = self.args.boards() > 1;
        require!(
            !several || self.args.of_driver("driver") != Some("uhd") || self.args.of_driver("type").is_some(),
            "several boards as one device need their type too, such as type=x300"
        );
        require!(
            !several || self.args.of_driver("type") != Some("usrp2"),
            "SoapyUHD sets the references of only the first N210 in a device: give --device once for each"
        );
        Ok(())
    }
}

/// The args of the radios that share `channels`, and how many each has.
fn share(radios: &[String], flag: &str, direction: &str, channels: usize) -> Result<(Vec<Args>, usize)> {
    if channels == 0 {
        return Ok((Vec::new(), 0));
    }
    let count = radios.len();
    require!(count > 0, "name a radio with --device or {flag}");
    require!(
        channels.is_multiple_of(count),
        "{count} radios cannot share {channels} {direction} channels equally"
    );
    let parse = |text: &String| {
        let args = Args::parse_device(&format!("--device or {flag}"), text)?;
        // Without a driver the library would try them all, and some search the network.
        require!(
            args.has_driver(),
            "the device `{args}` needs a driver, such as driver=uhd or driver=lime; \
             `thp-sdr devices` lists the radios"
        );
        Ok(args)
    };
    Ok((radios.iter().map(parse).collect::<Result<_>>()?, channels / count))
}

//! What one model of radio can do: the format of `hardware/*.toml`.

use super::Settings;
use super::args::check_text;
use super::plan::Plan;
use super::settings::MAX_PADDING_SAMPLES;
use crate::error::{require, require_within};
use crate::{Error, Result};
use serde::{Deserialize, Serialize};

/// How far a radio's sample rate may be from the one asked for, as a fraction of it.
/// Synthesisers miss by less than this, and crystals differ by more.
pub(super) const RATE_TOLERANCE: f64 = 5e-6;

/// The name and TOML text of each profile that is compiled in.
pub(crate) const SHIPPED: &[(&str, &str)] = &[
    ("b200", include_str!("../../../hardware/b200.toml")),
    ("b210", include_str!("../../../hardware/b210.toml")),
    ("n210", include_str!("../../../hardware/n210.toml")),
    ("x310", include_str!("../../../hardware/x310.toml")),
    ("n310", include_str!("../../../hardware/n310.toml")),
    ("x410", include_str!("../../../hardware/x410.toml")),
    ("limesdr-usb", include_str!("../../../hardware/limesdr-usb.toml")),
    ("limesdr-mini", include_str!("../../../hardware/limesdr-mini.toml")),
    ("generic", include_str!("../../../hardware/generic.toml")),
];

/// The limits and defaults of one model of radio. A limit that is left out is not checked
/// until the radio is open. Limits are written as `[lowest, highest]`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Profile {
    /// The version of the format: 1.
    pub version: u32,
    /// The name used in messages.
    pub name: String,
    /// The profile fits a radio whose SoapySDR hardware key starts with one of these.
    #[serde(default)]
    pub hardware_keys: Vec<String>,
    /// The tuning range.
    pub frequency_hz: Option<[f64; 2]>,
    /// The lowest sample rate.
    pub min_sample_rate_hz: Option<f64>,
    /// The highest sample rate with one channel, with two, and so on; the last holds for more.
    #[serde(default)]
    pub max_sample_rate_hz: Vec<f64>,
    /// If there are any, the sample rate must be one of them divided by a whole number.
    #[serde(default)]
    pub master_clocks_hz: Vec<f64>,
    /// The ways to connect it to the host, slowest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub buses: Vec<Bus>,
    /// What lies between two bursts.
    #[serde(default)]
    pub burst: Burst,
    /// The transmit side.
    #[serde(default)]
    pub tx: Side,
    /// The receive side.
    #[serde(default)]
    pub rx: Side,
}

/// A connection between radio and host.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Bus {
    /// The name used in messages.
    pub name: String,
    /// How many bytes of samples it carries in each direction.
    pub bytes_per_s: f64,
    /// Whether that figure is for both directions together.
    #[serde(default)]
    pub shared: bool,
}

/// The padding round a burst.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Burst {
    /// Zeros before it, which take the front end's switching transient.
    pub lead_samples: usize,
    /// Zeros after it, which flush the filters and leave no carrier on. At least 1.
    pub tail_samples: usize,
    /// The time between one tail and the next lead, in which nothing is sent.
    pub idle_samples: usize,
}

impl Default for Burst {
    fn default() -> Self {
        Self { lead_samples: 500, tail_samples: 64, idle_samples: 64 }
    }
}

/// The limits and defaults of one direction.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Side {
    /// The number of channels on one board.
    pub channels: Option<usize>,
    /// The range of the overall gain.
    pub gain_db: Option<[f64; 2]>,
    /// The range of the analog filter's width.
    pub bandwidth_hz: Option<[f64; 2]>,
    /// The connectors; if empty, any.
    pub ports: Vec<String>,
    /// The first that suits the frequency is used when the settings name no port.
    pub default_ports: Vec<DefaultPort>,
}

/// A connector to use unless another is asked for.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct DefaultPort {
    /// The driver's name for it.
    pub port: String,
    /// It suits only frequencies below this.
    pub below_hz: Option<f64>,
}

impl Profile {
    pub(crate) const VERSION: u32 = 1;

    /// The shipped profile for a SoapySDR hardware key.
    pub(crate) fn shipped_for(hardware: &str) -> Self {
        let mut profiles = SHIPPED.iter().filter_map(|(_, text)| toml::from_str::<Self>(text).ok());
        profiles.find(|profile| profile.fits(hardware)).expect("the generic profile fits every radio")
    }

    /// Whether it is for this model, or for any.
    pub(super) fn fits(&self, hardware: &str) -> bool {
        let (hardware, keys) = (hardware.to_lowercase(), &self.hardware_keys);
        keys.is_empty() || keys.iter().any(|key| hardware.starts_with(&key.to_lowercase()))
    }

    /// Refuses a profile of another version, or one that contradicts itself.
    pub(crate) fn check(&self) -> Result<()> {
        self.check_fields().map_err(|cause| Error::Invalid(format!("profile {}: {cause}", self.name)))
    }

    fn check_fields(&self) -> Result<()> {
        require!(self.version == Self::VERSION, "version is {}, not {}", self.version, Self::VERSION);
        check_limits("frequency_hz", self.frequency_hz)?;
        for (name, rates) in [
            ("min_sample_rate_hz", self.min_sample_rate_hz.as_slice()),
            ("max_sample_rate_hz", &self.max_sample_rate_hz),
            ("master_clocks_hz", &self.master_clocks_hz),
        ] {
            rates.iter().try_for_each(|&rate| require_within(name, rate, 1.0..=1e10))?;
        }
        self.buses
            .iter()
            .try_for_each(|bus| require_within("bytes_per_s in buses", bus.bytes_per_s, 1.0..=1e12))?;
        require_within("burst.lead_samples", self.burst.lead_samples, 0..=MAX_PADDING_SAMPLES)?;
        require_within("burst.tail_samples", self.burst.tail_samples, 1..=MAX_PADDING_SAMPLES)?;
        require_within("burst.idle_samples", self.burst.idle_samples, 0..=MAX_PADDING_SAMPLES)?;
        for (key, side) in [("tx", &self.tx), ("rx", &self.rx)] {
            check_limits(&format!("{key}.gain_db"), side.gain_db)?;
            check_limits(&format!("{key}.bandwidth_hz"), side.bandwidth_hz)?;
            for DefaultPort { port, below_hz } in &side.default_ports {
                let name = format!("{key}.default_ports");
                check_text(&name, port)?;
                require!(side.has_port(port), "{name} has {port}, but {key}.ports does not");
                require!(below_hz.is_none_or(|hz| hz > 0.0), "below_hz in {name} must be positive");
            }
        }
        Ok(())
    }

    /// Refuses what this model cannot do.
    pub(super) fn admit(&self, settings: &Settings, plan: &Plan) -> Result<()> {
        self.admit_fields(settings, plan)
            .map_err(|cause| Error::Invalid(format!("{cause} (profile {})", self.name)))
    }

    fn admit_fields(&self, settings: &Settings, plan: &Plan) -> Result<()> {
        for (key, side, count) in [("tx", &self.tx, plan.tx_channels), ("rx", &self.rx, plan.rx_channels)] {
            let channels = side.channels.map(|each| each.saturating_mul(plan.args.boards()));
            Side { channels, ..side.clone() }.admit(key, count, settings)?;
        }
        self.admit_frequency(settings)?;
        self.admit_rate(plan.sample_rate_hz, plan.tx_channels.max(plan.rx_channels))
    }

    pub(crate) fn admit_frequency(&self, settings: &Settings) -> Result<()> {
        admit_value("radio.frequency_hz", settings.frequency_hz, self.frequency_hz)
    }

    /// Refuses a rate that this model cannot do on so many channels, and names those that it can.
    pub(crate) fn admit_rate(&self, rate_hz: f64, channels: usize) -> Result<()> {
        let highest = self.max_sample_rate_hz.iter().take(channels).next_back().copied();
        let limits = self.min_sample_rate_hz.unwrap_or(0.0)..=highest.unwrap_or(f64::INFINITY);
        require_within(&format!("the sample rate with {channels} channel(s)"), rate_hz, limits.clone())?;
        if self.master_clocks_hz.is_empty() || self.master_clock_for(rate_hz).is_some() {
            return Ok(());
        }
        let nearest = |rates: &mut dyn Iterator<Item = f64>| {
            rates.min_by(|a, b| (a - rate_hz).abs().total_cmp(&(b - rate_hz).abs()))
        };
        let clocks = || self.master_clocks_hz.iter();
        let any = nearest(&mut clocks().map(|clock| clock / (clock / rate_hz).round().max(1.0)));
        // Whole kilohertz, and an even ratio, which keeps the band flat.
        let even =
            || clocks().flat_map(|clock| (2..=512).step_by(2).map(move |ratio| clock / f64::from(ratio)));
        let round = || even().filter(|hz| hz % 1e3 == 0.0 && limits.contains(hz));
        let around = [
            nearest(&mut round().filter(|&hz| hz < rate_hz)),
            nearest(&mut round().filter(|&hz| hz > rate_hz)),
        ];
        let around: Vec<_> = around.into_iter().flatten().map(|hz| format!("{}M", hz / 1e6)).collect();
        Err(Error::Invalid(format!(
            "the sample rate {rate_hz} does not divide the master clock; the nearest that does is {:.1}{}",
            any.unwrap_or_default(),
            if around.is_empty() {
                String::new()
            } else {
                format!(", and round ones are {}", around.join(" and "))
            }
        )))
    }

    /// The master clock that the rate divides, by an even number if any does.
    pub(crate) fn master_clock_for(&self, rate_hz: f64) -> Option<f64> {
        let ratio = |clock_hz: f64| (clock_hz / rate_hz).round().max(1.0);
        let divides = |clock_hz: &f64| (clock_hz / ratio(*clock_hz) / rate_hz - 1.0).abs() <= RATE_TOLERANCE;
        self.master_clocks_hz
            .iter()
            .copied()
            .filter(divides)
            .min_by_key(|&clock_hz| ratio(clock_hz) % 2.0 == 1.0)
    }
}

impl Side {
    /// Refuses what this side cannot do with `count` channels. `key` is `tx` or `rx`.
    pub(crate) fn admit(&self, key: &str, count: usize, settings: &Settings) -> Result<()> {
        let Some(highest) = settings.channel_numbers(count)?.into_iter().max() else { return Ok(()) };
        if let Some(channels) = self.channels {
            require!(count <= channels, "{count} {key} channels are needed, but the radio has {channels}");
            require!(
                highest < channels,
                "radio.channels has {highest}, but the radio's last is {}",
                channels - 1
            );
        }
        let (gain_db, port) = match key {
            "tx" => (settings.tx_gain_db, &settings.tx_port),
            _ => (settings.rx_gain_db, &settings.rx_port),
        };
        admit_value(&format!("radio.{key}_gain_db"), gain_db, self.gain_db)?;
        admit_value("radio.bandwidth_hz", settings.bandwidth_hz, self.bandwidth_hz)?;
        if let Some(port) = port {
            require!(self.has_port(port), "radio.{key}_port is {port}, but must be one of {:?}", self.ports);
        }
        Ok(())
    }

    /// In any case, since LimeSuite says `BAND1` and LimeSuiteNG `Band1`.
    pub(super) fn has_port(&self, port: &str) -> bool {
        self.ports.is_empty() || self.ports.iter().any(|known| known.eq_ignore_ascii_case(port))
    }
}

/// Refuses a value outside its limits, if there are both.
pub(super) fn admit_value(name: &str, value: Option<f64>, limits: Option<[f64; 2]>) -> Result<()> {
    value.zip(limits).map_or(Ok(()), |(value, [low, high])| require_within(name, value, low..=high))
}

fn check_limits(name: &str, limits: Option<[f64; 2]>) -> Result<()> {
    require!(limits.is_none_or(|[low, high]| low <= high), "{name} must be [lowest, highest]");
    Ok(())
}

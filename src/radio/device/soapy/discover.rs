//! Finding radios, and asking what they are and what they can do.

use super::{Doing, driver_output};
use crate::radio::device::args::Args;
use crate::radio::device::description::Channel;
use crate::radio::device::plan::Plan;
use crate::radio::device::{Description, Listing, NO_RADIO_ADVICE, Profile, Settings, opening};
use crate::{Error, Result};
use soapysdr::{Device, Direction, Range};

/// The searches made when no driver is named. None of them uses the network.
const LOCAL_SEARCHES: &[&str] = &[
    "driver=uhd,type=b200",
    "driver=lime",
    "driver=limesuiteng",
    "driver=bladerf",
    "driver=hackrf",
    "driver=rtlsdr",
    "driver=airspy",
    "driver=sdrplay",
    "driver=thptest",
];

/// The drivers whose ways we know.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Family {
    /// A USRP B200, B210 or one of their kin.
    B2xx,
    /// Any other USRP.
    Usrp,
    /// A LimeSDR behind LimeSuite.
    Lime,
    /// A LimeSDR behind LimeSuiteNG.
    LimeNg,
    Other,
}

impl Family {
    pub fn is_usrp(self) -> bool {
        matches!(self, Self::B2xx | Self::Usrp)
    }

    pub fn is_lime(self) -> bool {
        matches!(self, Self::Lime | Self::LimeNg)
    }
}

/// An open radio. It is recognised by what it says, not by the args that found it,
/// so that this also works through SoapyRemote.
#[derive(Clone)]
pub(super) struct Identified {
    /// What the user calls it.
    args: Args,
    /// What a search gave for it, if it was searched for with the args that opened it.
    pub found: Option<Args>,
    pub device: Device,
    pub driver: String,
    pub hardware: String,
    pub info: Args,
    pub family: Family,
    pub has_clock: bool,
}

impl std::fmt::Display for Identified {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "the {} `{}`", self.hardware, self.args)
    }
}

impl Identified {
    /// Opens the radio of a plan, with the device args that it needs.
    pub fn open_for(settings: &Settings, profile: Option<&Profile>, plan: &Plan) -> Result<Self> {
        let found = find(&plan.args).unwrap_or_default().into_iter().next();
        let args = opening::args(settings, profile, plan, &found.clone().unwrap_or_default());
        Ok(Self { args: plan.args.clone(), found: found.filter(|_| args == plan.args), ..Self::open(&args)? })
    }

    pub fn open(args: &Args) -> Result<Self> {
        let device = Device::new(args).map_err(|error| {
            // UHD aligns several boards as it opens them, and gives the cause of a failure only in its log.
            let advice = if args.boards() > 1 {
                "Check that a PPS and 10 MHz reach every board."
            } else {
                NO_RADIO_ADVICE
            };
            Error::Failed(format!(
                "cannot open the radio `{args}`: {}; `thp-sdr devices` lists the radios. {advice}",
                error.message
            ))
        })?;
        let driver = device.driver_key().doing("identify the radio")?;
        let hardware = device.hardware_key().doing("identify the radio")?;
        let info = device.hardware_info().map(Args::from).unwrap_or_default();
        let family = match driver.as_str() {
            "b200" => Family::B2xx,
            "limesuiteng" => Family::LimeNg,
            _ if info.0.contains_key("mboard_id") => Family::Usrp,
            _ if hardware.starts_with("Lime") => Family::Lime,
            _ => Family::Other,
        };
        let has_clock = device.has_hardware_time(None).unwrap_or(false);
        Ok(Self { args: args.clone(), found: None, device, driver, hardware, info, family, has_clock })
    }

    pub fn channels(&self, direction: Direction) -> Result<Vec<Channel>> {
        let device = &self.device;
        let describe = |channel| Channel {
            ports: device.antennas(direction, channel).unwrap_or_default(),
            gain_db: span(device.gain_range(direction, channel).map(|range| vec![range])),
            frequency_hz: span(device.frequency_range(direction, channel)),
            sample_rate_hz: span(device.get_sample_rate_range(direction, channel)),
            bandwidth_hz: span(device.bandwidth_range(direction, channel)),
        };
        Ok((0..device.num_channels(direction).doing("count the radio's channels")?).map(describe).collect())
    }
}

/// From the lowest to the highest of a driver's ranges. Drivers with nothing to say give none, or 0 to 0.
fn span(ranges: std::result::Result<Vec<Range>, soapysdr::Error>) -> Option<[f64; 2]> {
    let limits = ranges.ok()?.into_iter().map(|range| [range.minimum, range.maximum]);
    let whole = limits.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
    whole.filter(|&[low, high]| low <= high && [low, high] != [0.0; 2])
}

/// The full args of each radio that matches.
pub(super) fn find(args: &Args) -> Result<Vec<Args>> {
    driver_output::capture();
    let search = |args: &Args| soapysdr::enumerate(args).doing("search for radios");
    if args.has_driver() {
        return Ok(search(args)?.into_iter().map(Args::from).collect());
    }
    let mut found = Vec::new();
    for local in LOCAL_SEARCHES {
        let mut narrowed = Args::parse("search", local)?;
        narrowed.0.extend(args.0.clone());
        found.extend(search(&narrowed)?.into_iter().map(Args::from));
    }
    Ok(found)
}

fn listing(mut args: Args) -> Listing {
    let label = args.0.remove("label").or_else(|| args.0.get("driver").cloned()).unwrap_or_default();
    // These would not survive being typed in again.
    args.0.retain(|_, value| !value.is_empty() && !value.contains([',', '\'']));
    Listing { label, args: args.to_string() }
}

pub(in crate::radio::device) fn list(args: &Args) -> Result<Vec<Listing>> {
    Ok(find(args)?.into_iter().map(listing).collect())
}

pub(in crate::radio::device) fn probe(args: &Args) -> Result<Vec<Description>> {
    let describe = |found: Args| {
        // The search drops args that only matter when opening, such as `master_clock_rate`.
        let mut full = args.clone();
        full.0.extend(found.0.clone());
        let radio = Identified::open(&full)?;
        Ok(Description {
            listing: listing(found),
            profile: Profile::shipped_for(&radio.hardware).name,
            timestamps: radio.has_clock,
            clock_sources: radio.device.list_clock_sources().unwrap_or_default(),
            time_sources: radio.device.list_time_sources().unwrap_or_default(),
            tx: radio.channels(Direction::Tx)?,
            rx: radio.channels(Direction::Rx)?,
            driver: radio.driver,
            hardware: radio.hardware,
            info: radio.info.0,
        })
    };
    find(args)?.into_iter().map(describe).collect()
}

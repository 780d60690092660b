//! Real radios through SoapySDR, and the profiles that describe them.
//!
//! Settings and profiles are checked here, in every build. Only `soapy` touches the library.

mod args;
mod auto_gain;
mod description;
#[cfg(feature = "soapy")]
mod opening;
mod plan;
mod profile;
mod settings;
#[cfg(feature = "soapy")]
mod soapy;
pub(crate) mod survey;
#[cfg(test)]
mod tests;

pub(crate) use auto_gain::{RxGain, TARGET_DBFS, find_rx_gains};
pub(crate) use description::{Description, Listing, ReadBack};
pub(crate) use profile::SHIPPED;
pub use profile::{Burst, Bus, DefaultPort, Profile, Side};
pub use settings::Settings;

use super::{RxStream, TxStream};
use crate::Result;
use args::Args;

/// What the link needs of the radios.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Request {
    pub sample_rate_hz: f64,
    /// Shared equally among the transmitting devices; 0 for no transmitter.
    pub tx_channels: usize,
    /// Shared equally among the receiving devices; 0 for no receiver.
    pub rx_channels: usize,
}

/// Running streams. Those of one device share a time base; those of two do not, unless they
/// transmit together.
#[derive(Default)]
pub(crate) struct Opened {
    /// If its device also receives, its clock starts once that stream is being read.
    pub tx: Option<Box<dyn TxStream>>,
    /// A stream and its number of channels for each receiving device.
    pub rx: Vec<(Box<dyn RxStream>, usize)>,
    /// Whether all of `rx` count the same time.
    pub rx_share_time: bool,
    /// In the order of `rx`; `None` where a radio has no gain to set.
    pub rx_gains: Vec<Option<RxGain>>,
    /// For each transmitting device, in antenna order.
    pub tx_read_back: Vec<ReadBack>,
    /// In the order of `rx`.
    pub rx_read_back: Vec<ReadBack>,
}

/// Checks all that can be checked without a radio, then opens the radios and starts their streams.
/// With no profile, each radio gets the shipped one that matches it.
pub(crate) fn open(settings: &Settings, profile: Option<&Profile>, request: &Request) -> Result<Opened> {
    soapy::open(settings, profile, request)
}

/// The radios that match `args`. The network is searched only if `args` names a driver that does so.
pub(crate) fn list(args: &str) -> Result<Vec<Listing>> {
    soapy::list(&Args::parse_device("--device", args)?)
}

/// Opens each radio that [`list`] finds and asks what it can do. Starts no stream.
pub(crate) fn probe(args: &str) -> Result<Vec<Description>> {
    soapy::probe(&Args::parse_device("--device", args)?)
}

/// The SoapySDR library's version, and what it, its drivers and their set-up have logged so far.
pub(crate) fn journal() -> Vec<String> {
    soapy::journal()
}

/// What to try when there is no radio, or it does not open.
pub(crate) const NO_RADIO_ADVICE: &str = "Check the cable, and that its SoapySDR module is installed. A USRP B2xx \
                                          also needs the package uhd-host, and `sudo uhd_images_downloader`.";

#[cfg(not(feature = "soapy"))]
mod soapy {
    use super::plan::Plan;
    use super::{Args, Description, Listing, Opened, Profile, Request, Settings};
    use crate::{Error, Result};

    const MISSING: &str = "this build has no radio support: install SoapySDR 0.8 (Debian: libsoapysdr-dev), \
                           then run `cargo install --locked --path . --features soapy` in the source folder";

    /// Also names what the next build would refuse.
    pub(super) fn open(settings: &Settings, profile: Option<&Profile>, request: &Request) -> Result<Opened> {
        Err(Error::Invalid(match Plan::all(settings, profile, request) {
            Ok(_) => MISSING.into(),
            Err(refusal) => format!("{MISSING}. Also, {refusal}"),
        }))
    }

    pub(super) fn journal() -> Vec<String> {
        Vec::new()
    }

    pub(super) fn list(_: &Args) -> Result<Vec<Listing>> {
        Err(Error::Invalid(MISSING.into()))
    }

    pub(super) fn probe(_: &Args) -> Result<Vec<Description>> {
        Err(Error::Invalid(MISSING.into()))
    }
}

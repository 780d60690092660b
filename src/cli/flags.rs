//! The flags that commands share. Each one sets a key of the flowgraph.

use crate::capture::Claims;
use crate::flowgraph::Flowgraph;
use crate::{Error, Result};
use clap::Args;
use std::path::PathBuf;
use toml::Value;

/// Dotted keys and their values, in the order in which they apply.
pub(super) type Overrides = Vec<(String, Value)>;

/// Declares flags that take a value, each with the key that it sets.
macro_rules! flags {
    ($(#[$doc:meta])* $group:ident, $heading:literal {
        $($(#[$help:meta])* $flag:ident $value:literal => $key:literal,)*
    }) => {
        $(#[$doc])*
        #[derive(Debug, Default, clap::Args)]
        #[command(next_help_heading = $heading, about = None, long_about = None)]
        pub(super) struct $group {$(
            $(#[$help])*
            #[arg(id = $key, long = $crate::cli::flags::long_name(stringify!($flag)))]
            #[arg(value_name = $value, allow_hyphen_values = true)]
            pub $flag: Option<String>,
        )*}

        impl $group {
            pub fn overrides(&self) -> $crate::cli::flags::Overrides {
                let given = [$(($key, &self.$flag)),*].into_iter();
                given.filter_map(|(key, value)| Some((key.to_string(), value.as_deref()?.into()))).collect()
            }
        }
    };
}
pub(super) use flags;

pub(super) fn long_name(field: &str) -> &'static str {
    field.replace('_', "-").leak()
}

flags!(SchemeFlags, "Scheme" {
    /// plain, thp, ostbc, mu-thp, mu-zf, mu-rzf, ..., or on the link auto; a wrong name lists them all
    scheme "NAME" => "link.scheme",
    /// Transmit antennas
    tx_antennas "N" => "link.tx_antennas",
    /// Receive antennas of each user
    rx_antennas "N" => "link.rx_antennas",
    /// Users; more than one chooses mu-thp, unless a scheme is named
    users "N" => "link.users",
    /// 2, 4, 16, 64, 256 or 1024, or a name such as qpsk or 16qam
    qam "POINTS" => "link.qam",
    /// The convolutional code of 802.11a, or LDPC [default: ldpc under --adapt, else conv]
    code "conv|ldpc" => "link.code",
    /// 1/2, 2/3, 3/4 or 5/6, and more under LDPC; or a decimal such as 0.5
    code_rate "RATE" => "link.code_rate",
    /// The order of layers or users
    ordering "natural|sorted" => "link.ordering",
    /// What mu-thp minimises
    criterion "zf|mmse|robust" => "link.criterion",
    /// The space-time code
    block_code "alamouti|1/2|3/4" => "link.block_code",
    /// Whether the receiver removes the carrier offset before the FFT
    cfo_correction "on|off" => "link.cfo_correction",
    /// Subcarriers, from 64 to 2048
    fft_size "N" => "ofdm.fft_size",
    /// Samples per second, such as 20e6 or 20M
    sample_rate "HZ" => "ofdm.sample_rate_hz",
});

flags!(ChannelFlags, "Simulated channel" {
    /// awgn, flat, vehicular-b, typical-urban or exponential
    channel "PROFILE" => "channel.profile",
    /// Carrier offset in subcarrier spacings, or with a unit as in 1kHz: one value, or one per receive antenna
    cfo "SPACINGS" => "channel.cfo",
    /// The largest Doppler shift
    doppler "HZ" => "channel.doppler_hz",
    /// Sample clock error
    clock_ppm "PPM" => "channel.clock_ppm",
    /// Transmit antenna spacing, which sets their correlation
    tx_spacing "WAVELENGTHS" => "channel.tx_spacing",
    /// The radios' faults: none, or typical laboratory radios'; single keys override it [default: none]
    impairments "none|typical" => "channel.impairments",
    /// Which random draw
    seed "N" => "run.seed",
});

flags!(RadioFlags, "Radio" {
    /// A hardware profile: b200, b210, n210, x310, n310, x410, limesdr-usb, limesdr-mini, generic, or a file
    hardware "NAME|FILE" => "radio.hardware",
    /// Centre frequency, such as 2.45GHz
    frequency "HZ" => "radio.frequency_hz",
    /// Transmit gain
    tx_gain "DB" => "radio.tx_gain_db",
    /// Receive gain, or auto to find one before the link starts
    rx_gain "DB|auto" => "radio.rx_gain_db",
});

#[derive(Debug, Args)]
pub(super) struct FlowgraphFlags {
    /// A TOML file, or the name of a shipped flowgraph; flags override it
    pub flowgraph: Option<PathBuf>,
    /// Sets any key of the flowgraph, such as link.frame_symbols=40
    #[arg(long, value_name = "TABLE.KEY=VALUE")]
    pub set: Vec<String>,
}

impl FlowgraphFlags {
    /// The flowgraph, with the flags of a command and then `--set` applied.
    pub fn load(&self, flags: impl IntoIterator<Item = Overrides>) -> Result<Flowgraph> {
        let overrides: Overrides = flags.into_iter().flatten().chain(assignments(&self.set)?).collect();
        Flowgraph::load_with(self.flowgraph.as_deref(), &overrides)
    }

    pub fn claim(&self, claims: Claims) -> Claims {
        claims.reads(&self.flowgraph, "the flowgraph")
    }
}

/// The overrides of `--set`.
pub(super) fn assignments(given: &[String]) -> Result<Overrides> {
    let parse = |assignment: &String| {
        let (key, text) = assignment
            .split_once('=')
            .ok_or_else(|| Error::Invalid(format!("--set {assignment}: expected TABLE.KEY=VALUE")))?;
        let as_toml = text.starts_with(['[', '{', '"', '\'']).then(|| text.parse().ok()).flatten();
        Ok((key.trim().into(), as_toml.unwrap_or_else(|| text.trim().into())))
    };
    given.iter().map(parse).collect()
}

/// The override of a flag that takes no value.
pub(super) fn switch(key: &str, is_given: bool) -> Overrides {
    if is_given { vec![(key.into(), true.into())] } else { Vec::new() }
}

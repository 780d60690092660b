//! The flags that say how to read a recording.

use super::flags::Overrides;
use crate::capture::{Format, ReadOptions, Reader};
use crate::flowgraph::Flowgraph;
use crate::quantity;
use std::path::Path;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Reading", about = None, long_about = None)]
pub(super) struct InputFlags {
    /// The format of the samples, in place of what the header or the name says: cf32, cf64, cs16, cs8, cu8, ...
    #[arg(long)]
    format: Option<Format>,
    /// The rate at which the file was recorded, such as 20e6 or 20M
    #[arg(long, value_name = "HZ", value_parser = hertz, allow_hyphen_values = true)]
    sample_rate: Option<f64>,
    /// How many channels the file interleaves
    #[arg(long, value_name = "N")]
    channels: Option<usize>,
    /// Reads each pair of real channels as I and Q
    #[arg(long)]
    real_as_iq: bool,
    /// Which recording of an archive or collection, or which array of a MATLAB or NumPy file
    #[arg(long, value_name = "NAME")]
    recording: Option<String>,
    /// Exchanges I and Q, which mirrors the spectrum
    #[arg(long)]
    swap_iq: bool,
    /// Moves the spectrum up, or down if negative
    #[arg(long, alias = "shift", value_name = "HZ", value_parser = hertz, allow_hyphen_values = true)]
    frequency_shift: Option<f64>,
    /// Checks the recording's SHA-512 first
    #[arg(long)]
    verify: bool,
}

impl InputFlags {
    pub fn options(&self) -> ReadOptions {
        ReadOptions {
            format: self.format,
            sample_rate_hz: self.sample_rate,
            channels: self.channels,
            real_as_iq: self.real_as_iq,
            swap_iq: self.swap_iq,
            frequency_shift_hz: self.frequency_shift.unwrap_or(0.0),
            resample_to_hz: None,
            recording: self.recording.clone(),
            verify_checksum: self.verify,
        }
    }
}

/// Opens a recording, and says what was taken from where.
pub(super) fn open(path: &Path, options: &ReadOptions) -> crate::Result<Reader> {
    let reader = Reader::open(path, options)?;
    reader.provenance().inspect(|provenance| tracing::info!("reading {provenance}"));
    Ok(reader)
}

/// The air interface that a recording was made with, if it says.
pub(super) fn recorded_settings(reader: &Reader) -> Option<Overrides> {
    let settings = Flowgraph::air_interface(reader.metadata().flowgraph()?);
    settings.inspect_err(|cause| tracing::warn!("the recording's flowgraph is ignored: {cause}")).ok()
}

fn hertz(text: &str) -> Result<f64, String> {
    quantity::parse(text, "hz")
}

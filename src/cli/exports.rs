//! What `decode` writes besides its results.

use crate::Result;
use crate::capture::Claims;
use crate::offline::{ExportPaths, Exports, Found, Payloads, RecordingDecoder};
use crate::view::Report;
use std::path::{Path, PathBuf};

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Exports", about = None, long_about = None)]
pub(super) struct ExportFlags {
    /// Writes the payload; - is a pipe. With several users, put {user} in the name
    #[arg(long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Writes a page with the spectrum, constellations, channel and losses
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Writes a table of the frames
    #[arg(long, value_name = "FILE.csv")]
    csv: Option<PathBuf>,
    /// Writes frames × receive antennas × transmit antennas × data subcarriers
    #[arg(long, value_name = "FILE.npy")]
    channel_estimates: Option<PathBuf>,
    /// Writes the equalised symbols, before the modulo
    #[arg(long, value_name = "FILE.npy")]
    symbols: Option<PathBuf>,
    /// Writes the same symbols after the modulo
    #[arg(long, value_name = "FILE.npy")]
    folded_symbols: Option<PathBuf>,
    /// Writes the 802.11 frames for Wireshark
    #[arg(long, value_name = "FILE.pcap")]
    pcap: Option<PathBuf>,
    /// Overwrites files that exist
    #[arg(long)]
    force: bool,
}

pub(super) struct Outputs {
    pub exports: Exports,
    pub report: Option<Report>,
    pub payloads: Payloads,
    pub has_exports: bool,
}

impl Outputs {
    pub fn create(flags: &ExportFlags, read: Claims, decoder: &mut RecordingDecoder) -> Result<Self> {
        let ExportFlags { output, report, csv, channel_estimates, symbols, folded_symbols, pcap, force } =
            flags;
        let audience = decoder.audience();
        let exports = [report, csv, channel_estimates, symbols, folded_symbols, pcap].map(Option::as_deref);
        let exports: Vec<_> = exports.into_iter().flatten().collect();
        read.writes(&exports, *force)
            // As on the link, the payload needs no --force.
            .writes(output.iter().flat_map(|name| Payloads::files(name, audience)), true)
            .check()?;

        let paths = ExportPaths {
            csv: csv.clone(),
            estimates: channel_estimates.clone(),
            symbols: symbols.clone(),
            folded_symbols: folded_symbols.clone(),
            pcap: pcap.clone(),
        };
        Ok(Self {
            exports: Exports::create(&paths, decoder, *force)?,
            report: report.as_ref().map(|path| Report::create(path, decoder, *force)).transpose()?,
            payloads: Payloads::create(output.as_deref(), audience)?,
            has_exports: !exports.is_empty(),
        })
    }

    pub fn push(&mut self, found: &Found) -> Result<()> {
        self.report.iter_mut().for_each(|report| report.add_frame(found));
        self.payloads.push(found.frame);
        self.exports.push(found)
    }

    pub fn finish(self, recording: &Path, decoder: &RecordingDecoder) -> Result<()> {
        let name = recording.file_name().unwrap_or_default().to_string_lossy();
        let reported = self.report.map_or(Ok(()), |report| report.finish(&name, decoder));
        self.exports.finish().and(reported).and(self.payloads.finish())
    }
}

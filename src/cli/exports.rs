//! What `decode` writes besides its results.

use super::Console;
use crate::capture::{Claims, Receipt};
use crate::offline::{ExportPaths, Exports, Found, Payloads, RecordingDecoder};
use crate::view::Report;
use crate::{Error, Result};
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
    /// The exports that are written as the frames come.
    streamed: Receipt,
}

impl Outputs {
    pub fn create(
        flags: &ExportFlags,
        read: Claims,
        decoder: &mut RecordingDecoder,
        console: &mut Console,
    ) -> Result<Self> {
        let ExportFlags { output, report, csv, channel_estimates, symbols, folded_symbols, pcap, force } =
            flags;
        let audience = decoder.audience();
        let exports = [report, csv, channel_estimates, symbols, folded_symbols, pcap].map(Option::as_deref);
        let exports: Vec<_> = exports.into_iter().flatten().collect();
        let payload_files: Vec<_> = output.iter().flat_map(|name| Payloads::files(name, audience)).collect();
        // As on the link, the payload needs no --force.
        console.claim(&read.writes(&exports, *force).writes(&payload_files, true))?;
        console.has_files = !exports.is_empty() || !payload_files.is_empty();
        let streamed = Claims::default().writes(&exports[usize::from(report.is_some())..], true).receipt();

        let paths = ExportPaths {
            csv: csv.clone(),
            estimates: channel_estimates.clone(),
            symbols: symbols.clone(),
            folded_symbols: folded_symbols.clone(),
            pcap: pcap.clone(),
        };
        Ok(Self {
            report: report.as_ref().map(|path| Report::create(path, decoder)).transpose()?,
            exports: Exports::create(&paths, decoder, *force).inspect_err(|_| discard(&streamed))?,
            payloads: Payloads::create(output.as_deref(), audience).inspect_err(|_| discard(&streamed))?,
            has_exports: !exports.is_empty(),
            streamed,
        })
    }

    pub fn push(&mut self, found: &Found) -> Result<()> {
        self.report.iter_mut().for_each(|report| report.add_frame(found));
        self.payloads.push(found.frame);
        self.exports.push(found)
    }

    /// Completes every file. `outcome` is how the decoding ended.
    pub fn finish(
        self,
        outcome: Result<()>,
        recording: &Path,
        decoder: &RecordingDecoder,
        advice: Option<&str>,
    ) -> Result<()> {
        let name = recording.file_name().unwrap_or_default().to_string_lossy();
        let reported = self.report.map_or(Ok(()), |report| report.finish(&name, decoder, advice));
        let written = outcome.and(self.exports.finish()).and(reported);
        // After a fault of the disk, a file can be decoded again, but a pipe cannot.
        if matches!(written, Err(Error::Failed(_))) && !is_pipe(recording) {
            discard(&self.streamed);
        }
        written.and(self.payloads.finish())
    }
}

pub(super) fn is_pipe(recording: &Path) -> bool {
    recording == Path::new("-")
        || recording.metadata().is_ok_and(|status| !status.is_file() && !status.is_dir())
}

/// Removes exports that could not be completed, which would be in the way of the next attempt.
fn discard(exports: &Receipt) {
    exports.written().for_each(|path| drop(std::fs::remove_file(path)));
}

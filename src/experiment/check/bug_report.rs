//! One file that says enough about a bench to debug it from afar: a zip archive with the findings,
//! the flowgraph, and a SigMF recording from each receiving radio.

use super::Report;
use super::ear::Recording;
use crate::pipeline::Plan;
use crate::radio::device::{self, ReadBack};
use crate::simd::Isa;
use crate::{Error, Result};
use serde_json::{Value, json};
use std::io::{Cursor, Write};
use std::path::Path;
use zip::write::{SimpleFileOptions, ZipWriter};

/// Of `check.json`.
const VERSION: u32 = 1;

impl Report {
    pub fn save(&self, plan: &Plan, path: &Path) -> Result<()> {
        let written = self.archive(plan).and_then(|bytes| std::fs::write(path, bytes));
        written.map_err(|cause| Error::Failed(format!("cannot write {}: {cause}", path.display())))
    }

    fn archive(&self, plan: &Plan) -> std::io::Result<Vec<u8>> {
        let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
        let mut add = |name: &str, bytes: &[u8]| {
            zip.start_file(name, SimpleFileOptions::default())?;
            zip.write_all(bytes)
        };
        add("check.json", &serde_json::to_vec_pretty(&self.summary())?)?;
        add("flowgraph.toml", plan.flowgraph.as_deref().unwrap_or_default().as_bytes())?;
        for (index, (recording, radio)) in self.recordings.iter().zip(&self.receivers).enumerate() {
            if !recording.samples.is_empty() {
                let axes = recording.samples.iter().flat_map(|sample| [sample.re, sample.im]);
                add(
                    &format!("rx{index}.sigmf-meta"),
                    &serde_json::to_vec_pretty(&metadata(recording, radio))?,
                )?;
                add(&format!("rx{index}.sigmf-data"), &axes.flat_map(f32::to_le_bytes).collect::<Vec<_>>())?;
            }
        }
        Ok(zip.finish()?.into_inner())
    }

    fn summary(&self) -> Value {
        let kernel = std::fs::read_to_string("/proc/sys/kernel/osrelease").ok();
        json!({
            "version": VERSION,
            "thp_sdr": env!("CARGO_PKG_VERSION"),
            "time": humantime::format_rfc3339_seconds(std::time::SystemTime::now()).to_string(),
            "host": {
                "os": std::env::consts::OS,
                "kernel": kernel.as_deref().map(str::trim),
                "architecture": std::env::consts::ARCH,
                "simd": Isa::active(),
            },
            "findings": self.findings,
            "flags": self.flags,
            "transmitters": self.transmitters,
            "receivers": self.receivers,
            "driver_log": device::journal(),
        })
    }
}

fn metadata(recording: &Recording, radio: &ReadBack) -> Value {
    json!({
        "global": {
            "core:version": "1.2.0",
            "core:datatype": "cf32_le",
            "core:sample_rate": radio.sample_rate_hz,
            "core:num_channels": recording.channels,
            "core:hw": radio.to_string(),
        },
        "captures": [{"core:sample_start": 0, "core:frequency": radio.frequency_hz}],
        "annotations": [],
    })
}

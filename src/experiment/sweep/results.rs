//! Files of points, a line of JSON each: to resume from, and to merge.
//!
//! Lines are only ever added, so a crash loses nothing but the last. Of the lines for one point
//! and shard, that with the most draws counts.

use super::Point;
use super::point::VERSION;
use crate::error::require;
use crate::{Error, Result, text};
use std::fs::{File, TryLockError};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

const MAX_FILE_BYTES: u64 = 256 << 20;
/// How each of our lines starts.
const OPENING: &str = "{\"snr_db\":";

/// Reads the points in a file; `-` is standard input.
pub(crate) fn read_points(path: &Path) -> Result<Vec<Point>> {
    let text = match path.to_str() {
        Some("-") => {
            text::read_from(std::io::stdin(), MAX_FILE_BYTES).map_err(|cause| Error::bad_file(path, cause))?
        }
        _ => text::read(path, MAX_FILE_BYTES)?,
    };
    parse(without_torn_line(&text)).map_err(|cause| Error::bad_file(path, cause))
}

/// Leaves out a last line that a crash cut short.
fn without_torn_line(text: &str) -> &str {
    let (whole, last) = text.split_at(text.rfind('\n').map_or(0, |end| end + 1));
    let is_ours = last.starts_with(OPENING) || OPENING.starts_with(last);
    if is_ours && serde_json::from_str::<serde_json::Value>(last).is_err() { whole } else { text }
}

pub(crate) fn parse(text: &str) -> std::result::Result<Vec<Point>, String> {
    let lines = (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty());
    let point = |line: &str| {
        let value: serde_json::Value = serde_json::from_str(line).map_err(|_| "it is not JSON")?;
        if let Some(version) = value["version"].as_u64().filter(|&version| version != u64::from(VERSION)) {
            return Err(format!("it has version {version}, but this release reads version {VERSION}"));
        }
        let mut point: Point = serde_json::from_value(value).map_err(|cause| cause.to_string())?;
        let tally = point.tally;
        if tally.errors > tally.bits || tally.draws > tally.bits || tally.squared_errors < tally.errors as f64
        {
            return Err("its counts contradict each other".into());
        }
        point.add(&Default::default());
        Ok(point)
    };
    lines
        .map(|(number, line)| {
            point(line).map_err(|cause| format!("line {number} is no result of `ber`: {cause}"))
        })
        .collect()
}

/// The file that a running sweep keeps its points in.
pub(crate) struct Journal {
    path: PathBuf,
    file: File,
    earlier: Vec<Point>,
}

impl Journal {
    /// Opens or creates the file, and keeps other sweeps out of it.
    pub fn open(path: &Path) -> Result<Self> {
        let bad = |cause: &dyn std::fmt::Display| Error::bad_file(path, cause);
        require!(
            path.metadata().map_or(true, |status| status.is_file()),
            "{}: results need a plain file",
            path.display()
        );
        let mut file =
            File::options().read(true).append(true).create(true).open(path).map_err(|cause| bad(&cause))?;
        // Some cluster file systems have no locks, which is no reason to refuse.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(bad(&"another sweep is writing to it; give each shard its own file"));
        }
        let mut bytes = Vec::new();
        (&file).take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes).map_err(|cause| bad(&cause))?;
        require!(
            bytes.len() as u64 <= MAX_FILE_BYTES,
            "{}: larger than the limit of {MAX_FILE_BYTES} bytes",
            path.display()
        );
        let text = String::from_utf8_lossy(&bytes);
        let whole = without_torn_line(&text);
        let earlier = parse(whole).map_err(|cause| bad(&cause))?;
        if whole.len() < text.len() {
            let end = bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
            file.set_len(end as u64).map_err(|cause| bad(&cause))?;
        } else if !text.is_empty() && !text.ends_with('\n') {
            file.write_all(b"\n").map_err(|cause| bad(&cause))?;
        }
        Ok(Self { path: path.into(), file, earlier })
    }

    /// Whether an earlier run left anything.
    pub fn is_resumed(&self) -> bool {
        !self.earlier.is_empty()
    }

    /// Gives an empty point the draws that an earlier run made for it.
    pub fn resume(&self, point: &mut Point) -> Result<()> {
        let curve = || self.earlier.iter().filter(|earlier| earlier.curve == point.curve);
        if let Some(difference) = curve().find_map(|earlier| earlier.difference(point)) {
            return Err(Error::bad_file(
                &self.path,
                format!("it is from another sweep than this: {difference}"),
            ));
        }
        let lines = curve().filter(|earlier| (earlier.snr_db, earlier.shard) == (point.snr_db, point.shard));
        if let Some(furthest) = lines.max_by_key(|earlier| earlier.tally.draws) {
            *point = furthest.clone();
        }
        Ok(())
    }

    pub fn record(&mut self, point: &Point) -> Result<()> {
        let line =
            serde_json::to_string(point).map_err(|cause| Error::failed_file(&self.path, cause))? + "\n";
        self.file.write_all(line.as_bytes()).map_err(|cause| Error::failed_file(&self.path, cause))
    }
}

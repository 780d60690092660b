//! The metadata file of a recording in progress, which is valid SigMF at every instant.
//!
//! Its list of captures ends in blank slots. A new capture overwrites one: that write needs no disk
//! space and lies within one page, so neither a full disk nor a kill can tear it. Any larger change
//! is a new file, renamed over the old.

use super::annotations::Spool;
use super::metadata::{MAX_CAPTURES, MAX_ITEM_BYTES, Object, THP_VERSION};
use crate::capture::WriteOptions;
use crate::capture::captures::LAST_DATE;
use crate::capture::output::create_scratch;
use serde_json::{Value, json};
use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

const SIGMF_VERSION: &str = "1.2.5";
/// Holds the longest capture, and divides the size of a page.
const SLOT_BYTES: u64 = 256;
/// Keeps the blanks under the reader's limit for one entry.
const MAX_SLOTS: u64 = MAX_ITEM_BYTES / SLOT_BYTES / 2;
const MAX_GLOBAL_BYTES: usize = MAX_ITEM_BYTES as usize * 3 / 4;

/// Samples that follow each other in the file and in time.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Run {
    pub file_start: u64,
    pub time: i64,
    /// How many of the samples missing before it were received, but not written in time.
    pub dropped: u64,
}

pub(crate) struct Sidecar {
    pub path: PathBuf,
    pub runs: Vec<Run>,
    global: Object,
    sample_rate_hz: f64,
    frequency_hz: Option<f64>,
    start_time: Option<SystemTime>,
    /// The file as it stands, and its blank slots.
    current: Option<(File, Range<u64>)>,
}

impl Sidecar {
    /// Writes nothing yet.
    pub fn new(path: PathBuf, options: &WriteOptions) -> io::Result<Self> {
        let gains = |gains_db: &[f64]| (!gains_db.is_empty()).then(|| json!(gains_db));
        let global = present(json!({
            "core:version": SIGMF_VERSION,
            "core:datatype": options.format.to_string(),
            "core:sample_rate": options.sample_rate_hz,
            "core:num_channels": options.channels,
            "core:recorder": concat!(env!("CARGO_PKG_NAME"), " ", env!("CARGO_PKG_VERSION")),
            "core:hw": options.hardware,
            "core:extensions": [{"name": "thp", "version": THP_VERSION, "optional": true}],
            "thp:rx_gain_db": gains(&options.rx_gain_db),
            "thp:tx_gain_db": gains(&options.tx_gain_db),
            "thp:flowgraph": options.flowgraph,
        }));
        if serde_json::to_vec(&global)?.len() > MAX_GLOBAL_BYTES {
            return Err(io::Error::other(format!(
                "the flowgraph is over the limit of {MAX_GLOBAL_BYTES} bytes"
            )));
        }
        let &WriteOptions { sample_rate_hz, frequency_hz, start_time, .. } = options;
        Ok(Self { path, runs: Vec::new(), global, sample_rate_hz, frequency_hz, start_time, current: None })
    }

    /// Records a run. Call it before writing its samples, so that they never lie in the wrong one.
    pub fn add(&mut self, run: Run) -> io::Result<()> {
        if self.runs.len() == MAX_CAPTURES {
            return Err(io::Error::other(format!(
                "the recording has reached the limit of {MAX_CAPTURES} gaps"
            )));
        }
        self.start_time.get_or_insert_with(SystemTime::now);
        self.runs.push(run);
        let capture = self.capture(self.runs.len() - 1);
        match &mut self.current {
            Some((file, blank)) if !blank.is_empty() => {
                debug_assert!(capture.len() as u64 <= SLOT_BYTES);
                file.seek(SeekFrom::Start(blank.start))?;
                blank.start += SLOT_BYTES;
                file.write_all(capture.as_bytes())
            }
            _ => self.save(),
        }
    }

    /// Writes the file anew, with blank slots and no annotations.
    pub fn save(&mut self) -> io::Result<()> {
        self.current = Some(self.replace(|out| {
            let position = out.stream_position()?;
            let start = position.next_multiple_of(SLOT_BYTES);
            let end = start + (self.runs.len() as u64).clamp(16, MAX_SLOTS) * SLOT_BYTES;
            out.write_all(&vec![b' '; (end - position) as usize])?;
            out.write_all(b"\n],\n\"annotations\": []\n}\n")?;
            Ok(start..end)
        })?);
        Ok(())
    }

    /// Writes the final file for `length` samples, and counts its annotations.
    pub fn finish(mut self, length: u64, totals: Value, annotations: Spool) -> io::Result<u64> {
        self.global.extend(present(totals));
        let (_, count) = self.replace(|out| {
            out.write_all(b"\n],\n\"annotations\": [")?;
            let count = annotations.write_list(out, |time| self.samples_before(time, length))?;
            out.write_all(b"\n]\n}\n")?;
            out.flush()?;
            out.get_ref().sync_data()?;
            Ok(count)
        })?;
        Ok(count)
    }

    /// How many of the file's `length` samples came before `time`.
    fn samples_before(&self, time: i64, length: u64) -> u64 {
        let (before, after) = self.runs.split_at(self.runs.partition_point(|run| run.time <= time));
        let end = after.first().map_or(length, |next| next.file_start);
        before.last().map_or(0, |run| run.file_start.saturating_add(time.abs_diff(run.time)).min(end))
    }

    /// Writes everything up to the last capture, then `rest`, and puts the result in place.
    fn replace<T>(&self, rest: impl FnOnce(&mut BufWriter<File>) -> io::Result<T>) -> io::Result<(File, T)> {
        let (file, name) = create_scratch(&self.path)?;
        let write = || {
            let mut out = BufWriter::new(file);
            write!(out, "{{\n\"global\": {},\n\"captures\": [", serde_json::to_string_pretty(&self.global)?)?;
            (0..self.runs.len()).try_for_each(|index| out.write_all(self.capture(index).as_bytes()))?;
            let result = rest(&mut out)?;
            let file = out.into_inner()?;
            fs::rename(&name, &self.path)?;
            Ok((file, result))
        };
        write().inspect_err(|_| drop(fs::remove_file(&name)))
    }

    /// One item of the list of captures, with the separator before it.
    fn capture(&self, index: usize) -> String {
        let run = self.runs[index];
        let global_index = run.time.abs_diff(self.runs[0].time);
        let capture = present(json!({
            "core:sample_start": run.file_start,
            "core:global_index": global_index,
            "core:frequency": self.frequency_hz,
            "core:datetime": self.date(global_index),
            "thp:radio_time": (index == 0).then_some(run.time),
            "thp:dropped_samples": (run.dropped > 0).then_some(run.dropped),
        }));
        format!("{}\n{}", if index == 0 { "" } else { "," }, Value::Object(capture))
    }

    fn date(&self, global_index: u64) -> Option<String> {
        let elapsed = Duration::try_from_secs_f64(global_index as f64 / self.sample_rate_hz).ok()?;
        let date = self.start_time?.checked_add(elapsed)?;
        let printable = date.duration_since(SystemTime::UNIX_EPOCH).ok()? < LAST_DATE;
        printable.then(|| humantime::format_rfc3339_micros(date).to_string())
    }
}

/// The members of an object that are not null, which SigMF does not allow.
fn present(object: Value) -> Object {
    let Value::Object(mut members) = object else { return Object::new() };
    members.retain(|_, value| !value.is_null());
    members
}

//! Frame annotations, sorted and kept on disk until the recording ends.

use super::metadata::MAX_METADATA_BYTES;
use crate::capture::output::create_scratch;
use serde::Serialize;
use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};
use std::ops::Range;
use std::path::Path;

/// SigMF wants annotations in order. One may come after this many that start later.
const REORDER_WINDOW: usize = 4096;
const MAX_ANNOTATION_BYTES: usize = 1024;
/// What the position and length of an annotation add to its text, at most.
const PLACE_BYTES: u64 = 96;
/// Leaves room for the captures in metadata that the reader accepts.
const MAX_TOTAL_BYTES: u64 = MAX_METADATA_BYTES - (512 << 20);

/// What the receiver made of one frame. Values that are absent or not finite are left out.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Annotation {
    /// The first sample, on the clock of [`Writer::write`](crate::capture::Writer::write).
    #[serde(skip)]
    pub time: i64,
    /// The length in samples.
    #[serde(skip)]
    pub count: u64,
    /// The kind of frame, in about 20 characters.
    #[serde(rename = "core:label")]
    pub label: Cow<'static, str>,
    /// Whether the payload passed its check.
    #[serde(rename = "thp:crc_ok", skip_serializing_if = "Option::is_none")]
    pub crc_ok: Option<bool>,
    /// The length of the payload.
    #[serde(rename = "thp:length_bytes", skip_serializing_if = "Option::is_none")]
    pub length_bytes: Option<u64>,
    /// The sequence number in the header.
    #[serde(rename = "thp:sequence", skip_serializing_if = "Option::is_none")]
    pub sequence: Option<u64>,
    /// Which user received it, from 0.
    #[serde(rename = "thp:user", skip_serializing_if = "Option::is_none")]
    pub user: Option<usize>,
    /// The estimated carrier offset.
    #[serde(rename = "thp:cfo_hz", skip_serializing_if = "is_unknown")]
    pub cfo_hz: Option<f32>,
    /// The estimated signal-to-noise ratio.
    #[serde(rename = "thp:snr_db", skip_serializing_if = "is_unknown")]
    pub snr_db: Option<f32>,
}

impl Annotation {
    /// Marks `count` samples from `time`.
    pub fn new(time: i64, count: u64, label: impl Into<Cow<'static, str>>) -> Self {
        Self { time, count, label: label.into(), ..Self::default() }
    }
}

fn is_unknown(value: &Option<f32>) -> bool {
    !value.is_some_and(f32::is_finite)
}

/// Holds radio times: where a frame lies in the file is known only once its samples are written.
pub(crate) struct Spool {
    /// A line for each annotation: start, end and JSON.
    file: BufWriter<File>,
    window: BinaryHeap<Reverse<(i64, i64, String)>>,
    /// The start of the last one in `file`.
    spooled_until: i64,
    size_bytes: u64,
    /// How many were given, kept or not.
    pub offered: u64,
}

impl Spool {
    pub fn beside(path: &Path) -> io::Result<Self> {
        let (file, name) = create_scratch(path)?;
        // With no name, it goes when the process does.
        fs::remove_file(name)?;
        let (file, window) = (BufWriter::new(file), BinaryHeap::new());
        Ok(Self { file, window, spooled_until: i64::MIN, size_bytes: 0, offered: 0 })
    }

    /// Keeps an annotation unless it is too late, too long or one too many.
    pub fn add(&mut self, annotation: &Annotation) -> io::Result<()> {
        self.offered += 1;
        let json = serde_json::to_string(annotation)?;
        let size_bytes = self.size_bytes + PLACE_BYTES + json.len() as u64;
        let (start, end) = (annotation.time, annotation.time.saturating_add_unsigned(annotation.count));
        if start >= self.spooled_until && json.len() <= MAX_ANNOTATION_BYTES && size_bytes <= MAX_TOTAL_BYTES
        {
            self.size_bytes = size_bytes;
            self.window.push(Reverse((start, end, json)));
        }
        self.spill(REORDER_WINDOW)
    }

    fn spill(&mut self, keep: usize) -> io::Result<()> {
        while self.window.len() > keep
            && let Some(Reverse((start, end, json))) = self.window.pop()
        {
            writeln!(self.file, "{start} {end} {json}")?;
            self.spooled_until = start;
        }
        Ok(())
    }

    /// Writes the items of a JSON list, and counts them. `place` turns times into file positions.
    pub fn write_list(mut self, out: &mut impl Write, place: impl Fn(i64) -> u64) -> io::Result<u64> {
        self.spill(0)?;
        let mut file = self.file.into_inner()?;
        file.rewind()?;
        let mut count = 0;
        for line in BufReader::new(file).lines() {
            let line = line?;
            let (times, members) = split(&line).ok_or(io::ErrorKind::InvalidData)?;
            let (start, end) = (place(times.start), place(times.end));
            if start < end {
                let (comma, length) = (if count == 0 { "" } else { "," }, end - start);
                write!(
                    out,
                    "{comma}\n{{\"core:sample_start\":{start},\"core:sample_count\":{length},{members}"
                )?;
                count += 1;
            }
        }
        Ok(count)
    }
}

/// The times of a spooled line, and its JSON after the opening brace.
fn split(line: &str) -> Option<(Range<i64>, &str)> {
    let (times, members) = line.split_once(" {")?;
    let (start, end) = times.split_once(' ')?;
    Some((start.parse().ok()?..end.parse().ok()?, members))
}

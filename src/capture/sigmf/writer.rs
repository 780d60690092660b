//! Writing a SigMF recording.

use super::annotations::Spool;
use super::encode::Encoder;
use super::metadata::MAX_INDEX;
use super::sidecar::{Run, Sidecar};
use super::{DATA, META, hex};
use crate::capture::output::{create_file, refusal, refuse_existing, with_suffix};
use crate::capture::reader::SAMPLE_RATES_HZ;
use crate::capture::{Annotation, Format, MAX_CHANNELS, strip_suffix};
use crate::error::{require, require_within};
use crate::{Error, Result, Sample};
use serde_json::json;
use sha2::{Digest, Sha512};
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// How to store a recording, and what its metadata says.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct WriteOptions {
    /// [`Format::CF32`], the default, or [`Format::CI16`].
    pub format: Format,
    /// Samples a second on each channel.
    pub sample_rate_hz: f64,
    /// How many channels the file interleaves.
    pub channels: usize,
    /// The radio frequency at the centre.
    pub frequency_hz: Option<f64>,
    /// The receive gain: none if unknown, one for all channels, or one for each.
    pub rx_gain_db: Vec<f64>,
    /// The transmit gain, likewise.
    pub tx_gain_db: Vec<f64>,
    /// The radio, in words.
    pub hardware: Option<String>,
    /// The flowgraph of the run, as TOML.
    pub flowgraph: Option<String>,
    /// When the first sample was received; if not given, when it is written.
    pub start_time: Option<SystemTime>,
    /// Replaces files that exist.
    pub force: bool,
}

impl WriteOptions {
    /// Options for cf32, with nothing else known.
    pub fn new(sample_rate_hz: f64, channels: usize) -> Self {
        Self {
            format: Format::CF32,
            sample_rate_hz,
            channels,
            frequency_hz: None,
            rx_gain_db: Vec::new(),
            tx_gain_db: Vec::new(),
            hardware: None,
            flowgraph: None,
            start_time: None,
            force: false,
        }
    }

    fn check(&self) -> Result<()> {
        let format = self.format;
        require!(
            [Format::CF32, Format::CI16].contains(&format),
            "cannot record as {format}; use cf32 or ci16"
        );
        require_within("the recording's sample rate", self.sample_rate_hz, SAMPLE_RATES_HZ)?;
        require_within("the recording's number of channels", self.channels, 1..=MAX_CHANNELS)?;
        require_within("the recording's frequency", self.frequency_hz.unwrap_or(0.0), -1e12..=1e12)?;
        let mut gains_db = self.rx_gain_db.iter().chain(&self.tx_gain_db);
        require!(gains_db.all(|gain_db| gain_db.is_finite()), "a gain of the recording is not a number");
        Ok(())
    }
}

/// What went into a recording, and what did not. Samples are counted per channel.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Written {
    /// Samples in the file.
    pub samples: u64,
    /// Jumps in time, whatever their cause.
    pub gaps: u64,
    /// Samples that were received, but lost because the disk was too slow.
    pub dropped_samples: u64,
    /// I and Q values beyond the range of ci16, NaN included.
    pub clipped_values: u64,
    /// Annotations in the file.
    pub annotations: u64,
    /// Annotations left out: over a limit, or with none of their samples in the file.
    pub dropped_annotations: u64,
}

/// Writes a SigMF recording. Its samples and gaps can be read at any instant, however the process
/// ends; [`finish`](Self::finish) adds the annotations and the checksum.
///
/// ```no_run
/// use thp_sdr::{Sample, capture::{WriteOptions, Writer}};
///
/// let mut writer = Writer::create("run", &WriteOptions::new(20e6, 1))?;
/// writer.write(0, &[&[Sample::ONE; 1000]])?;
/// writer.finish()?;
/// # Ok::<(), thp_sdr::Error>(())
/// ```
pub struct Writer {
    path: PathBuf,
    data: File,
    sidecar: Sidecar,
    annotations: Spool,
    encoder: Encoder,
    hash: Sha512,
    size_bytes: u64,
    sample_rate_hz: f64,
    /// The time that would continue the present run.
    next_time: Option<i64>,
    /// Samples dropped since that run ended.
    dropped: u64,
    written: Written,
    /// After a failure of the disk, nothing more is taken.
    health: Result<()>,
}

impl Writer {
    /// Creates `PATH.sigmf-data` and `PATH.sigmf-meta`. `path` may already end in either.
    pub fn create(path: impl AsRef<Path>, options: &WriteOptions) -> Result<Self> {
        options.check()?;
        let [path, meta] = Self::files(path.as_ref())?;
        let mut sidecar =
            Sidecar::new(meta.clone(), options).map_err(|cause| Error::bad_file(&meta, cause))?;
        let annotations = Spool::beside(&meta).map_err(|cause| refusal(&meta, cause))?;
        refuse_existing(&meta, options.force)?;
        let data = create_file(&path, options.force)?;
        if let Err(cause) = sidecar.save() {
            if path.is_file() {
                fs::remove_file(&path).ok();
            }
            return Err(refusal(&meta, cause));
        }
        Ok(Self {
            path,
            data,
            sidecar,
            annotations,
            encoder: Encoder::new(options.format, options.channels),
            hash: Sha512::new(),
            size_bytes: 0,
            sample_rate_hz: options.sample_rate_hz,
            next_time: None,
            dropped: 0,
            written: Written::default(),
            health: Ok(()),
        })
    }

    /// The data and the metadata of a recording with this name.
    pub(crate) fn files(path: &Path) -> Result<[PathBuf; 2]> {
        base_name(path).map(|base| [DATA, META].map(|suffix| with_suffix(base, suffix)))
    }

    /// Appends one slice per channel, all of one length, that starts at sample `time` of any clock.
    /// A jump ahead in time starts a new capture segment.
    pub fn write(&mut self, time: i64, channels: &[&[Sample]]) -> Result<()> {
        self.health.clone()?;
        let count = channels.first().map_or(0, |first| first.len());
        require!(
            channels.len() == self.channels() && channels.iter().all(|channel| channel.len() == count),
            "{}: writing needs {} slices of one length",
            self.path.display(),
            self.channels()
        );
        if count == 0 {
            return Ok(());
        }
        let origin = self.sidecar.runs.first().map_or(time, |first| first.time);
        let end = time.checked_add(count as i64).filter(|end| end.abs_diff(origin) <= MAX_INDEX);
        require!(
            end.is_some() && self.next_time.is_none_or(|next| time >= next),
            "{}: the time of the samples went back, or too far ahead, to {time}",
            self.path.display()
        );
        self.health = self.append(time, channels, count);
        self.next_time = end;
        self.health.clone()
    }

    fn append(&mut self, time: i64, channels: &[&[Sample]], count: usize) -> Result<()> {
        if self.next_time != Some(time) {
            let run =
                Run { file_start: self.written.samples, time, dropped: std::mem::take(&mut self.dropped) };
            self.sidecar.add(run).map_err(|cause| Error::failed_file(&self.sidecar.path, cause))?;
            self.written.gaps += u64::from(self.next_time.is_some());
        }
        let block_samples = self.encoder.block_samples();
        for start in (0..count).step_by(block_samples) {
            let block = start..count.min(start + block_samples);
            let (bytes, clipped) = self.encoder.encode(channels, block.clone());
            if let Err(cause) = self.data.write_all(bytes) {
                // Takes back a block written in part. Should that fail too, readers skip the odd bytes.
                self.data.set_len(self.size_bytes).ok();
                let kept = self.written.samples;
                return Err(Error::failed_file(
                    &self.path,
                    format!("{cause}; the first {kept} samples are kept"),
                ));
            }
            self.hash.update(bytes);
            self.size_bytes += bytes.len() as u64;
            self.written.samples += block.len() as u64;
            self.written.clipped_values += clipped;
        }
        Ok(())
    }

    /// Notes a frame, before or after its samples are written, and roughly in order of time.
    pub fn annotate(&mut self, annotation: &Annotation) -> Result<()> {
        self.health.clone()?;
        self.health =
            self.annotations.add(annotation).map_err(|cause| Error::failed_file(&self.sidecar.path, cause));
        self.health.clone()
    }

    /// Blames `count` samples of the coming gap on the recorder, not the radio.
    pub(crate) fn mark_dropped(&mut self, count: u64) {
        self.dropped += count;
        self.written.dropped_samples += count;
    }

    pub(crate) fn channels(&self) -> usize {
        self.encoder.channels
    }

    pub(crate) fn sample_rate_hz(&self) -> f64 {
        self.sample_rate_hz
    }

    /// Completes the metadata. After a failure of the disk it does what it can, and gives that error.
    pub fn finish(self) -> Result<Written> {
        let Self { path, data, sidecar, annotations, hash, written, health, .. } = self;
        let (meta, offered) = (sidecar.path.clone(), annotations.offered);
        let totals = json!({
            "core:sha512": hex(hash),
            "thp:dropped_samples": written.dropped_samples,
            "thp:clipped_values": written.clipped_values,
        });
        let kept = sidecar.finish(written.samples, totals, annotations);
        if health.is_err() && written.samples == 0 && path.is_file() {
            // A recording of nothing would only be in the way of the next attempt.
            fs::remove_file(&path).and_then(|()| fs::remove_file(&meta)).ok();
        }
        health?;
        if path.is_file() {
            data.sync_data().map_err(|cause| Error::failed_file(&path, cause))?;
        }
        let annotations = kept.map_err(|cause| {
            Error::failed_file(
                &meta,
                format!("{cause}; the recording opens, but has no annotations or checksum"),
            )
        })?;
        Ok(Written { annotations, dropped_annotations: offered - annotations, ..written })
    }
}

fn base_name(path: &Path) -> Result<&Path> {
    let Some(text) = path.to_str() else { return Ok(path) };
    let base = [META, DATA].iter().find_map(|suffix| strip_suffix(text, suffix)).unwrap_or(text);
    require!(
        !matches!(base.rsplit(std::path::is_separator).next(), Some("" | "." | ".." | "-")),
        "{text:?} is not a name for a recording; give one such as `run` for run{META} and run{DATA}"
    );
    Ok(Path::new(base))
}

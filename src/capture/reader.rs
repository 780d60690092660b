//! The one reader for every kind of recording.

use super::captures::{self, Capture};
use super::content::Content;
use super::excerpt::{Excerpt, ExcerptKeeper};
use super::file_name::FileName;
use super::formats::raw;
use super::recording::Recording;
use super::resample::{MAX_RATIO, Resampler};
use super::source::{Shift, Source};
use super::{Format, MAX_CHANNELS, Metadata, Parsed, Picker, Place, Warnings, sigmf};
use super::{open, provenance};
use crate::error::require;
use crate::{Error, Result, Sample};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Duration;

pub(super) const SAMPLE_RATES_HZ: std::ops::RangeInclusive<f64> = 1e-3..=1e12;

/// What a file cannot say about itself, and what to do to its samples: swap, shift, resample.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The format of the samples, in place of what the header or the name says.
    pub format: Option<Format>,
    /// The rate at which the file was recorded, in place of what it says.
    pub sample_rate_hz: Option<f64>,
    /// How many channels the file interleaves, in place of what it says; for a raw file, one if not given.
    pub channels: Option<usize>,
    /// Reads each pair of real channels as I and Q.
    pub real_as_iq: bool,
    /// Exchanges I and Q.
    pub swap_iq: bool,
    /// Moves the spectrum up by this much.
    pub frequency_shift_hz: f64,
    /// The rate to deliver, if not the recorded one.
    pub resample_to_hz: Option<f64>,
    /// Which recording of an archive or collection, or which array of a file, to read.
    pub recording: Option<String>,
    /// Checks `core:sha512` on opening, which reads the data once more.
    pub verify_checksum: bool,
}

/// Consecutive samples from one [`Reader::read`]. Positions count at the delivered rate.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Chunk {
    /// Samples per channel; at least one.
    pub count: usize,
    /// Where the first lies in the file.
    pub file_position: u64,
    /// Where it lay in the original stream. This jumps ahead at a gap, and never goes back.
    pub stream_position: u64,
}

/// Streams a recording in constant memory.
///
/// ```no_run
/// use thp_sdr::{Sample, capture::{ReadOptions, Reader}};
///
/// let mut reader = Reader::open("run.sigmf-meta", &ReadOptions::default())?;
/// let mut samples = vec![Sample::ZERO; 8192];
/// while let Some(chunk) = reader.read(&mut [&mut samples])? {
///     println!("{} samples at {}", chunk.count, chunk.stream_position);
/// }
/// # Ok::<(), thp_sdr::Error>(())
/// ```
pub struct Reader {
    path: PathBuf,
    source: Source,
    resampler: Option<Resampler>,
    channels: usize,
    recorded_rate_hz: f64,
    sample_rate_hz: f64,
    shift_hz: f64,
    start: Option<Duration>,
    provenance: Option<String>,
    length: Option<u64>,
    metadata: Metadata,
    files: Vec<PathBuf>,
}

impl Reader {
    /// Opens SigMF (either file, the base name, an archive or a collection), raw samples, or a file
    /// that is known by its first bytes, such as WAV, NumPy, MATLAB or text. `-` is standard input.
    pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        let path = path.as_ref();
        let name = if path == Path::new("-") { Path::new("standard input") } else { path };
        Self::build(name, options, |warnings| open::open(path, options, warnings))
    }

    /// Reads anything but SigMF and archives from any source of bytes.
    pub fn from_reader(bytes: impl Read + Send + 'static, options: &ReadOptions) -> Result<Self> {
        Self::build(Path::new("input"), options, |warnings| {
            open::open_content(Content::stream(bytes, None), None, FileName::default(), options, warnings)
        })
    }

    /// Reads a SigMF dataset of `size_bytes` from any source of bytes.
    pub fn from_sigmf(
        metadata: Metadata,
        data: impl Read + Send + 'static,
        size_bytes: u64,
        options: &ReadOptions,
    ) -> Result<Self> {
        Self::build(Path::new("input"), options, |warnings| {
            sigmf::describe(metadata, Content::stream(data, Some(size_bytes)), options, warnings)
        })
    }

    /// Reads bytes as raw samples in `format`, whatever they start with.
    pub(crate) fn from_raw(bytes: Vec<u8>, format: Format, options: &ReadOptions) -> Result<Self> {
        Self::build(Path::new("input"), options, |_| {
            let dataset = raw::dataset(Content::stream(std::io::Cursor::new(bytes), None), format, options)?;
            Ok(Recording::new("", dataset, None))
        })
    }

    fn build(
        path: &Path,
        options: &ReadOptions,
        open: impl FnOnce(&mut Warnings) -> Parsed<Recording>,
    ) -> Result<Self> {
        let mut warnings = Warnings::default();
        open(&mut warnings)
            .and_then(|recording| Self::assemble(path, recording, options, warnings))
            .map_err(|cause| Error::bad_file(path, cause))
            .and_then(|reader| match options.resample_to_hz {
                Some(rate_hz) => reader.resampled(rate_hz),
                None => Ok(reader),
            })
    }

    fn assemble(
        path: &Path,
        mut recording: Recording,
        options: &ReadOptions,
        mut warnings: Warnings,
    ) -> Parsed<Self> {
        let channels = count_channels(&recording)?;
        let recorded_rate_hz = recorded_rate_hz(&recording, options, &mut warnings)?;
        let shift_hz = options.frequency_shift_hz;
        if !(0.0..=recorded_rate_hz / 2.0).contains(&shift_hz.abs()) {
            return Err(format!("a frequency shift of {shift_hz} Hz is more than half the sample rate"));
        }
        let length = common_length(&recording, &mut warnings);
        let provenance = provenance::describe(&recording, options, channels, recorded_rate_hz);
        let start = settle_captures(&mut recording, recorded_rate_hz);
        let shift = (shift_hz != 0.0).then(|| Shift::new(shift_hz / recorded_rate_hz));
        Ok(Self {
            path: path.into(),
            source: Source { datasets: recording.datasets, swap_iq: options.swap_iq, shift, warnings },
            length,
            resampler: None,
            channels,
            recorded_rate_hz,
            sample_rate_hz: recorded_rate_hz,
            shift_hz,
            start,
            provenance,
            metadata: recording.metadata,
            files: recording.files,
        })
    }

    /// Fills the start of one slice per channel, never across a gap. `None` is the end.
    pub fn read(&mut self, channels: &mut [&mut [Sample]]) -> Result<Option<Chunk>> {
        let wanted = channels.iter().map(|channel| channel.len()).min().unwrap_or(0);
        require!(
            channels.len() == self.channels && wanted > 0,
            "{}: reading needs a slice with room for each of its {} channels",
            self.path.display(),
            self.channels
        );
        match &mut self.resampler {
            Some(resampler) => resampler.read(&mut self.source, channels, wanted),
            None => self.source.read(channels, wanted),
        }
        .map_err(|cause| Error::bad_file(&self.path, cause))
    }

    /// A way for another thread to read what [`Self::pass`] goes over. There is none where the samples
    /// are unpacked, resampled or joined from several files.
    pub(crate) fn picker(&mut self) -> Option<Picker> {
        let Source { datasets, swap_iq, shift, .. } = &mut self.source;
        let ([dataset], None) = (&mut datasets[..], &self.resampler) else { return None };
        let (datasets, warnings) = (vec![dataset.twin()?], Warnings::default());
        Some(Picker {
            path: self.path.clone(),
            source: Source { datasets, swap_iq: *swap_iq, shift: shift.clone(), warnings },
        })
    }

    /// Where there is a picker: moves on as a read of `wanted` samples would, and leaves them to it.
    pub(crate) fn pass(&mut self, wanted: usize) -> Result<Option<Place>> {
        let mut pass = || {
            let Some(run) = self.source.peek()? else { return Ok(None) };
            let chunk = Chunk { count: run.count.min(wanted), ..run };
            Parsed::Ok(Some(Place { chunk, offset_bytes: self.source.datasets[0].pass(chunk.count)? }))
        };
        pass().map_err(|cause| Error::bad_file(&self.path, cause))
    }

    /// The rate of the samples that [`read`](Self::read) delivers.
    pub fn sample_rate_hz(&self) -> f64 {
        self.sample_rate_hz
    }

    /// The rate of the samples in the file.
    pub fn recorded_rate_hz(&self) -> f64 {
        self.recorded_rate_hz
    }

    /// Resamples to `rate_hz`, for when the metadata decides the rate. Call it before reading.
    pub(crate) fn resampled(self, rate_hz: f64) -> Result<Self> {
        let ratio = self.recorded_rate_hz / rate_hz;
        require!(
            (MAX_RATIO.recip()..=MAX_RATIO).contains(&ratio),
            "{}: cannot resample from {} to {rate_hz} samples a second: the limit is a factor of \
             {MAX_RATIO}; check --sample-rate",
            self.path.display(),
            self.recorded_rate_hz
        );
        let resampler = (ratio != 1.0).then(|| Resampler::new(ratio, self.channels));
        Ok(Self { resampler, sample_rate_hz: rate_hz, ..self })
    }

    /// How many channels there are.
    pub fn channels(&self) -> usize {
        self.channels
    }

    /// The radio frequency at the centre of the delivered samples, if the file says. If it
    /// changes during the recording, this is the first.
    pub fn frequency_hz(&self) -> Option<f64> {
        self.capture_at(0).frequency_hz
    }

    /// The capture that holds a sample, counted in the file at the file's own rate.
    pub(crate) fn capture_at(&self, file_position: u64) -> Capture {
        let captures = &self.source.datasets[0].captures;
        let capture = captures
            [captures.partition_point(|capture| capture.file_start <= file_position).saturating_sub(1)];
        Capture { frequency_hz: capture.frequency_hz.map(|centre_hz| centre_hz - self.shift_hz), ..capture }
    }

    /// The time from 1970 to the first sample, if the file says.
    pub(crate) fn start(&self) -> Option<Duration> {
        self.start
    }

    /// What was taken from where. `None` if the flags and the extension told it all.
    pub(crate) fn provenance(&self) -> Option<&str> {
        self.provenance.as_deref()
    }

    /// Whether to keep the loudest stretch of what is read from now on.
    pub(crate) fn keep_excerpt(&mut self, is_on: bool) {
        let dataset = &mut self.source.datasets[0];
        let new = || ExcerptKeeper::new(dataset.format, dataset.channels, dataset.is_stored);
        dataset.excerpt.get_or_insert_with(new).is_on = is_on;
    }

    /// The stretch that was kept; of a collection, from its first stream.
    pub(crate) fn excerpt(&mut self) -> Option<&Excerpt> {
        self.source.datasets[0].excerpt.as_mut().map(ExcerptKeeper::loudest)
    }

    /// Samples per channel at the delivered rate; unknown for a pipe, text or a compressed file. Resampling can add one per gap.
    pub fn length(&self) -> Option<u64> {
        self.length.map(|length| self.resampler.as_ref().map_or(length, |resampler| resampler.scale(length)))
    }

    /// The SigMF metadata; for a collection, that of its first stream.
    pub fn metadata(&self) -> &Metadata {
        &self.metadata
    }

    /// Every file that it came from.
    pub(crate) fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// The flaws found so far that did not stop the reading. Each has also been logged.
    pub fn warnings(&self) -> &[String] {
        &self.source.warnings.0
    }
}

fn count_channels(recording: &Recording) -> Parsed<usize> {
    match recording.datasets.iter().map(|dataset| dataset.channels).sum() {
        channels @ ..=MAX_CHANNELS => Ok(channels),
        channels => Err(format!("it has {channels} channels, over the limit of {MAX_CHANNELS}")),
    }
}

/// Completes the captures with what the name tells, and returns the time of the first sample.
fn settle_captures(recording: &mut Recording, sample_rate_hz: f64) -> Option<Duration> {
    let (name, dataset) = (recording.name, &mut recording.datasets[0]);
    if dataset.captures.is_empty() {
        dataset.captures.push(Capture::default());
    }
    let first = &mut dataset.captures[0];
    (first.frequency_hz, first.date) = (first.frequency_hz.or(name.frequency_hz), first.date.or(name.date));
    let at_start = dataset.segments.iter().rfind(|segment| segment.file_start == 0);
    captures::settle(
        &mut dataset.captures,
        at_start.map_or(0, |segment| segment.stream_start),
        sample_rate_hz,
    )
}

fn recorded_rate_hz(recording: &Recording, options: &ReadOptions, warnings: &mut Warnings) -> Parsed<f64> {
    let stated_hz = recording.sample_rate_hz.or(recording.name.sample_rate_hz);
    let rate_hz = options.sample_rate_hz.or(stated_hz);
    let rate_hz = rate_hz.ok_or("the file does not tell its sample rate; give it with --sample-rate")?;
    if !SAMPLE_RATES_HZ.contains(&rate_hz) {
        return Err(format!(
            "a sample rate of {rate_hz:?} is impossible; give the true one with --sample-rate"
        ));
    }
    if let Some(stated_hz) = stated_hz.filter(|&stated_hz| stated_hz != rate_hz) {
        warnings.add(format!("the file states a sample rate of {stated_hz}; using --sample-rate {rate_hz}"));
    }
    Ok(rate_hz)
}

fn common_length(recording: &Recording, warnings: &mut Warnings) -> Option<u64> {
    let first = &recording.datasets[0];
    if recording.datasets.iter().any(|other| other.length != first.length || other.segments != first.segments)
    {
        warnings.add("the streams differ in length or gaps; only what they all cover is read".into());
        return None;
    }
    first.length
}

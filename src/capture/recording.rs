//! A recording that has been opened, whatever its format.

use super::captures::{Capture, Date};
use super::dataset::Dataset;
use super::file_name::FileName;
use super::{Format, MAX_CHANNELS, Metadata, Parsed, ReadOptions, Warnings};
use std::path::PathBuf;

/// Datasets whose channels run side by side, and what their files say of them.
pub(super) struct Recording {
    pub datasets: Vec<Dataset>,
    /// What it is, such as "WAV"; empty for raw samples.
    pub kind: String,
    /// What states the format, the rate and the captures, such as "the header".
    pub authority: &'static str,
    pub sample_rate_hz: Option<f64>,
    pub name: FileName,
    pub metadata: Metadata,
    /// Every file that it came from.
    pub files: Vec<PathBuf>,
}

impl Recording {
    pub fn new(kind: impl Into<String>, dataset: Dataset, sample_rate_hz: Option<f64>) -> Self {
        Self {
            datasets: vec![dataset],
            kind: kind.into(),
            authority: "the header",
            sample_rate_hz: sample_rate_hz.filter(|&hz| hz != 0.0),
            name: FileName::default(),
            metadata: Metadata::default(),
            files: Vec::new(),
        }
    }

    /// For a file that states these once, for all its samples. A frequency of 0 is an unknown one.
    pub fn received(mut self, frequency_hz: Option<f64>, date: Option<Date>) -> Self {
        let frequency_hz = frequency_hz.filter(|&hz| hz > 0.0 && hz.is_finite());
        self.datasets[0].captures = vec![Capture { frequency_hz, date, ..Capture::default() }];
        self
    }

    pub fn read_from(mut self, files: impl IntoIterator<Item = PathBuf>) -> Self {
        self.files.extend(files);
        self
    }
}

/// The format and the IQ channels to read, where a header states `format` and `channels` of it.
/// The options override the header. `setting` names its count of channels in errors.
pub(super) fn layout(
    (format, channels): (Format, u64),
    setting: &str,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Parsed<(Format, usize)> {
    let used_format = options.format.unwrap_or(format);
    if used_format != format {
        warnings.add(format!("the file says that it holds {format}; using --format {used_format}"));
    }
    // Real channels that a flag calls complex are I and Q.
    let channels = if format.real && !used_format.real { channels.div_ceil(2) } else { channels };
    match options.channels.map(|given| given as u64).filter(|&given| given != channels) {
        Some(given) => {
            warnings.add(format!("{setting} is {channels}; using --channels {given}"));
            complex_channels(used_format, given, "--channels", options)
        }
        None => complex_channels(used_format, channels, setting, options),
    }
    .map(|channels| (used_format, channels))
}

/// How many IQ channels there are in `stored` channels of `format`, as stated by `setting`.
pub(super) fn complex_channels(
    format: Format,
    stored: u64,
    setting: &str,
    options: &ReadOptions,
) -> Parsed<usize> {
    if !(1..=MAX_CHANNELS as u64).contains(&stored) {
        return Err(format!("{setting} is {stored}, but must be from 1 to {MAX_CHANNELS}"));
    }
    match (format.real, stored % 2) {
        (false, _) => Ok(stored as usize),
        (true, 0) if options.real_as_iq => Ok(stored as usize / 2),
        (true, 0) => Err(format!(
            "the recording is real-valued ({format}), not IQ; if its {stored} channels are I and Q, \
             give --real-as-iq"
        )),
        (true, _) if stored == 1 && options.real_as_iq => Ok(1),
        (true, _) if stored == 1 => Err(format!(
            "the recording is real-valued ({format}), not IQ; if its values are I and Q in turn, give --real-as-iq"
        )),
        (true, _) => Err(format!("the recording is real-valued ({format}), not IQ")),
    }
}

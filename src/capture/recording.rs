//! A recording that has been opened, whatever its format.

use super::dataset::Dataset;
use super::{Format, MAX_CHANNELS, Metadata, Parsed, ReadOptions};
use std::path::PathBuf;

/// Datasets whose channels run side by side, and what their files say of them.
pub(super) struct Recording {
    pub datasets: Vec<Dataset>,
    pub sample_rate_hz: Option<f64>,
    pub frequency_hz: Option<f64>,
    pub metadata: Metadata,
    /// Every file that it came from.
    pub files: Vec<PathBuf>,
}

impl Recording {
    pub fn read_from(mut self, files: impl IntoIterator<Item = PathBuf>) -> Self {
        self.files.extend(files);
        self
    }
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
        (true, _) => Err(format!("the recording is real-valued ({format}), not IQ")),
    }
}

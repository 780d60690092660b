//! Samples with no header, and the files that some programs write beside them.

use super::gnu_radio;
use crate::capture::content::Content;
use crate::capture::dataset::Dataset;
use crate::capture::file_name::FileName;
use crate::capture::kind::likely_format;
use crate::capture::output::with_suffix;
use crate::capture::recording::{Recording, complex_channels};
use crate::capture::{Format, Parsed, ReadOptions, Warnings};
use crate::{quantity, text};
use std::path::Path;

/// `path` is where to look for a file of settings.
pub(in crate::capture) fn open(
    mut content: Content,
    path: Option<&Path>,
    name: FileName,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Parsed<Recording> {
    if let Some(headers) =
        path.map(|path| with_suffix(path, gnu_radio::DETACHED)).filter(|path| path.is_file())
    {
        match gnu_radio::Headers::detached(&headers) {
            Ok(read) => return Ok(read.open(content, options, warnings)?.read_from([headers])),
            Err(cause) => warnings.add(format!("{} is ignored: {cause}", headers.display())),
        }
    }
    let Some(format) = options.format.or(name.format) else {
        let lacks_rate = options.sample_rate_hz.or(name.sample_rate_hz).is_none();
        return Err(ask_for_format(path, content.peek(4096)?, lacks_rate));
    };
    if let Some(named) = name.format.filter(|&named| named != format) {
        warnings.add(format!("the name says that the file holds {named}; using --format {format}"));
    }
    let size_bytes = content.size_bytes;
    let mut dataset = dataset(content, format, options)?;
    size_bytes.inspect(|&size_bytes| dataset.set_size(size_bytes, warnings));
    let settings = path.into_iter().flat_map(|path| ["TXT", "txt"].map(|ending| path.with_extension(ending)));
    let settings = settings.filter(|path| path.is_file()).find_map(|path| Some((portapack(&path)?, path)));
    let Some(([sample_rate_hz, frequency_hz], settings)) = settings else {
        return Ok(Recording { authority: "the name", ..Recording::new("", dataset, None) });
    };
    let recording =
        Recording::new("a PortaPack capture", dataset, sample_rate_hz).received(frequency_hz, None);
    Ok(Recording { authority: "its name and its .TXT file", ..recording }.read_from([settings]))
}

/// Samples in `format`, with as many channels as the options say.
pub(in crate::capture) fn dataset(
    content: Content,
    format: Format,
    options: &ReadOptions,
) -> Parsed<Dataset> {
    let channels = complex_channels(format, options.channels.unwrap_or(1) as u64, "--channels", options)?;
    let mut dataset = Dataset::new(content.into_bytes(), (format, channels));
    if format == Format::CU8 {
        // An RTL-SDR's zero lies at 127.5.
        dataset.bias = 0.5 / 128.0;
    }
    Ok(dataset)
}

fn ask_for_format(path: Option<&Path>, start: &[u8], lacks_rate: bool) -> String {
    let extension = path.and_then(Path::extension).unwrap_or_default().to_string_lossy().to_lowercase();
    let problem = match extension.as_str() {
        "wav" => "it has no WAV header",
        "npy" => "it has no NumPy header",
        "mat" => "it is no MATLAB file of level 5 to 7, as save(..., '-v7') writes",
        "sdriq" => "its SDRangel header is damaged",
        _ if start.is_empty() => "it is empty, and the name does not tell the sample format",
        _ => "the name does not tell the sample format",
    };
    let choice = likely_format(start).map_or("cf32, cf64, cs16, cs8 or cu8".into(), |likely| {
        format!("the first bytes look like {likely}")
    });
    let rate = if lacks_rate { ", and the rate with --sample-rate" } else { "" };
    let doubt = if problem.ends_with("sample format") { "" } else { "if it is just raw samples, " };
    format!("{problem}; {doubt}give the format with --format ({choice}){rate}")
}

/// The rate and the frequency in the text that a PortaPack, on a HackRF, saves with each capture.
fn portapack(path: &Path) -> Option<[Option<f64>; 2]> {
    let text = text::read(path, 4096).ok()?;
    let value = |key| text.lines().find_map(|line| quantity::parse(line.strip_prefix(key)?, "hz").ok());
    Some(["sample_rate=", "center_frequency="].map(value)).filter(|[rate, _]| rate.is_some())
}

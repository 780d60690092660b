//! Finding out what kind of recording a path names.

use super::dataset::{Dataset, Segment};
use super::formats::wav;
use super::recording::{Recording, complex_channels};
use super::sigmf::archive::Archive;
use super::sigmf::store::{Store, open_file};
use super::sigmf::{self, COLLECTION, DATA, META};
use super::{Bytes, Format, Metadata, Parsed, ReadOptions, Warnings, strip_suffix};
use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek, SeekFrom};
use std::path::Path;

const ARCHIVES: [&str; 8] =
    [".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip", ".tar", ".tar.gz", ".tar.xz", ".zip"];

pub(super) fn open(path: &Path, options: &ReadOptions, warnings: &mut Warnings) -> Parsed<Recording> {
    if path == Path::new("-") {
        if io::stdin().is_terminal() {
            return Err("standard input is a terminal; pipe samples into it".into());
        }
        return Ok(
            open_stream((Box::new(io::stdin()), None), None, options, warnings)?.read_from([path.into()])
        );
    }
    let folder = Store::Folder(path.parent().unwrap_or(path).into());
    let mut name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    if !path.exists() || path.is_dir() {
        // A base name, perhaps as far as the shell completes it.
        let base = [".sigmf-", "."].iter().find_map(|end| strip_suffix(&name, end)).unwrap_or(&name);
        let found = [META, COLLECTION].iter().chain(&ARCHIVES[..4]).find_map(|end| folder.find(base, end));
        name = found.unwrap_or(name);
    }
    let path = &path.with_file_name(&name);
    let has = |suffix: &&str| strip_suffix(&name, suffix).is_some();
    if ARCHIVES.iter().any(has) {
        return sigmf::open_archive(Archive::open(path)?, options, warnings);
    }
    if [META, COLLECTION].iter().any(has) {
        return sigmf::open(&folder, &name, options, warnings);
    }
    if let Some(meta) = metadata_beside(&folder, &name) {
        return sigmf::open(&folder, &meta, options, warnings);
    }
    let content = open_file(path).map_err(|cause| cause.to_string())?;
    if has(&DATA) && options.format.is_none() {
        return Err(format!(
            "its {META} file is missing; to read it as raw, give --format and --sample-rate"
        ));
    }
    Ok(open_stream(content, Some(path), options, warnings)?.read_from([path.clone()]))
}

/// The metadata file of a dataset, conforming or not.
fn metadata_beside(folder: &Store, name: &str) -> Option<String> {
    if let Some(base) = strip_suffix(name, DATA) {
        return folder.find(base, META);
    }
    let stem = name.rsplit_once('.').map_or(name, |(stem, _)| stem);
    [stem, name].iter().filter_map(|base| folder.find(base, META)).find(|meta| {
        sigmf::read_metadata(folder, meta).is_ok_and(|metadata| {
            metadata.global().get("core:dataset").is_some_and(|dataset| dataset == name)
        })
    })
}

/// Opens WAV, known by its first bytes, or else raw samples.
pub(super) fn open_stream(
    (mut bytes, size_bytes): (Bytes, Option<u64>),
    path: Option<&Path>,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Parsed<Recording> {
    if options.verify_checksum {
        warnings.add("only SigMF has a checksum to verify".into());
    }
    let mut start = Vec::new();
    bytes.by_ref().take(12).read_to_end(&mut start).map_err(|cause| cause.to_string())?;
    if wav::is_wav(&start) {
        return open_wav(bytes, path.zip(size_bytes), warnings);
    }
    let extension = path.and_then(Path::extension).unwrap_or_default().to_string_lossy();
    let format = options.format.or(extension.parse().ok()).ok_or_else(|| {
        let problem = match extension.to_ascii_lowercase().as_str() {
            "wav" => "it has no WAV header",
            _ => "the name does not tell the sample format",
        };
        let rate = if options.sample_rate_hz.is_none() { ", and the rate with --sample-rate" } else { "" };
        format!("{problem}; give the format with --format (cf32, cf64, cs16, cs8 or cu8){rate}")
    })?;
    let channels = complex_channels(format, options.channels.unwrap_or(1) as u64, "--channels", options)?;
    let bytes = Box::new(io::Cursor::new(start).chain(bytes));
    let mut dataset = Dataset::new(bytes, format, channels, vec![Segment::default()]);
    if format == Format::CU8 {
        // An RTL-SDR's zero lies at 127.5.
        dataset.bias = 0.5 / 128.0;
    }
    if let Some(size_bytes) = size_bytes {
        dataset.set_size(size_bytes, warnings);
    }
    Ok(Recording {
        datasets: vec![dataset],
        sample_rate_hz: None,
        frequency_hz: None,
        metadata: Metadata::default(),
        files: Vec::new(),
    })
}

fn open_wav(mut bytes: Bytes, file: Option<(&Path, u64)>, warnings: &mut Warnings) -> Parsed<Recording> {
    let header = wav::read_header(&mut bytes)?;
    let size_bytes = file.map(|(path, file_bytes)| {
        let room = file_bytes.saturating_sub(header.data_start);
        let ends_well = |&stated: &u64| {
            stated == room || stated < room && chunk_at(path, header.data_start + stated, room - stated)
        };
        header.data_bytes.filter(ends_well).unwrap_or_else(|| {
            if room > 0 {
                warnings.add("the WAV header's length is wrong; reading to the end of the file".into());
            }
            room
        })
    });
    let bytes = Box::new(bytes.take(size_bytes.or(header.data_bytes).unwrap_or(u64::MAX)));
    let mut dataset = Dataset::new(bytes, header.format, 1, vec![Segment::default()]);
    if let Some(size_bytes) = size_bytes {
        dataset.set_size(size_bytes, warnings);
    }
    Ok(Recording {
        datasets: vec![dataset],
        sample_rate_hz: Some(header.sample_rate_hz),
        frequency_hz: header.frequency_hz,
        metadata: Metadata::default(),
        files: Vec::new(),
    })
}

/// Tells a chunk after the samples from more samples that the header did not count.
fn chunk_at(path: &Path, position: u64, room_bytes: u64) -> bool {
    let mut head = [0; 8];
    let read = File::open(path).and_then(|mut file| {
        file.seek(SeekFrom::Start(position))?;
        file.read_exact(&mut head)
    });
    read.is_ok() && wav::is_chunk(head, room_bytes)
}

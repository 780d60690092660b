//! From SigMF metadata to the datasets that it describes.

pub(super) mod annotations;
pub(super) mod archive;
mod encode;
pub(super) mod metadata;
mod sidecar;
pub(super) mod store;
pub(super) mod writer;

use super::dataset::{Dataset, Segment};
use super::recording::{Recording, complex_channels};
use super::{Bytes, Format, Metadata, Parsed, ReadOptions, Warnings, strip_suffix};
use archive::Archive;
use metadata::{Capture, MAX_INDEX, MAX_METADATA_BYTES};
use serde_json::Value;
use sha2::{Digest, Sha512};
use std::io::{self, BufRead};
use store::Store;

pub(crate) const META: &str = ".sigmf-meta";
pub(crate) const DATA: &str = ".sigmf-data";
pub(crate) const COLLECTION: &str = ".sigmf-collection";
/// Each stream of a compressed archive needs its own decompressor.
const MAX_STREAMS: usize = 8;

/// Opens the chosen recording of an archive, or else its collection or its only recording.
pub(crate) fn open_archive(
    archive: Archive,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Parsed<Recording> {
    let having = |suffix| {
        let named = archive.names().filter_map(|name| Some((strip_suffix(name, suffix)?, name)));
        named.collect::<std::collections::BTreeMap<_, _>>().into_iter().collect::<Vec<_>>()
    };
    let (recordings, collections) = (having(META), having(COLLECTION));
    let mut candidates = if collections.is_empty() { recordings.clone() } else { collections };
    if let Some(wanted) = &options.recording {
        let exact = recordings.iter().any(|(base, _)| base == wanted);
        candidates.clone_from(&recordings);
        candidates.retain(|(base, name)| {
            base == wanted || name == wanted || !exact && split_folder(base).1 == wanted
        });
    }
    let [(_, name)] = candidates[..] else {
        let names: Vec<_> = recordings.iter().take(20).map(|(base, _)| base).collect();
        return Err(match recordings.len() {
            0 => "the archive holds no SigMF recording".into(),
            count => format!("choose one of the archive's {count} recordings with --recording: {names:?}"),
        });
    };
    let name = name.to_owned();
    open(&Store::Archive(archive), &name, options, warnings)
}

/// Opens a recording by the name of its metadata file, or a collection.
pub(crate) fn open(
    store: &Store,
    name: &str,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Parsed<Recording> {
    if strip_suffix(name, COLLECTION).is_none() {
        return open_recording(store, name, options, warnings);
    }
    let collection = read_metadata(store, name)?.collection.unwrap_or_default();
    let streams = collection.get("core:streams").and_then(Value::as_array).map_or(&[][..], Vec::as_slice);
    if streams.len() > MAX_STREAMS {
        return Err(format!("the collection has more than the limit of {MAX_STREAMS} streams"));
    }
    let mut whole: Option<Recording> = None;
    for stream in streams {
        let base = stream.get("name").or(stream.get(0)).and_then(Value::as_str);
        let base = base.ok_or("a stream of the collection has no name")?;
        let base = strip_suffix(base, META).unwrap_or(base);
        if options.recording.as_ref().is_some_and(|wanted| wanted != base) {
            continue;
        }
        let part = find_stream(store, name, base)
            .and_then(|name| open_recording(store, &name, options, warnings))
            .map_err(|cause| format!("stream {base:?}: {cause}"))?;
        match &mut whole {
            None => whole = Some(part),
            Some(whole) if whole.sample_rate_hz == part.sample_rate_hz => {
                whole.datasets.extend(part.datasets);
                whole.files.extend(part.files);
            }
            Some(_) => return Err("the streams differ in sample rate; choose one with --recording".into()),
        }
    }
    whole.map(|whole| whole.read_from([store.path(name)])).ok_or_else(|| match &options.recording {
        Some(wanted) => format!("--recording: the collection has no stream {wanted:?}"),
        None => "the collection lists no recordings in core:streams".into(),
    })
}

/// A stream lies beside its collection or, in an archive, in any folder.
fn find_stream(store: &Store, collection: &str, base: &str) -> Parsed<String> {
    let anywhere = || {
        let Store::Archive(archive) = store else { return None };
        archive.names().find(|name| strip_suffix(split_folder(name).1, META) == Some(base)).map(String::from)
    };
    let found = store.find(&beside(collection, base)?, META).or_else(anywhere);
    found.ok_or_else(|| format!("its {META} file is missing"))
}

pub(crate) fn read_metadata(store: &Store, name: &str) -> Parsed<Metadata> {
    let (bytes, size_bytes) = store.open(name)?;
    if size_bytes.is_some_and(|size| size > MAX_METADATA_BYTES) {
        return Err(format!("the metadata is larger than the limit of {MAX_METADATA_BYTES} bytes"));
    }
    Metadata::parse(bytes)
}

fn open_recording(
    store: &Store,
    name: &str,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Parsed<Recording> {
    let metadata = read_metadata(store, name)?;
    let global = metadata.global();
    let flag = global.get("core:metadata_only");
    if flag.is_some_and(|flag| flag == true || flag.as_str().is_some_and(|s| s.eq_ignore_ascii_case("true")))
    {
        return Err("the recording is metadata only (core:metadata_only): it has no samples".into());
    }
    let base = strip_suffix(name, META).unwrap_or(name);
    let data_name = match global.get("core:dataset").and_then(Value::as_str) {
        Some(dataset) => beside(name, dataset)?,
        None => store.find(base, DATA).ok_or_else(|| {
            format!("the recording is metadata only: there is no {:?} beside it", format!("{base}{DATA}"))
        })?,
    };
    if let Some(expected) =
        global.get("core:sha512").and_then(Value::as_str).filter(|_| options.verify_checksum)
    {
        let found = sha512(store.open(&data_name)?.0).map_err(|cause| cause.to_string())?;
        if !found.eq_ignore_ascii_case(expected.trim()) {
            return Err("the data does not match core:sha512: it was changed or cut short".into());
        }
    } else if options.verify_checksum {
        warnings.add("the recording has no core:sha512 to verify".into());
    }
    let recording = describe(metadata, store.open(&data_name)?, options, warnings)?;
    Ok(recording.read_from([store.path(name), store.path(&data_name)]))
}

/// Lays `metadata` over the bytes of its dataset.
pub(crate) fn describe(
    mut metadata: Metadata,
    (bytes, size_bytes): (Bytes, Option<u64>),
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Parsed<Recording> {
    metadata.check_extensions(warnings);
    let mut captures = std::mem::take(&mut metadata.layout);
    captures.sort_by_key(|capture| capture.sample_start);
    let global = metadata.global();
    let format: Format = match global.get("core:datatype").and_then(Value::as_str) {
        Some(datatype) => datatype.parse().map_err(|cause| format!("core:datatype: {cause}"))?,
        None => options.format.ok_or("the metadata has no core:datatype; give it with --format")?,
    };
    let stated_channels =
        metadata::index(global, "core:num_channels")?.or(options.channels.map(|n| n as u64));
    let channels = complex_channels(format, stated_channels.unwrap_or(1), "core:num_channels", options)?;
    let offset = metadata::index(global, "core:offset")?.unwrap_or(0);
    let mut dataset = Dataset::new(bytes, format, channels, segments(&captures, offset)?);
    if let Some(size_bytes) = size_bytes {
        let trailing_bytes = metadata::index(global, "core:trailing_bytes")?.unwrap_or(0);
        dataset.set_size(size_bytes.saturating_sub(trailing_bytes), warnings);
    }
    let mut frequencies = captures.iter().filter_map(|capture| capture.frequency_hz);
    let frequency_hz = frequencies.next();
    if frequencies.any(|later| Some(later) != frequency_hz) {
        warnings.add("the centre frequency changes during the recording; the first is reported".into());
    }
    let sample_rate_hz = metadata::number(global, "core:sample_rate")?;
    Ok(Recording { datasets: vec![dataset], sample_rate_hz, frequency_hz, metadata, files: Vec::new() })
}

/// The runs that sorted `captures` describe. Time never goes back, whatever they say.
fn segments(captures: &[Capture], offset: u64) -> Parsed<Vec<Segment>> {
    // Writers disagree on whether a capture's start includes `core:offset`; it does if it can.
    let offset = captures.first().filter(|first| first.sample_start >= offset).map_or(0, |_| offset);
    let mut segments = vec![Segment::default()];
    for capture in captures {
        let (last, file_start) = (segments[segments.len() - 1], capture.sample_start - offset);
        let seamless = last.stream_start + (file_start - last.file_start);
        let stream_start = capture.global_index.unwrap_or(0).max(seamless);
        if stream_start > MAX_INDEX {
            return Err("the captures run past sample 2^62".into());
        }
        if stream_start > seamless || capture.header_bytes > 0 {
            segments.push(Segment { file_start, stream_start, header_bytes: capture.header_bytes });
        }
    }
    Ok(segments)
}

/// The name of a file in the same folder as `neighbour`. Metadata may name no other.
fn beside(neighbour: &str, name: &str) -> Parsed<String> {
    if name.contains(['/', '\\']) || (cfg!(windows) && name.contains(':')) || matches!(name, "" | "." | "..")
    {
        return Err(format!("the metadata names {name:.200?}, but may only name a file in its own folder"));
    }
    Ok(format!("{}{name}", split_folder(neighbour).0))
}

fn split_folder(name: &str) -> (&str, &str) {
    name.split_at(name.rfind('/').map_or(0, |slash| slash + 1))
}

fn sha512(bytes: Bytes) -> io::Result<String> {
    let (mut bytes, mut hash) = (io::BufReader::with_capacity(1 << 16, bytes), Sha512::new());
    while let block @ [_, ..] = bytes.fill_buf()? {
        hash.update(block);
        let count = block.len();
        bytes.consume(count);
    }
    Ok(hex(hash))
}

/// In lower case, the only one that the Python package accepts.
pub(crate) fn hex(hash: Sha512) -> String {
    hash.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
}

//! From SigMF metadata to the datasets that it describes.

pub(super) mod annotations;
mod encode;
pub(super) mod metadata;
mod repair;
mod sidecar;
pub(super) mod store;
pub(super) mod writer;

use super::archive::Archive;
use super::captures::Capture;
use super::compression::{Compression, ENDINGS};
use super::content::Content;
use super::dataset::{Dataset, Segment};
use super::recording::{Recording, layout};
use super::{Bytes, Format, Metadata, Parsed, ReadOptions, Warnings, strip_suffix};
use metadata::{MAX_INDEX, MAX_METADATA_BYTES, StatedCapture};
use serde_json::Value;
use sha2::{Digest, Sha512};
use std::io::{self, BufRead};
use std::sync::Arc;
use store::Store;

pub(crate) const META: &str = ".sigmf-meta";
pub(crate) const DATA: &str = ".sigmf-data";
pub(crate) const COLLECTION: &str = ".sigmf-collection";
/// Each stream of a compressed archive needs its own decompressor.
const MAX_STREAMS: usize = 8;

/// Opens the chosen recording of an archive, or else its collection or its only recording.
pub(super) fn open_archive(
    archive: Arc<Archive>,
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
pub(super) fn open(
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

pub(super) fn read_metadata(store: &Store, name: &str) -> Parsed<Metadata> {
    let content = store.open(name)?;
    if content.size_bytes.is_some_and(|size| size > MAX_METADATA_BYTES) {
        return Err(format!("the metadata is larger than the limit of {MAX_METADATA_BYTES} bytes"));
    }
    Metadata::parse(content.into_bytes())
}

fn open_recording(
    store: &Store,
    name: &str,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Parsed<Recording> {
    let metadata = match read_metadata(store, name) {
        Err(cause) if options.format.is_some() && options.sample_rate_hz.is_some() => {
            warnings.add(format!("going by the flags alone: {cause}"));
            Metadata::default()
        }
        outcome => outcome.map_err(|cause| {
            format!("{cause}; to read the samples without it, give --format and --sample-rate")
        })?,
    };
    let global = metadata.global();
    let flag = global.get("core:metadata_only");
    if flag.is_some_and(|flag| flag == true || flag.as_str().is_some_and(|s| s.eq_ignore_ascii_case("true")))
    {
        return Err("the recording is metadata only (core:metadata_only): it has no samples".into());
    }
    let base = strip_suffix(name, META).unwrap_or(name);
    let usual = [""].iter().chain(&ENDINGS).find_map(|ending| store.find(base, &format!("{DATA}{ending}")));
    let data_name = match global.get("core:dataset").and_then(Value::as_str) {
        Some(dataset) => match (beside(name, dataset)?, usual) {
            (named, Some(usual)) if store.find(&named, "").is_none() => {
                warnings.add(format!("core:dataset names {named:?}, which is missing; reading {usual:?}"));
                usual
            }
            (named, _) => named,
        },
        None => usual.ok_or_else(|| {
            format!("the recording is metadata only: there is no {:?} beside it", format!("{base}{DATA}"))
        })?,
    };
    if let Some(expected) =
        global.get("core:sha512").and_then(Value::as_str).filter(|_| options.verify_checksum)
    {
        let found = sha512(open_data(store, &data_name)?.into_bytes()).map_err(|cause| cause.to_string())?;
        if !found.eq_ignore_ascii_case(expected.trim()) {
            return Err("the data does not match core:sha512: it was changed or cut short".into());
        }
    } else if options.verify_checksum {
        warnings.add("the recording has no core:sha512 to verify".into());
    }
    let recording = describe(metadata, open_data(store, &data_name)?, options, warnings)?;
    Ok(recording.read_from([store.path(name), store.path(&data_name)]))
}

/// A dataset that was compressed afterwards is unpacked.
fn open_data(store: &Store, name: &str) -> Parsed<Content> {
    let mut content = store.open(name)?;
    Ok(match Compression::of(content.peek(8)?) {
        Some(compression) => Content::stream(compression.unpack(content.into_bytes()), None),
        None => content,
    })
}

/// Lays `metadata` over the bytes of its dataset.
pub(super) fn describe(
    metadata: Metadata,
    content: Content,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Parsed<Recording> {
    metadata.report_flaws(warnings);
    let mut captures = metadata.layout.clone();
    captures.sort_by_key(|capture| capture.sample_start);
    let global = metadata.global();
    let datatype = global.get("core:datatype").and_then(Value::as_str).map(str::parse::<Format>).transpose();
    let datatype = datatype.map_err(|cause| format!("core:datatype: {cause}"));
    let format = unless_given(datatype, options.format, "--format", warnings)?;
    let format = format.ok_or("the metadata has no core:datatype; give it with --format")?;
    let channels = metadata::index(global, "core:num_channels");
    let channels = unless_given(channels, options.channels.map(|n| n as u64), "--channels", warnings)?;
    let rate_hz = metadata::number(global, "core:sample_rate");
    let has_rate = matches!(rate_hz, Ok(Some(_)));
    let rate_hz =
        unless_given(rate_hz, options.sample_rate_hz, "--sample-rate", warnings)?.filter(|_| has_rate);
    let [offset, trailing_bytes] = ["core:offset", "core:trailing_bytes"].map(|key| {
        let index =
            metadata::index(global, key).inspect_err(|cause| warnings.add(format!("{cause}; it is ignored")));
        index.ok().flatten().unwrap_or(0)
    });

    let (size_bytes, stated) = (content.size_bytes, (format, channels.unwrap_or(1)));
    let mut dataset =
        Dataset::new(content.into_bytes(), layout(stated, "core:num_channels", options, warnings)?);
    place_captures(&mut dataset, &captures, offset)?;
    let last_capture = dataset.captures.last().map_or(0, |last| last.file_start);
    dataset.annotated_length = metadata.annotated_end.saturating_sub(offset).max(last_capture);
    match size_bytes {
        Some(size_bytes) => dataset.set_size(size_bytes.saturating_sub(trailing_bytes), warnings),
        None if trailing_bytes > 0 => {
            warnings.add("the size of the data is unknown, so core:trailing_bytes is ignored".into())
        }
        None => {}
    }
    Ok(Recording { authority: "the metadata", metadata, ..Recording::new("SigMF", dataset, rate_hz) })
}

/// What the metadata states, or what `flag` gave if that is absent or makes no sense.
fn unless_given<T>(
    stated: Parsed<Option<T>>,
    given: Option<T>,
    flag: &str,
    warnings: &mut Warnings,
) -> Parsed<Option<T>> {
    match stated {
        Ok(stated) => Ok(stated.or(given)),
        Err(cause) if given.is_none() => Err(format!("{cause}; {flag} overrides it")),
        Err(cause) => {
            warnings.add(format!("{cause}; using {flag}"));
            Ok(given)
        }
    }
}

/// Gives the dataset the runs that sorted `captures` describe. The count never goes back, whatever they say.
fn place_captures(dataset: &mut Dataset, captures: &[StatedCapture], offset: u64) -> Parsed<()> {
    // Writers disagree on whether a capture's start includes `core:offset`; it does if it can.
    let offset = captures.first().filter(|first| first.sample_start >= offset).map_or(0, |_| offset);
    let segments = &mut dataset.segments;
    for &StatedCapture { sample_start, global_index, header_bytes, frequency_hz, date } in captures {
        let (last, file_start) = (segments[segments.len() - 1], sample_start - offset);
        let seamless = last.stream_start + (file_start - last.file_start);
        let stream_start = global_index.unwrap_or(0).max(seamless);
        if stream_start > MAX_INDEX {
            return Err("the captures run past sample 2^62".into());
        }
        if stream_start > seamless || header_bytes > 0 {
            segments.push(Segment { file_start, stream_start, header_bytes });
        }
        dataset.captures.push(Capture { file_start, stream_start, date, frequency_hz, paused_s: 0.0 });
    }
    Ok(())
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

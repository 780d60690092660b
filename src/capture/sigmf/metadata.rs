//! SigMF metadata, parsed as a stream so that millions of annotations cost no memory.

use crate::capture::{Parsed, Warnings};
use crate::{Error, Result, quantity, text};
use serde::de::{self, DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::error::Category;
use serde_json::{Map, Value};
use std::cell::Cell;
use std::fmt;
use std::io::{self, BufReader, Read};
use std::time::SystemTime;

/// The version of our SigMF extension, and so of the recordings that we write.
pub(crate) const THP_VERSION: &str = "1.0.0";
pub(crate) const MAX_METADATA_BYTES: u64 = 4 << 30;
pub(crate) const MAX_CAPTURES: usize = 1_000_000;
/// The limit for `global`, and for any one capture or annotation.
pub(crate) const MAX_ITEM_BYTES: u64 = 2 << 20;
/// Leaves room to add sample counts in an `i64`.
pub(crate) const MAX_INDEX: u64 = 1 << 62;
/// Files up to this size may have any text encoding; larger ones must be UTF-8.
const SMALL_BYTES: u64 = 8 << 20;
/// How much of the text of each list is kept as JSON.
const KEPT_BYTES: u64 = 1 << 20;

pub(crate) type Object = Map<String, Value>;

/// What a recording says about itself, unknown keys included. Empty for raw and WAV files.
#[derive(Debug, Clone, Default)]
pub struct Metadata {
    global: Object,
    captures: Vec<Object>,
    annotations: Vec<Object>,
    annotation_count: u64,
    pub(crate) collection: Option<Object>,
    pub(crate) layout: Vec<Capture>,
}

/// The part of a capture that is needed to read the samples.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Capture {
    pub sample_start: u64,
    pub global_index: Option<u64>,
    pub header_bytes: u64,
    pub frequency_hz: Option<f64>,
}

impl Metadata {
    /// Parses the text of a `.sigmf-meta` or `.sigmf-collection` file.
    pub fn from_reader(source: impl Read) -> Result<Self> {
        Self::parse(source).map_err(Error::Invalid)
    }

    pub(crate) fn parse(mut source: impl Read) -> Parsed<Self> {
        let mut head = Vec::new();
        source.by_ref().take(SMALL_BYTES + 1).read_to_end(&mut head).map_err(|cause| cause.to_string())?;
        if head.len() as u64 <= SMALL_BYTES {
            return Self::parse_utf8(text::read_from(&head[..], SMALL_BYTES)?.as_bytes());
        }
        if head[..4].contains(&0) {
            return Err(format!("metadata of more than {SMALL_BYTES} bytes must be saved as UTF-8"));
        }
        Self::parse_utf8(head.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(&head).chain(source))
    }

    fn parse_utf8(source: impl Read) -> Parsed<Self> {
        let meter = Meter::default();
        let mut json = serde_json::Deserializer::from_reader(BufReader::new(Metered(source, &meter)));
        de::Deserializer::deserialize_map(&mut json, Document(&meter))
            .and_then(|metadata| json.end().map(|()| metadata))
            .map_err(|cause| match cause.classify() {
                Category::Syntax => {
                    format!("the metadata is not plain JSON, which has no comments or NaN: {cause}")
                }
                Category::Eof => format!("the metadata is empty or cut short: {cause}"),
                Category::Data | Category::Io => format!("bad SigMF metadata: {cause}"),
            })
    }

    /// The `global` object.
    pub fn global(&self) -> &Map<String, Value> {
        &self.global
    }

    /// The captures in the first MiB of their list. The reader follows the later ones too.
    pub fn captures(&self) -> &[Map<String, Value>] {
        &self.captures
    }

    /// The annotations in the first MiB of their list.
    pub fn annotations(&self) -> &[Map<String, Value>] {
        &self.annotations
    }

    /// How many annotations the file holds.
    pub fn annotation_count(&self) -> u64 {
        self.annotation_count
    }

    /// The flowgraph of the run that made the recording, as TOML.
    pub fn flowgraph(&self) -> Option<&str> {
        self.global.get("thp:flowgraph")?.as_str()
    }

    /// When the first sample was received.
    pub(crate) fn start_time(&self) -> Option<SystemTime> {
        humantime::parse_rfc3339_weak(self.captures.first()?.get("core:datetime")?.as_str()?).ok()
    }

    /// Warns of extensions that the file needs understood, and that we do not know.
    pub(crate) fn check_extensions(&self, warnings: &mut Warnings) {
        let extensions = self.global.get("core:extensions").and_then(Value::as_array);
        for extension in extensions.into_iter().flatten().take(64) {
            let (name, version) = (&extension["name"], &extension["version"]);
            let major = version.as_str().and_then(|version| version.split('.').next());
            if name == "thp" && major != THP_VERSION.split('.').next() {
                warnings.add(format!("the recording's thp keys have version {version}, not {THP_VERSION}"));
            } else if name != "thp" && extension["optional"] == false {
                warnings.add(format!("the recording requires the extension {name}, which is ignored"));
            }
        }
    }

    fn add_capture(&mut self, capture: Object, keep: bool) -> Parsed<()> {
        if self.layout.len() == MAX_CAPTURES {
            return Err(format!("more than the limit of {MAX_CAPTURES} captures"));
        }
        self.layout.push(Capture {
            sample_start: index(&capture, "core:sample_start")?.unwrap_or(0),
            global_index: index(&capture, "core:global_index")?,
            header_bytes: index(&capture, "core:header_bytes")?.unwrap_or(0),
            frequency_hz: number(&capture, "core:frequency")?,
        });
        self.captures.extend(keep.then_some(capture));
        Ok(())
    }
}

/// A number, which people also write as text: `"20e6"`, `"20M"`, `"2.45 GHz"`.
pub(crate) fn number(object: &Object, key: &str) -> Parsed<Option<f64>> {
    let Some(value) = object.get(key).filter(|value| !value.is_null()) else { return Ok(None) };
    let from_text = || quantity::parse(value.as_str()?, "hz").ok();
    let number = value.as_f64().or_else(from_text).filter(|number| number.is_finite());
    number.map(Some).ok_or_else(|| format!("{key} is {:.40}, which is not a number", value.to_string()))
}

/// A count or position, which some programs write as `2.497536E+6`.
pub(crate) fn index(object: &Object, key: &str) -> Parsed<Option<u64>> {
    let Some(number) = number(object, key)? else { return Ok(None) };
    if number.fract() != 0.0 || !(0.0..=MAX_INDEX as f64).contains(&number) {
        return Err(format!("{key} is {}, but must be a whole number from 0 to 2^62", object[key]));
    }
    Ok(Some(object[key].as_u64().unwrap_or(number as u64)))
}

/// Counts the bytes given to the parser, which would otherwise buffer a value of any size.
#[derive(Default)]
struct Meter {
    total: Cell<u64>,
    item: Cell<u64>,
}

struct Metered<'a, R>(R, &'a Meter);

impl<R: Read> Read for Metered<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self(source, Meter { total, item }) = self;
        if item.get() > MAX_ITEM_BYTES {
            return Err(io::Error::other(format!("an entry is over the limit of {MAX_ITEM_BYTES} bytes")));
        }
        if total.get() > MAX_METADATA_BYTES {
            return Err(io::Error::other(format!("larger than the limit of {MAX_METADATA_BYTES} bytes")));
        }
        let count = source.read(buffer)?;
        total.set(total.get() + count as u64);
        item.set(item.get() + count as u64);
        Ok(count)
    }
}

struct Document<'a>(&'a Meter);

impl<'de> Visitor<'de> for Document<'_> {
    type Value = Metadata;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("an object with global, captures and annotations")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> std::result::Result<Metadata, A::Error> {
        let (meter, mut metadata) = (self.0, Metadata::default());
        while let Some(key) = map.next_key::<String>()? {
            meter.item.set(0);
            match key.as_str() {
                "global" => metadata.global = map.next_value()?,
                "collection" => metadata.collection = map.next_value()?,
                "captures" => map.next_value_seed(List { meter, metadata: &mut metadata, captures: true })?,
                "annotations" => {
                    map.next_value_seed(List { meter, metadata: &mut metadata, captures: false })?;
                }
                _ => drop(map.next_value::<IgnoredAny>()?),
            }
        }
        Ok(metadata)
    }
}

/// The list of captures or of annotations.
struct List<'a> {
    meter: &'a Meter,
    metadata: &'a mut Metadata,
    captures: bool,
}

impl<'de> DeserializeSeed<'de> for List<'_> {
    type Value = ();

    fn deserialize<D: de::Deserializer<'de>>(self, json: D) -> std::result::Result<(), D::Error> {
        json.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for List<'_> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(if self.captures { "a list of captures" } else { "a list of annotations" })
    }

    fn visit_unit<E>(self) -> std::result::Result<(), E> {
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> std::result::Result<(), A::Error> {
        let Self { meter, metadata, captures } = self;
        // Were a repeated key to add to the list, nothing would bound what is kept.
        let is_repeat = if captures { !metadata.layout.is_empty() } else { metadata.annotation_count > 0 };
        if is_repeat {
            return Err(de::Error::custom("the list appears twice"));
        }
        let keep_until = meter.total.get() + KEPT_BYTES;
        loop {
            meter.item.set(0);
            let keep = meter.total.get() < keep_until;
            if captures {
                let Some(capture) = list.next_element()? else { return Ok(()) };
                metadata.add_capture(capture, keep).map_err(de::Error::custom)?;
                continue;
            }
            if keep {
                let Some(annotation) = list.next_element()? else { return Ok(()) };
                metadata.annotations.push(annotation);
            } else if list.next_element::<IgnoredAny>()?.is_none() {
                return Ok(());
            }
            metadata.annotation_count += 1;
        }
    }
}

//! SigMF metadata, parsed as a stream so that millions of annotations cost no memory.

use super::repair::Repaired;
use crate::capture::captures::Date;
use crate::capture::{Parsed, Warnings};
use crate::{Error, Result, quantity, text};
use serde::de::{self, DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::error::Category;
use serde_json::{Map, Value};
use std::cell::Cell;
use std::fmt;
use std::io::{self, BufReader, Read};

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
const MAX_FLAWS: usize = 5;

pub(crate) type Object = Map<String, Value>;

/// What a recording says about itself, unknown keys included. Empty for all but SigMF.
#[derive(Debug, Clone, Default)]
pub struct Metadata {
    global: Object,
    captures: Vec<Object>,
    annotations: Vec<Object>,
    annotation_count: u64,
    pub(crate) collection: Option<Object>,
    pub(crate) layout: Vec<StatedCapture>,
    /// The sample after the last that an annotation covers.
    pub(crate) annotated_end: u64,
    /// What was not understood, and is not needed to read the samples.
    flaws: Vec<String>,
}

/// The part of a capture that is needed to read the samples.
#[derive(Debug, Clone, Copy)]
pub(crate) struct StatedCapture {
    pub sample_start: u64,
    pub global_index: Option<u64>,
    pub header_bytes: u64,
    pub frequency_hz: Option<f64>,
    pub date: Option<Date>,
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
            // Only text that people read can be in a code page, so nothing is lost with its accents.
            let text = text::read_from(&head[..], SMALL_BYTES).or_else(|cause| {
                if head.contains(&0) { Err(cause) } else { Ok(String::from_utf8_lossy(&head).into()) }
            })?;
            return Self::parse_utf8(text.as_bytes());
        }
        if head[..4].contains(&0) {
            return Err(format!("metadata of more than {SMALL_BYTES} bytes must be saved as UTF-8"));
        }
        Self::parse_utf8(head.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(&head).chain(source))
    }

    fn parse_utf8(source: impl Read) -> Parsed<Self> {
        let (meter, mut metadata) = (Meter::default(), Self::default());
        let repaired = Repaired::new(BufReader::new(Metered(source, &meter)));
        let mut json = serde_json::Deserializer::from_reader(BufReader::new(repaired));
        let outcome = de::Deserializer::deserialize_map(&mut json, Document(&meter, &mut metadata));
        let Err(cause) = outcome.and_then(|()| json.end()) else { return Ok(metadata) };
        let flaw = match cause.classify() {
            Category::Syntax => format!("the metadata is not JSON: {cause}"),
            Category::Eof => format!("the metadata is empty or cut short: {cause}"),
            Category::Data | Category::Io => return Err(format!("bad SigMF metadata: {cause}")),
        };
        if metadata.global.is_empty() {
            return Err(flaw);
        }
        metadata.flaws.push(format!("{flaw}; the captures and annotations after that place are ignored"));
        Ok(metadata)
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

    /// Warns of what was not understood, and of required extensions that we do not know.
    pub(crate) fn report_flaws(&self, warnings: &mut Warnings) {
        self.flaws.iter().for_each(|flaw| warnings.add(flaw.clone()));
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
        let date = capture.get("core:datetime").filter(|date| !date.is_null()).map(|date| {
            let not_a_date =
                || format!("core:datetime is {:.40}, which is not a date since 1970", date.to_string());
            date.as_str().and_then(Date::parse).ok_or_else(not_a_date)
        });
        let stated = StatedCapture {
            sample_start: index(&capture, "core:sample_start")?.unwrap_or(0),
            header_bytes: index(&capture, "core:header_bytes")?.unwrap_or(0),
            global_index: self.optional(index(&capture, "core:global_index")),
            frequency_hz: self.optional(number(&capture, "core:frequency")),
            date: self.optional(date.transpose()),
        };
        self.layout.push(stated);
        self.captures.extend(keep.then_some(capture));
        Ok(())
    }

    fn add_annotation(&mut self, annotation: Value, keep: bool) {
        self.annotation_count += 1;
        let Value::Object(annotation) = annotation else { return };
        let [start, count] =
            ["core:sample_start", "core:sample_count"].map(|key| self.optional(index(&annotation, key)));
        self.annotated_end = self.annotated_end.max(start.unwrap_or(0) + count.unwrap_or(0));
        self.annotations.extend(keep.then_some(annotation));
    }

    /// A value that the samples can be read without.
    fn optional<T>(&mut self, value: Parsed<Option<T>>) -> Option<T> {
        value.unwrap_or_else(|cause| {
            self.flaws.extend((self.flaws.len() < MAX_FLAWS).then(|| format!("{cause}; it is ignored")));
            None
        })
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

struct Document<'a>(&'a Meter, &'a mut Metadata);

impl<'de> Visitor<'de> for Document<'_> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("an object with global, captures and annotations")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> std::result::Result<(), A::Error> {
        let Self(meter, metadata) = self;
        while let Some(key) = map.next_key::<String>()? {
            meter.item.set(0);
            match key.as_str() {
                "global" => metadata.global = map.next_value()?,
                "collection" => metadata.collection = map.next_value()?,
                "captures" => {
                    map.next_value_seed(List { meter, metadata: &mut *metadata, captures: true })?
                }
                "annotations" => {
                    map.next_value_seed(List { meter, metadata: &mut *metadata, captures: false })?;
                }
                _ => drop(map.next_value::<IgnoredAny>()?),
            }
        }
        Ok(())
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

    fn visit_str<E>(self, _: &str) -> std::result::Result<(), E> {
        Ok(())
    }

    fn visit_unit<E>(self) -> std::result::Result<(), E> {
        Ok(())
    }

    /// One item that lacks its brackets.
    fn visit_map<A: MapAccess<'de>>(self, map: A) -> std::result::Result<(), A::Error> {
        let item: Object = de::Deserialize::deserialize(de::value::MapAccessDeserializer::new(map))?;
        let items = de::value::SeqDeserializer::new([Value::Object(item)].into_iter());
        self.visit_seq(items).map_err(|cause: serde_json::Error| de::Error::custom(cause))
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
            } else {
                let Some(annotation) = list.next_element()? else { return Ok(()) };
                metadata.add_annotation(annotation, keep);
            }
        }
    }
}

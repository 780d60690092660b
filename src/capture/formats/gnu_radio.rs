//! What GNU Radio's File Meta Sink writes: a header for each segment of samples, either before
//! that segment or in a file of headers.

use super::datatype::Component;
use super::pmt::Dictionary;
use crate::capture::captures::Date;
use crate::capture::content::Content;
use crate::capture::dataset::Dataset;
use crate::capture::framing::{Framing, Run, take_up_to, unread};
use crate::capture::recording::{Recording, layout};
use crate::capture::{Bytes, Format, Parsed, ReadOptions, Warnings};
use std::path::Path;
use std::time::Duration;

/// What the name of a file of headers adds to that of the samples.
pub(super) const DETACHED: &str = ".hdr";
/// The size of the dictionary that every header starts with. One of stream tags follows it.
const FIXED_BYTES: usize = 149;
const MAX_HEADER_BYTES: f64 = 1e6;
/// An earlier time counts from when the radio was switched on.
const YEAR_2000_S: f64 = 946_684_800.0;

#[derive(Debug, Clone, Copy)]
struct Header {
    /// The format, and how many channels of it an item has.
    layout: (Format, u64),
    sample_rate_hz: f64,
    /// Whole seconds, and the fraction.
    time_s: [f64; 2],
    frequency_hz: Option<f64>,
    /// 0 if the flowgraph was killed before it could fill this in.
    data_bytes: u64,
}

pub(in crate::capture) fn is_header(start: &[u8]) -> bool {
    Dictionary::read(start).number("strt").is_some()
}

impl Header {
    /// `None` at the end of the file.
    fn read(bytes: &mut Bytes) -> Parsed<Option<Self>> {
        let fixed = take_up_to(bytes, FIXED_BYTES)?;
        (!fixed.is_empty()).then(|| Self::complete(&fixed, bytes)).transpose()
    }

    /// Reads the rest of a header whose fixed part has been taken.
    fn complete(fixed: &[u8], bytes: &mut Bytes) -> Parsed<Self> {
        let fixed = Dictionary::read(fixed);
        let number =
            |key| fixed.number(key).ok_or_else(|| format!("a GNU Radio header is damaged: it has no {key}"));
        let header_bytes = number("strt")?;
        if !(FIXED_BYTES as f64..=MAX_HEADER_BYTES).contains(&header_bytes) {
            return Err(format!(
                "a GNU Radio header has {header_bytes} bytes; the limit is {MAX_HEADER_BYTES}"
            ));
        }
        let tags = take_up_to(bytes, header_bytes as usize - FIXED_BYTES)?;
        let component = match number("type")? as i32 {
            0 => Component::I8,
            1 => Component::I16,
            2 | 3 => Component::I32,
            5 => Component::F32,
            6 => Component::F64,
            other => return Err(format!("GNU Radio's item type {other} is not one of samples")),
        };
        let format =
            if number("cplx")? == 0.0 { Format::real(component) } else { Format::complex(component) };
        Ok(Self {
            layout: (format, (number("size")? as u64 / format.sample_bytes()).max(1)),
            sample_rate_hz: number("rx_rate")?,
            time_s: fixed.numbers("rx_time").and_then(|time| time.try_into().ok()).unwrap_or_default(),
            frequency_hz: Dictionary::read(&tags).number("rx_freq").filter(|hz| hz.is_finite()),
            data_bytes: number("bytes")? as u64,
        })
    }

    /// The samples that are missing between the end of `previous` and this segment.
    fn gap_after(&self, previous: &Self) -> u64 {
        let elapsed_s = (self.time_s[0] - previous.time_s[0]) + (self.time_s[1] - previous.time_s[1]);
        let (format, channels) = previous.layout;
        let samples = previous.data_bytes / format.sample_bytes() / channels;
        (elapsed_s * previous.sample_rate_hz - samples as f64).round() as u64
    }
}

pub(super) struct Headers {
    /// The file of headers, unless they lie among the samples.
    detached: Option<Bytes>,
    latest: Header,
    is_at_start: bool,
}

pub(in crate::capture) fn open_inline(
    content: Content,
    path: Option<&Path>,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Parsed<Recording> {
    let samples = path.and_then(|path| path.to_str()?.strip_suffix(DETACHED)).map(Path::new);
    if let Some((headers, samples)) = path.zip(samples) {
        let content = Content::file(samples)
            .map_err(|cause| format!("cannot open its samples, {samples:?}: {cause}"))?;
        return Ok(Headers::detached(headers)?.open(content, options, warnings)?.read_from([samples.into()]));
    }
    let mut bytes = content.into_bytes();
    let latest = Header::read(&mut bytes)?.ok_or("the file is empty")?;
    Headers { detached: None, latest, is_at_start: true }.open(
        Content::stream(bytes, None),
        options,
        warnings,
    )
}

impl Headers {
    pub fn detached(path: &Path) -> Parsed<Self> {
        let mut bytes = Content::file(path).map_err(|cause| cause.to_string())?.into_bytes();
        let latest = Header::read(&mut bytes)?.ok_or("the file of headers is empty")?;
        Ok(Self { detached: Some(bytes), latest, is_at_start: true })
    }

    /// `content` starts at the first sample.
    pub fn open(self, content: Content, options: &ReadOptions, warnings: &mut Warnings) -> Parsed<Recording> {
        let Header { layout: stated, sample_rate_hz, time_s: [whole_s, fraction_s], frequency_hz, .. } =
            self.latest;
        let authority = if self.detached.is_some() { "its .hdr file" } else { "the header" };
        let mut dataset =
            Dataset::new(content.into_bytes(), layout(stated, "the vector length", options, warnings)?);
        dataset.framing = Some(Box::new(self));
        let [whole, fraction] =
            [whole_s, fraction_s].map(|seconds| Duration::try_from_secs_f64(seconds).ok());
        let date = whole.zip(fraction).and_then(|(whole, fraction)| whole.checked_add(fraction));
        // The sink's rate is 1 until someone sets it.
        let recording = Recording::new("GNU Radio", dataset, Some(sample_rate_hz).filter(|&hz| hz != 1.0));
        Ok(Recording { authority, ..recording }
            .received(frequency_hz, date.filter(|_| whole_s > YEAR_2000_S).map(Date::exact)))
    }

    /// Moves on to the next segment, and counts the samples that are missing before it.
    fn advance(&mut self, header: Header, warnings: &mut Warnings) -> Parsed<u64> {
        if header.layout != self.latest.layout {
            return Err("the item type changes during the recording".into());
        }
        if header.sample_rate_hz != self.latest.sample_rate_hz {
            warnings.add("the sample rate changes during the recording; all is read at the first".into());
        }
        Ok(header.gap_after(&std::mem::replace(&mut self.latest, header)))
    }
}

impl Framing for Headers {
    fn next(&mut self, samples: &mut Bytes, warnings: &mut Warnings) -> Parsed<Option<Run>> {
        let (mut needs_header, mut gap_samples) = (!std::mem::take(&mut self.is_at_start), 0_u64);
        while needs_header || self.latest.data_bytes == 0 {
            let source = self.detached.as_mut().unwrap_or(samples);
            let fixed = take_up_to(source, FIXED_BYTES)?;
            if needs_header && fixed.is_empty() {
                return Run::unannounced(samples, "GNU Radio's headers", warnings);
            }
            if !needs_header && !is_header(&fixed) {
                // The last segment of a flowgraph that was killed runs to the end of the file.
                unread(source, fixed);
                break;
            }
            let header = Header::complete(&fixed, source)?;
            (needs_header, gap_samples) =
                (false, gap_samples.saturating_add(self.advance(header, warnings)?));
        }
        let size_bytes = Some(self.latest.data_bytes).filter(|&size_bytes| size_bytes > 0);
        Ok(Some(Run { size_bytes, gap_samples, frequency_hz: self.latest.frequency_hz }))
    }
}

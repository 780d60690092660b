//! WAV and RF64 files whose channels are I and Q.

use super::datatype::Component;
use super::field;
use crate::capture::captures::Date;
use crate::capture::content::Content;
use crate::capture::dataset::{Dataset, skip};
use crate::capture::file_name::FileName;
use crate::capture::framing::{Framing, Run, take_up_to, unread};
use crate::capture::recording::{Recording, layout};
use crate::capture::{Bytes, Format, Parsed, ReadOptions, Warnings};
use std::io::{self, Read};

/// The limit for everything before the samples.
const MAX_HEADER_BYTES: u64 = 16 << 20;
/// Every field that we use lies this near the start of its chunk.
const FIELD_BYTES: usize = 40;

const WRONG_LENGTH: &str = "the WAV header's length is wrong; reading to the end of the file";

struct Header {
    layout: (Format, u64),
    sample_rate_hz: f64,
    frequency_hz: Option<f64>,
    date: Option<Date>,
    data_start: u64,
    /// `None` if the writer left a placeholder.
    data_bytes: Option<u64>,
}

pub(in crate::capture) fn open(
    content: Content,
    name: FileName,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Parsed<Recording> {
    let file = content.reopen.clone().zip(content.size_bytes);
    let mut bytes = content.read_at(&[12])?.remove(0);
    let header = read_header(&mut bytes)?;
    let mut dataset =
        Dataset::new(bytes, layout(header.layout, "the number of channels", options, warnings)?);
    if let Some((reopen, file_bytes)) = file {
        let room = file_bytes.saturating_sub(header.data_start);
        // Tells a chunk after the samples from more samples that the header did not count.
        let is_chunk_after = |stated: u64| {
            let head =
                reopen(header.data_start + stated).ok().and_then(|mut bytes| take_up_to(&mut bytes, 8).ok());
            head.is_some_and(|head| is_chunk(&head, room - stated))
        };
        let size_bytes =
            header.data_bytes.filter(|&stated| stated == room || stated < room && is_chunk_after(stated));
        if size_bytes.is_none() && room > 0 {
            warnings.add(WRONG_LENGTH.into());
        }
        dataset.set_size(size_bytes.unwrap_or(room), warnings);
    } else if header.data_bytes.is_some() {
        dataset.framing = Some(Box::new(Streamed(header.data_bytes)));
    }
    // The header has only 32 bits for the frequency, and may have the local time where the name has UTC.
    let frequency_hz =
        header.frequency_hz.filter(|_| name.frequency_hz.is_none_or(|hz| hz <= u32::MAX.into()));
    let date = header
        .date
        .filter(|date| name.date.is_none_or(|utc| utc.since_1970.abs_diff(date.since_1970).as_secs() < 60));
    Ok(Recording::new("WAV", dataset, Some(header.sample_rate_hz)).received(frequency_hz, date))
}

/// From a pipe, the stated length can be checked only once it has been read.
struct Streamed(Option<u64>);

impl Framing for Streamed {
    fn next(&mut self, bytes: &mut Bytes, warnings: &mut Warnings) -> Parsed<Option<Run>> {
        if self.0.is_some() {
            return Ok(Some(Run { size_bytes: self.0.take(), ..Run::default() }));
        }
        let head = take_up_to(bytes, 8)?;
        if head.is_empty() || is_chunk(&head, MAX_HEADER_BYTES) {
            return Ok(None);
        }
        warnings.add(WRONG_LENGTH.into());
        unread(bytes, head);
        Ok(Some(Run::default()))
    }
}

pub(in crate::capture) fn is_wav(start: &[u8]) -> bool {
    matches!(start.get(..4), Some(b"RIFF" | b"RF64" | b"BW64")) && start.get(8..12) == Some(b"WAVE")
}

/// Whether `bytes`, with `room_bytes` left in the file from their start, can be a chunk's header.
fn is_chunk(bytes: &[u8], room_bytes: u64) -> bool {
    bytes.len() == 8
        && bytes[..4].iter().all(|&byte| byte.is_ascii_alphanumeric() || b" _".contains(&byte))
        && field(bytes, 4, 4) + 8 <= room_bytes
}

/// Walks the chunks after the first twelve bytes, and stops at the first sample.
fn read_header(source: &mut impl Read) -> Parsed<Header> {
    let broken = |cause: io::Error| format!("the WAV header ends before any samples: {cause}");
    let (mut layout, mut frequency_hz, mut long_size, mut position) = (None, None, None, 12);
    let mut date = None;
    loop {
        let mut head = [0; 8];
        source.read_exact(&mut head).map_err(broken)?;
        let size = field(&head, 4, 4);
        position += 8;
        if &head[..4] == b"data" {
            let (layout, sample_rate_hz) = layout.ok_or("the WAV file has no fmt chunk before its data")?;
            // Programs that stream write 0, or a size at or just under 2^31 or 2^32.
            let short_size = matches!(size, 1..0x7FFF_F000 | 0x8000_0001..0xFFFF_F000).then_some(size);
            let data_bytes = long_size.filter(|&size| size > 0).or(short_size);
            return Ok(Header {
                layout,
                sample_rate_hz,
                frequency_hz,
                date,
                data_start: position,
                data_bytes,
            });
        }
        let padded = size + size % 2;
        position += padded;
        if position > MAX_HEADER_BYTES {
            return Err(format!("the WAV header is over the limit of {MAX_HEADER_BYTES} bytes"));
        }
        let (mut body, used) = ([0; FIELD_BYTES], size.min(FIELD_BYTES as u64));
        source.read_exact(&mut body[..used as usize]).map_err(broken)?;
        skip(source, padded - used).map_err(broken)?;
        match &head[..4] {
            b"fmt " => layout = Some((format(&body)?, field(&body, 4, 4) as f64)),
            b"ds64" => long_size = Some(field(&body, 8, 8)),
            // The binary form starts with a year; some programs put XML here instead.
            b"auxi" if (1970..2200).contains(&field(&body, 0, 2)) => {
                let [year, month, _weekday, day, hour, minute, second, ms] =
                    std::array::from_fn(|n| field(&body, 2 * n, 2));
                date = Date::parse(&format!(
                    "{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{ms:03}"
                ));
                frequency_hz = Some(field(&body, 32, 4) as f64);
            }
            _ => {}
        }
    }
}

/// The format, and the number of channels in it. Two real channels are always I and Q.
fn format(body: &[u8]) -> Parsed<(Format, u64)> {
    const INTEGER: u64 = 1;
    const FLOAT: u64 = 3;
    const EXTENSIBLE: u64 = 0xFFFE;
    let tag = field(body, if field(body, 0, 2) == EXTENSIBLE { 24 } else { 0 }, 2);
    let component = match (tag, field(body, 14, 2).next_multiple_of(8)) {
        (INTEGER, 8) => Component::U8,
        (INTEGER, 16) => Component::I16,
        (INTEGER, 24) => Component::I24,
        (INTEGER, 32) => Component::I32,
        (FLOAT, 32) => Component::F32,
        (FLOAT, 64) => Component::F64,
        (_, bits) => return Err(format!("WAV encoding {tag} with {bits} bits is not plain PCM or float")),
    };
    Ok(match field(body, 2, 2) {
        2 => (Format::complex(component), 1),
        channels => (Format::real(component), channels),
    })
}

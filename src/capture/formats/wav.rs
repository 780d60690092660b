//! The header of a WAV or RF64 file whose two channels are I and Q.

use super::datatype::Component;
use crate::capture::dataset::skip;
use crate::capture::{Format, Parsed};
use std::io::{self, Read};

/// The limit for everything before the samples.
const MAX_HEADER_BYTES: u64 = 16 << 20;
/// Every field that we use lies this near the start of its chunk.
const FIELD_BYTES: usize = 40;

pub(crate) struct Header {
    pub format: Format,
    pub sample_rate_hz: f64,
    pub frequency_hz: Option<f64>,
    pub data_start: u64,
    /// `None` if the writer left a placeholder.
    pub data_bytes: Option<u64>,
}

pub(crate) fn is_wav(start: &[u8]) -> bool {
    matches!(start.get(..4), Some(b"RIFF" | b"RF64" | b"BW64")) && start.get(8..12) == Some(b"WAVE")
}

/// Whether `bytes`, with `room_bytes` left in the file from their start, can be a chunk's header.
pub(crate) fn is_chunk(bytes: [u8; 8], room_bytes: u64) -> bool {
    bytes[..4].iter().all(|&byte| byte.is_ascii_alphanumeric() || b" _".contains(&byte))
        && field(&bytes, 4, 4) + 8 <= room_bytes
}

/// Walks the chunks after the first twelve bytes, and stops at the first sample.
pub(crate) fn read_header(source: &mut impl Read) -> Parsed<Header> {
    let broken = |cause: io::Error| format!("the WAV header ends before any samples: {cause}");
    let (mut layout, mut frequency_hz, mut long_size, mut position) = (None, None, None, 12);
    loop {
        let mut head = [0; 8];
        source.read_exact(&mut head).map_err(broken)?;
        let size = field(&head, 4, 4);
        position += 8;
        if &head[..4] == b"data" {
            let (format, sample_rate_hz) = layout.ok_or("the WAV file has no fmt chunk before its data")?;
            // Programs that stream write 0, or a size at or just under 2^31 or 2^32.
            let short_size = matches!(size, 1..0x7FFF_F000 | 0x8000_0001..0xFFFF_F000).then_some(size);
            let data_bytes = long_size.filter(|&size| size > 0).or(short_size);
            return Ok(Header { format, sample_rate_hz, frequency_hz, data_start: position, data_bytes });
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
                frequency_hz = Some(field(&body, 32, 4) as f64).filter(|&hz| hz > 0.0);
            }
            _ => {}
        }
    }
}

fn format(body: &[u8]) -> Parsed<Format> {
    const INTEGER: u64 = 1;
    const FLOAT: u64 = 3;
    const EXTENSIBLE: u64 = 0xFFFE;
    let tag = field(body, if field(body, 0, 2) == EXTENSIBLE { 24 } else { 0 }, 2);
    match field(body, 2, 2) {
        2 => {}
        1 => return Err("the WAV file has one channel, so it is real-valued; IQ needs two".into()),
        channels => return Err(format!("the WAV file has {channels} channels; IQ needs two")),
    }
    Ok(Format::complex(match (tag, field(body, 14, 2).next_multiple_of(8)) {
        (INTEGER, 8) => Component::U8,
        (INTEGER, 16) => Component::I16,
        (INTEGER, 24) => Component::I24,
        (INTEGER, 32) => Component::I32,
        (FLOAT, 32) => Component::F32,
        (FLOAT, 64) => Component::F64,
        (_, bits) => return Err(format!("WAV encoding {tag} with {bits} bits is not plain PCM or float")),
    }))
}

/// A little-endian unsigned number.
fn field(bytes: &[u8], at: usize, width: usize) -> u64 {
    bytes[at..at + width].iter().rfold(0, |value, &byte| value << 8 | u64::from(byte))
}

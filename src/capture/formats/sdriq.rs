//! SDRangel's `.sdriq`: 32 bytes of rate, frequency, time, sample size and CRC, and then the samples.

use super::field;
use crate::capture::captures::Date;
use crate::capture::content::Content;
use crate::capture::dataset::Dataset;
use crate::capture::recording::{Recording, layout};
use crate::capture::{Format, Parsed, ReadOptions, Warnings};
use std::time::Duration;

const HEADER_BYTES: usize = 32;

fn crc_holds(header: &[u8]) -> bool {
    u64::from(crc32fast::hash(&header[..28])) == field(header, 28, 4)
}

/// The header has no magic number, but a CRC. One whose CRC is wrong must look right in all else.
pub(in crate::capture) fn is_sdriq(start: &[u8]) -> bool {
    let looks_right = || {
        let (rate, frequency, time) = (field(start, 0, 4), field(start, 4, 8), field(start, 12, 8));
        (1000..1 << 30).contains(&rate)
            && frequency < 1 << 40
            && (1 << 30..1 << 42).contains(&time)
            && field(start, 24, 4) == 0
    };
    start.len() >= HEADER_BYTES
        && matches!(field(start, 20, 4), 16 | 24)
        && (crc_holds(start) || looks_right())
}

pub(in crate::capture) fn open(
    mut content: Content,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Parsed<Recording> {
    let (header, size_bytes) = (content.peek(HEADER_BYTES)?.to_vec(), content.size_bytes);
    if !crc_holds(&header) {
        warnings.add("the CRC of the SDRangel header is wrong, so its rate and frequency may be too".into());
    }
    let format = if field(&header, 20, 4) == 24 { Format::CI24_IN_32 } else { Format::CI16 };
    let bytes = content.read_at(&[HEADER_BYTES as u64])?.remove(0);
    let mut dataset = Dataset::new(bytes, layout((format, 1), "the number of channels", options, warnings)?);
    size_bytes
        .inspect(|size_bytes| dataset.set_size(size_bytes.saturating_sub(HEADER_BYTES as u64), warnings));
    // Early releases count seconds, and later ones milliseconds.
    let date = match field(&header, 12, 8) {
        0 => None,
        seconds @ ..0x1_0000_0000 => Some(Duration::from_secs(seconds)),
        milliseconds => Some(Duration::from_millis(milliseconds)),
    };
    let recording = Recording::new("SDRangel", dataset, Some(field(&header, 0, 4) as f64));
    Ok(recording.received(Some(field(&header, 4, 8) as f64), date.map(Date::exact)))
}

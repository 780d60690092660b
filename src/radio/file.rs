//! A recording in the place of a receiving radio.

use super::{MAX_CHANNELS, Reading, RxStream};
use crate::{Result, Sample, capture::Reader, error::require_within};

/// Plays a recording as fast as it is read. Time starts at 0, and jumps ahead at each gap.
pub(crate) struct FileRx {
    reader: Reader,
    origin: Option<u64>,
}

impl FileRx {
    pub(crate) fn new(reader: Reader) -> Result<Self> {
        require_within("the recording's number of channels", reader.channels(), 1..=MAX_CHANNELS)?;
        Ok(Self { reader, origin: None })
    }
}

impl RxStream for FileRx {
    fn read(&mut self, channels: &mut [&mut [Sample]]) -> Result<Reading> {
        Ok(self.reader.read(channels)?.map_or(Reading::End, |chunk| {
            let origin = *self.origin.get_or_insert(chunk.stream_position);
            Reading::Samples { time: (chunk.stream_position - origin) as i64, count: chunk.count }
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::capture::{Metadata, ReadOptions};

    #[test]
    fn a_gap_is_a_jump_in_time() {
        let json = r#"{"global": {"core:datatype": "ci8", "core:sample_rate": 1e6}, "captures": [
            {"core:sample_start": 0, "core:global_index": 500},
            {"core:sample_start": 3, "core:global_index": 600}]}"#;
        let metadata = Metadata::from_reader(json.as_bytes()).unwrap();
        let reader = Reader::from_sigmf(metadata, &[0; 10][..], 10, &ReadOptions::default()).unwrap();
        let mut radio = FileRx::new(reader).unwrap();
        let mut read = || radio.read(&mut [&mut [Sample::ZERO; 16]]).unwrap();
        assert_eq!(read(), Reading::Samples { time: 0, count: 3 });
        assert_eq!(read(), Reading::Samples { time: 100, count: 2 });
        assert_eq!([read(), read()], [Reading::End; 2]);
    }
}

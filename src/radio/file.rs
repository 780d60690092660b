//! A recording in the place of a receiving radio.

use super::{Reading, RxStream};
use crate::capture::{MAX_CHANNELS, Reader};
use crate::{Result, Sample};
use arrayvec::ArrayVec;
use std::ops::Range;

const SKIPPED_SAMPLES: usize = 8192;

/// Plays a recording as fast as it is read. Time starts at 0, and jumps ahead at each gap.
pub(crate) struct FileRx {
    reader: Reader,
    origin: Option<u64>,
    first_channel: usize,
    /// Room for the channels that are not played.
    skipped: Vec<Sample>,
}

impl FileRx {
    /// Plays some of the recording's channels.
    pub fn new(reader: Reader, channels: Range<usize>) -> Self {
        let skipped = vec![Sample::ZERO; (reader.channels() - channels.len()) * SKIPPED_SAMPLES];
        Self { reader, origin: None, first_channel: channels.start, skipped }
    }
}

impl RxStream for FileRx {
    fn read(&mut self, channels: &mut [&mut [Sample]]) -> Result<Reading> {
        let mut skipped = self.skipped.chunks_mut(SKIPPED_SAMPLES);
        let mut all: ArrayVec<_, MAX_CHANNELS> = skipped.by_ref().take(self.first_channel).collect();
        all.extend(channels.iter_mut().map(|channel| &mut **channel).chain(skipped));
        Ok(self.reader.read(&mut all)?.map_or(Reading::End, |chunk| {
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
        let mut radio = FileRx::new(reader, 0..1);
        let mut read = || radio.read(&mut [&mut [Sample::ZERO; 16]]).unwrap();
        assert_eq!(read(), Reading::Samples { time: 0, count: 3 });
        assert_eq!(read(), Reading::Samples { time: 100, count: 2 });
        assert_eq!([read(), read()], [Reading::End; 2]);
    }
}

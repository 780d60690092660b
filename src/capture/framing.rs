//! Formats that announce their samples as they go.

use super::{Bytes, Parsed, Warnings};
use std::io::{self, Read};

/// Headers that lie among the samples, or whose word on the length can be checked only by reading.
pub(super) trait Framing: Send {
    /// Called at the start and after each run, with `bytes` at that place. `None` ends the data.
    fn next(&mut self, bytes: &mut Bytes, warnings: &mut Warnings) -> Parsed<Option<Run>>;
}

/// Samples that a header announces.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Run {
    /// `None` runs to the end of the file.
    pub size_bytes: Option<u64>,
    /// How many samples are missing before it.
    pub gap_samples: u64,
    pub frequency_hz: Option<f64>,
}

impl Run {
    /// The rest of the file, if there is more than `announcer` said.
    pub fn unannounced(bytes: &mut Bytes, announcer: &str, warnings: &mut Warnings) -> Parsed<Option<Self>> {
        let next = take_up_to(bytes, 1)?;
        if next.is_empty() {
            return Ok(None);
        }
        warnings
            .add(format!("there are more samples than {announcer} counted; reading to the end of the file"));
        unread(bytes, next);
        Ok(Some(Self::default()))
    }
}

/// So many bytes of samples, with nothing after them.
pub(super) struct OneRun(pub Option<u64>);

impl Framing for OneRun {
    fn next(&mut self, bytes: &mut Bytes, warnings: &mut Warnings) -> Parsed<Option<Run>> {
        // Reading on also makes a decompressor test its checksum.
        if self.0.is_none() && !take_up_to(bytes, 1)?.is_empty() {
            warnings.add("what follows the last sample of the array is ignored".into());
        }
        Ok(self.0.take().map(|size_bytes| Run { size_bytes: Some(size_bytes), ..Run::default() }))
    }
}

/// The next `count` bytes, or all that are left.
pub(super) fn take_up_to(source: &mut Bytes, count: usize) -> Parsed<Vec<u8>> {
    let mut bytes = Vec::new();
    source.take(count as u64).read_to_end(&mut bytes).map(|_| bytes).map_err(|cause| cause.to_string())
}

/// Puts bytes back in front of their source. Each call slows the source down, so it is for rare cases.
pub(super) fn unread(source: &mut Bytes, bytes: Vec<u8>) {
    *source = Box::new(io::Cursor::new(bytes).chain(std::mem::replace(source, Box::new(io::empty()))));
}

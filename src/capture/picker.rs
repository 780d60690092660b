//! Reads chunks from anywhere in a plain file, so that each thread can fetch those that it works on.

use super::source::Source;
use super::{Chunk, Parsed};
use crate::{Error, Result, Sample};
use std::path::PathBuf;

/// A chunk that a reader has passed over, and where its bytes start.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Place {
    pub chunk: Chunk,
    pub(super) offset_bytes: u64,
}

pub(crate) struct Picker {
    pub(super) path: PathBuf,
    pub(super) source: Source,
}

impl Picker {
    /// Fills the start of one slice per channel with what the reader would have.
    pub fn read(&mut self, place: Place, channels: &mut [&mut [Sample]]) -> Result<()> {
        self.fill(place, channels).map_err(|cause| Error::bad_file(&self.path, cause))
    }

    fn fill(&mut self, Place { chunk, offset_bytes }: Place, channels: &mut [&mut [Sample]]) -> Parsed<()> {
        self.source.datasets[0].jump(chunk.file_position, offset_bytes)?;
        match self.source.fill(chunk, channels)? {
            count if count == chunk.count => Ok(()),
            count => Err(format!("the data is cut short at sample {}", chunk.file_position + count as u64)),
        }
    }
}

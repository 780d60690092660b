//! The bytes of a file, a pipe or a member of an archive, which can be looked at before they are read.

use super::dataset::skip;
use super::shared_file::SharedFile;
use super::{Bytes, Parsed};
use std::fs::File;
use std::io::{self, BufReader, Cursor, Read};
use std::path::Path;
use std::sync::Arc;

/// The most that is held of a stream whose layout needs reading at several places at once.
const MAX_HELD_BYTES: u64 = 256 << 20;

/// Reads the same bytes again, from an offset.
pub(super) type Reopen = Arc<dyn Fn(u64) -> io::Result<Bytes>>;

pub(super) struct Content {
    /// What has been looked at. It comes before `rest`.
    start: Vec<u8>,
    rest: Bytes,
    /// Unknown for a pipe and for a compressed file.
    pub size_bytes: Option<u64>,
    pub reopen: Option<Reopen>,
}

impl Content {
    /// Bytes that can be read only once.
    pub fn stream(bytes: impl Read + Send + 'static, size_bytes: Option<u64>) -> Self {
        Self { start: Vec::new(), rest: Box::new(bytes), size_bytes, reopen: None }
    }

    pub fn rereadable(reopen: Reopen, size_bytes: u64) -> io::Result<Self> {
        Ok(Self { start: Vec::new(), rest: reopen(0)?, size_bytes: Some(size_bytes), reopen: Some(reopen) })
    }

    /// A file on a disk, or a named pipe.
    pub fn file(path: &Path) -> io::Result<Self> {
        let status = path.metadata()?;
        if status.is_dir() {
            return Err(io::Error::other("this is a folder, not a recording"));
        }
        // Reads larger than the buffer bypass it.
        if !status.is_file() {
            return Ok(Self::stream(BufReader::new(File::open(path)?), None));
        }
        let file = SharedFile::new(File::open(path)?);
        Self::rereadable(Arc::new(move |offset| Ok(file.bytes_from(offset))), status.len())
    }

    /// The first `count` bytes, or all if there are fewer. They are still there to be read.
    pub fn peek(&mut self, count: usize) -> Parsed<&[u8]> {
        let missing = count.saturating_sub(self.start.len()) as u64;
        self.rest.by_ref().take(missing).read_to_end(&mut self.start).map_err(|cause| cause.to_string())?;
        Ok(&self.start[..count.min(self.start.len())])
    }

    pub fn into_bytes(mut self) -> Bytes {
        // A file stays bare, so that its samples can be picked out of it.
        if SharedFile::behind(&mut self.rest)
            .is_some_and(|file| file.seek_relative(-(self.start.len() as i64)).is_ok())
        {
            return self.rest;
        }
        Box::new(Cursor::new(self.start).chain(self.rest))
    }

    /// A reader for each offset.
    pub fn read_at(self, offsets: &[u64]) -> Parsed<Vec<Bytes>> {
        let readers = if let [offset] = *offsets {
            let mut bytes = self.into_bytes();
            skip(&mut bytes, offset).map(|()| vec![bytes])
        } else {
            let (reopen, _) = self.into_rereadable()?;
            offsets.iter().map(|&offset| reopen(offset)).collect()
        };
        readers.map_err(|cause| cause.to_string())
    }

    /// A way to read from any offset, and the size. For that, a stream is held in memory.
    pub fn into_rereadable(self) -> Parsed<(Reopen, u64)> {
        if let Some(rereadable) = self.reopen.clone().zip(self.size_bytes) {
            return Ok(rereadable);
        }
        let mut held = Vec::new();
        self.into_bytes().take(MAX_HELD_BYTES + 1).read_to_end(&mut held).map_err(|e| e.to_string())?;
        let (size_bytes, held) = (held.len() as u64, Arc::<[u8]>::from(held));
        if size_bytes > MAX_HELD_BYTES {
            return Err(format!(
                "from a pipe or a compressed file, this layout has a limit of {MAX_HELD_BYTES} bytes; \
                 save it as a plain file first"
            ));
        }
        let reopen = move |offset| {
            let mut bytes = Cursor::new(Arc::clone(&held));
            bytes.set_position(offset);
            Ok(Box::new(bytes) as Bytes)
        };
        Ok((Arc::new(reopen), size_bytes))
    }
}

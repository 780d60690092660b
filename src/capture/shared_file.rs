//! One open file that several threads read, each at its own place.

use super::Bytes;
use std::any::Any;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::sync::Arc;

#[derive(Clone)]
pub(super) struct SharedFile {
    file: Arc<File>,
    offset: u64,
}

impl SharedFile {
    pub fn new(file: File) -> Self {
        Self { file: Arc::new(file), offset: 0 }
    }

    /// Its bytes from `offset` on. Reads larger than the buffer bypass it.
    pub fn bytes_from(&self, offset: u64) -> Bytes {
        Box::new(BufReader::new(Self { offset, ..self.clone() }))
    }

    /// The file behind `bytes`, if they come straight from [`Self::bytes_from`].
    pub fn behind(bytes: &mut Bytes) -> Option<&mut BufReader<Self>> {
        (&mut **bytes as &mut dyn Any).downcast_mut()
    }
}

impl Read for SharedFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        #[cfg(unix)]
        let count = std::os::unix::fs::FileExt::read_at(&*self.file, buffer, self.offset)?;
        #[cfg(windows)]
        let count = std::os::windows::fs::FileExt::seek_read(&*self.file, buffer, self.offset)?;
        self.offset += count as u64;
        Ok(count)
    }
}

impl Seek for SharedFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let offset = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::Current(step) => self.offset.checked_add_signed(step),
            SeekFrom::End(step) => self.file.metadata()?.len().checked_add_signed(step),
        };
        self.offset = offset.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.offset)
    }
}

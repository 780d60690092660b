//! A payload's output file, which keeps what it holds until there is something to replace it with.

use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};

pub(super) struct OutputFile {
    path: PathBuf,
    file: File,
    existed: bool,
    is_untouched: bool,
}

impl OutputFile {
    /// Fails now if the file cannot be written later.
    pub fn open(path: &Path) -> io::Result<Self> {
        let existed = path.symlink_metadata().is_ok();
        let file = File::options().write(true).create(true).truncate(false).open(path)?;
        Ok(Self { path: path.into(), file, existed, is_untouched: true })
    }

    /// Whether it is a file on a disk, and not a named pipe or a device.
    pub fn is_regular(&self) -> bool {
        self.file.metadata().is_ok_and(|status| status.is_file())
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        if std::mem::take(&mut self.is_untouched) && self.is_regular() {
            self.empty()?;
        }
        self.file.write_all(bytes)
    }

    pub fn empty(&mut self) -> io::Result<()> {
        self.file.set_len(0).and_then(|()| self.file.rewind())
    }
}

impl Drop for OutputFile {
    fn drop(&mut self) {
        if self.is_untouched && !self.existed {
            fs::remove_file(&self.path).ok();
        } else if self.is_untouched && self.is_regular() {
            tracing::warn!("no payload came, so {} is left as it was", self.path.display());
        }
    }
}

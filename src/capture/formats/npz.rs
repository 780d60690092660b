//! Writes NumPy's `.npz`: a zip archive of named arrays, each of its own shape and type.

use super::npy::header;
use crate::capture::create_file;
use crate::error::require;
use crate::{Error, Result, Sample};
use std::fs::File;
use std::io::{BufWriter, Seek, Write};
use std::path::{Path, PathBuf};
use zip::write::{SimpleFileOptions, ZipWriter};

/// The archive's index comes last, so it opens only after [`Self::finish`].
pub(crate) struct NpzWriter {
    path: PathBuf,
    zip: ZipWriter<BufWriter<File>>,
}

impl NpzWriter {
    pub fn create(path: &Path, force: bool) -> Result<Self> {
        let mut file = create_file(path, force)?;
        require!(
            file.stream_position().is_ok(),
            "{}: an .npz export needs a file, not a pipe",
            path.display()
        );
        Ok(Self { path: path.into(), zip: ZipWriter::new(BufWriter::new(file)) })
    }

    /// The last axis varies fastest.
    pub fn add_complex(&mut self, name: &str, shape: &[usize], values: &[Sample]) -> Result<()> {
        let parts: &[f32] = bytemuck::cast_slice(values);
        let bytes: Vec<_> = parts.iter().map(|part| part.to_le_bytes()).collect();
        self.add(name, &header("<c8", shape), bytes.as_flattened())
    }

    pub fn add_bytes(&mut self, name: &str, shape: &[usize], values: &[u8]) -> Result<()> {
        self.add(name, &header("|u1", shape), values)
    }

    fn add(&mut self, name: &str, header: &[u8], values: &[u8]) -> Result<()> {
        let stored = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
        let mut write = || {
            self.zip.start_file(format!("{name}.npy"), stored)?;
            self.zip.write_all(header).and_then(|()| self.zip.write_all(values))
        };
        write().map_err(|cause| Error::failed_file(&self.path, cause))
    }

    pub fn finish(self) -> Result<()> {
        let written = self.zip.finish().map_err(Into::into).and_then(|mut file| file.flush());
        written.map_err(|cause| Error::failed_file(&self.path, cause))
    }
}

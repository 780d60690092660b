//! The place that holds the files of a SigMF recording: a folder or an archive.

use super::archive::Archive;
use crate::capture::{Bytes, Parsed, strip_suffix};
use std::path::PathBuf;
use std::{fs, io};

pub(crate) enum Store {
    Folder(PathBuf),
    Archive(Archive),
}

impl Store {
    /// The name of the file `base` + `suffix`, with the suffix in any letter case.
    pub fn find(&self, base: &str, suffix: &str) -> Option<String> {
        let matches = |name: &str| strip_suffix(name, suffix) == Some(base);
        match self {
            Self::Archive(archive) => archive.names().find(|name| matches(name)).map(String::from),
            Self::Folder(folder) => {
                let usual = format!("{base}{suffix}");
                if folder.join(&usual).exists() {
                    return Some(usual);
                }
                let entries = fs::read_dir(folder.join(".")).ok()?;
                entries
                    .filter_map(|entry| entry.ok()?.file_name().into_string().ok())
                    .find(|name| matches(name))
            }
        }
    }

    /// The file on the disk that holds `name`.
    pub fn path(&self, name: &str) -> PathBuf {
        match self {
            Self::Archive(archive) => archive.path.clone(),
            Self::Folder(folder) => folder.join(name),
        }
    }

    /// The content of a file, and its size unless it is a pipe.
    pub fn open(&self, name: &str) -> Parsed<(Bytes, Option<u64>)> {
        match self {
            Self::Archive(archive) => archive.member(name).map(|(bytes, size)| (bytes, Some(size))),
            Self::Folder(folder) => open_file(&folder.join(name)),
        }
        .map_err(|cause| format!("cannot open {name:?}: {cause}"))
    }
}

/// The content of a file, and its size unless it is a pipe.
pub(crate) fn open_file(path: &std::path::Path) -> io::Result<(Bytes, Option<u64>)> {
    let file = fs::File::open(path)?;
    let status = file.metadata()?;
    if status.is_dir() {
        return Err(io::Error::other("this is a folder, not a recording"));
    }
    // Reads larger than the buffer bypass it.
    Ok((Box::new(io::BufReader::new(file)), status.is_file().then_some(status.len())))
}

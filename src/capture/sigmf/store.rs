//! The place that holds the files of a SigMF recording: a folder or an archive.

use crate::capture::archive::Archive;
use crate::capture::content::Content;
use crate::capture::{Parsed, strip_suffix};
use std::fs;
use std::path::PathBuf;
use std::sync::Arc;

pub(in crate::capture) enum Store {
    Folder(PathBuf),
    Archive(Arc<Archive>),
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

    pub fn open(&self, name: &str) -> Parsed<Content> {
        match self {
            Self::Archive(archive) => archive.member(name),
            Self::Folder(folder) => Content::file(&folder.join(name)),
        }
        .map_err(|cause| format!("cannot open {name:?}: {cause}"))
    }
}

//! The files of one command, checked together before it creates the first, so that none destroys another.

use super::output::refuse_existing;
use crate::error::require;
use crate::{Error, Result};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// What a file is, by whatever name or link it is reached.
#[derive(Debug, PartialEq)]
enum Identity {
    #[cfg(unix)]
    Inode {
        device: u64,
        number: u64,
    },
    Place(PathBuf),
}

impl Identity {
    /// `None` for a pipe or a device, such as /dev/null, which takes any number of users.
    fn of(path: &Path) -> Option<Self> {
        match path.metadata() {
            Ok(status) if !status.is_file() => None,
            #[cfg(unix)]
            Ok(status) => {
                use std::os::unix::fs::MetadataExt;
                Some(Self::Inode { device: status.dev(), number: status.ino() })
            }
            #[cfg(not(unix))]
            Ok(_) => path.canonicalize().ok().map(Self::Place),
            Err(_) => Some(Self::Place(folder_of(path)?.join(path.file_name()?))),
        }
    }
}

fn folder_of(path: &Path) -> Option<PathBuf> {
    std::path::absolute(path).ok()?.parent()?.canonicalize().ok().filter(|folder| folder.is_dir())
}

/// Say what is read and what will be written, in any order, and then [`check`](Self::check).
#[derive(Debug, Default)]
pub(crate) struct Claims {
    read: Vec<(Identity, &'static str)>,
    /// Each with whether it may replace a file.
    written: Vec<(PathBuf, bool)>,
}

impl Claims {
    /// `role` completes "the file is ...". The name `-` stands for whatever is on standard input.
    pub fn reads(mut self, paths: impl IntoIterator<Item = impl AsRef<Path>>, role: &'static str) -> Self {
        for path in paths {
            let path = path.as_ref();
            let path = if path == Path::new("-") { Path::new("/dev/stdin") } else { path };
            self.read.extend(Identity::of(path).filter(|_| path.exists()).map(|identity| (identity, role)));
        }
        self
    }

    pub fn writes(mut self, paths: impl IntoIterator<Item = impl AsRef<Path>>, may_replace: bool) -> Self {
        self.written.extend(paths.into_iter().map(|path| (path.as_ref().into(), may_replace)));
        self
    }

    /// Notes the state of the files that are to be written.
    pub fn receipt(&self) -> Receipt {
        Receipt(self.written.iter().map(|(path, _)| (path.clone(), stamp(path))).collect())
    }

    /// It changes nothing on the disk.
    pub fn check(&self) -> Result<()> {
        let mut taken = Vec::new();
        for (path, may_replace) in &self.written {
            let name = path.display();
            require!(path != Path::new("-"), "this output needs a file; only --output takes - for a pipe");
            require!(!path.is_dir(), "{name}: this is a folder");
            require!(folder_of(path).is_some(), "{name}: there is no such folder");
            let Some(identity) = Identity::of(path) else { continue };
            if let Some((_, role)) = self.read.iter().find(|(read, _)| *read == identity) {
                return Err(Error::Invalid(format!(
                    "{name} is {role}, which this would overwrite; choose another name"
                )));
            }
            require!(!taken.contains(&identity), "{name} is named for two outputs");
            refuse_existing(path, *may_replace)?;
            taken.push(identity);
        }
        Ok(())
    }
}

/// The size and date of a file on a disk.
type Stamp = Option<(u64, Option<SystemTime>)>;

fn stamp(path: &Path) -> Stamp {
    path.metadata()
        .ok()
        .filter(|status| status.is_file())
        .map(|status| (status.len(), status.modified().ok()))
}

/// A command's outputs as they were before it ran, which shows the ones that it has written.
#[derive(Debug, Default)]
pub(crate) struct Receipt(Vec<(PathBuf, Stamp)>);

impl Receipt {
    pub fn written(&self) -> impl Iterator<Item = &Path> {
        let is_new = |(path, before): &&(PathBuf, Stamp)| stamp(path).is_some_and(|now| Some(now) != *before);
        self.0.iter().filter(is_new).map(|(path, _)| path.as_path())
    }
}

//! Creating the files that we write.

use crate::{Error, Result};
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// Creates a file, and replaces one that exists only with `force`. Pipes and devices are just opened.
pub(crate) fn create_file(path: &Path, force: bool) -> Result<File> {
    let create = || match fs::metadata(path) {
        Ok(status) if !status.is_file() => File::options().write(true).open(path),
        _ => {
            // Unlinking, unlike truncating, spares a reader that still has the old file open.
            if force && path.symlink_metadata().is_ok_and(|status| status.is_file()) {
                fs::remove_file(path)?;
            }
            File::options().write(true).create_new(!force).create(true).truncate(true).open(path)
        }
    };
    create().map_err(|cause| refusal(path, cause))
}

/// Gives the refusal that [`create_file`] would, before anything is created.
pub(super) fn refuse_existing(path: &Path, force: bool) -> Result<()> {
    if !force && path.is_file() { Err(refusal(path, ErrorKind::AlreadyExists.into())) } else { Ok(()) }
}

pub(super) fn refusal(path: &Path, cause: io::Error) -> Error {
    match cause.kind() {
        ErrorKind::AlreadyExists => Error::bad_file(path, "the file exists; give --force to overwrite it"),
        _ => Error::bad_file(path, format_args!("cannot create the file: {cause}")),
    }
}

/// `path` with `suffix` added to its name.
pub(super) fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// A new file beside `path` for reading and writing, and its name.
pub(super) fn create_scratch(path: &Path) -> io::Result<(File, PathBuf)> {
    let name = with_suffix(path, &format!(".{:08x}.tmp", getrandom::u32().map_err(io::Error::other)?));
    Ok((File::create_new(&name)?, name))
}

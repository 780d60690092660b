//! Creating the files that we write.

use crate::{Error, Result};
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

/// Creates a file, and replaces one that holds anything only with `force`. Pipes and devices are just opened.
pub(crate) fn create_file(path: &Path, force: bool) -> Result<File> {
    let force = force || is_empty(path);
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

/// An empty file has nothing to lose, and is what a full disk leaves behind.
fn is_empty(path: &Path) -> bool {
    path.metadata().is_ok_and(|status| status.is_file() && status.len() == 0)
}

/// Replaces a file by `bytes`. If that fails, the file is as it was.
pub(crate) fn write_whole(path: &Path, bytes: &[u8]) -> Result<()> {
    let target = path.canonicalize().unwrap_or_else(|_| path.into());
    let write = || {
        if path.metadata().is_ok_and(|status| !status.is_file()) {
            return File::options().write(true).open(path)?.write_all(bytes);
        }
        let (mut file, name) = create_scratch(&target)?;
        let outcome = file.write_all(bytes).and_then(|()| fs::rename(&name, &target));
        outcome.inspect_err(|_| drop(fs::remove_file(&name)))
    };
    write().map_err(|cause| Error::failed_file(path, cause))
}

/// Finds out before the work whether [`write_whole`] may write here, which only trying shows.
pub(crate) fn check_writable(path: &Path) -> Result<()> {
    if path.metadata().is_ok_and(|status| !status.is_file()) {
        return Ok(());
    }
    create_scratch(path).and_then(|(_, name)| fs::remove_file(name)).map_err(|cause| refusal(path, cause))
}

/// Gives the refusal that [`create_file`] would, before anything is created.
pub(super) fn refuse_existing(path: &Path, force: bool) -> Result<()> {
    if !force && path.is_file() && !is_empty(path) {
        Err(refusal(path, ErrorKind::AlreadyExists.into()))
    } else {
        Ok(())
    }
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

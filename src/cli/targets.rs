//! Checks on all the files that a command will write, before it creates the first.

use crate::Result;
use crate::capture::refuse_existing;
use crate::error::require;
use std::path::{Path, PathBuf};

/// Refuses targets that exist, unless forced, that are named twice, or that are part of `recording`.
pub(super) fn check<'a>(
    targets: impl IntoIterator<Item = &'a Path>,
    recording: Option<&Path>,
    force: bool,
) -> Result<()> {
    let (read, mut written) = (recording.map(parts_of).unwrap_or_default(), Vec::new());
    // Pipes and devices, such as /dev/null, take any number of writers.
    for target in targets.into_iter().filter(|target| target.is_file() || !target.exists()) {
        let (place, name) = (place_of(target), target.display());
        require!(!read.contains(&place), "{name} is the recording that is being read; choose another name");
        require!(!written.contains(&place), "{name} is named for two outputs");
        require!(place.parent().is_some_and(Path::is_dir), "{name}: there is no such folder");
        refuse_existing(target, force)?;
        written.push(place);
    }
    Ok(())
}

/// The files that a recording of this name may consist of.
fn parts_of(recording: &Path) -> Vec<PathBuf> {
    let endings = ["sigmf-meta", "sigmf-data", "sigmf"].into_iter();
    let names = endings.flat_map(|ending| {
        [recording.with_extension(ending), format!("{}.{ending}", recording.display()).into()]
    });
    names.chain([recording.into()]).filter(|name| name.exists()).map(|name| place_of(&name)).collect()
}

/// The path without links, whether or not the file exists yet.
fn place_of(path: &Path) -> PathBuf {
    let in_folder =
        || Some(std::path::absolute(path).ok()?.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_folder).unwrap_or_else(|| path.into())
}

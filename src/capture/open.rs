//! Finding out what kind of recording a path names.

use super::archive::Archive;
use super::compression::ENDINGS;
use super::content::Content;
use super::file_name::FileName;
use super::formats::{array, columns, gnu_radio, mat, npy, raw, sdriq, wav};
use super::kind::{Kind, START_BYTES};
use super::recording::Recording;
use super::sigmf::store::Store;
use super::sigmf::{self, COLLECTION, DATA, META};
use super::{Parsed, ReadOptions, Warnings, strip_suffix};
use std::io::{self, IsTerminal};
use std::path::Path;
use std::sync::Arc;

/// A file of such a name is an archive, even if its first bytes do not show it.
const ARCHIVES: [&str; 6] = [".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip", ".tar", ".tar.gz"];

pub(super) fn open(path: &Path, options: &ReadOptions, warnings: &mut Warnings) -> Parsed<Recording> {
    if path == Path::new("-") {
        if io::stdin().is_terminal() {
            return Err("standard input is a terminal; pipe samples into it".into());
        }
        let content = Content::stream(io::stdin(), None);
        return Ok(
            open_content(content, None, FileName::default(), options, warnings)?.read_from([path.into()])
        );
    }
    let folder = Store::Folder(path.parent().unwrap_or(path).into());
    let mut name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let mut path = path.to_owned();
    if !path.exists() || path.is_dir() {
        // A base name, perhaps as far as the shell completes it.
        let base = [".sigmf-", "."].iter().find_map(|end| strip_suffix(&name, end)).unwrap_or(&name);
        if let Some(found) =
            [META, COLLECTION].iter().chain(&ARCHIVES[..4]).find_map(|end| folder.find(base, end))
        {
            path.set_file_name(&found);
            name = found;
        }
    }
    let has = |suffix: &&str| strip_suffix(&name, suffix).is_some();
    if ARCHIVES.iter().any(has) {
        return open_archive(&path, FileName::read(&name), options, warnings);
    }
    if [META, COLLECTION].iter().any(has) {
        return sigmf::open(&folder, &name, options, warnings);
    }
    if let Some(meta) = metadata_beside(&folder, &name) {
        return sigmf::open(&folder, &meta, options, warnings);
    }
    let content = Content::file(&path).map_err(|cause| cause.to_string())?;
    if has(&DATA) && options.format.is_none() {
        return Err(format!(
            "its {META} file is missing; to read it as raw, give --format and --sample-rate"
        ));
    }
    let told = FileName::read(without_compression(&name));
    Ok(open_content(content, Some(&path), told, options, warnings)?.read_from([path]))
}

fn without_compression(name: &str) -> &str {
    ENDINGS.iter().chain(&[".zip"]).find_map(|ending| strip_suffix(name, ending)).unwrap_or(name)
}

/// The metadata file of a dataset, conforming or not.
fn metadata_beside(folder: &Store, name: &str) -> Option<String> {
    if let Some(base) = strip_suffix(without_compression(name), DATA) {
        return folder.find(base, META);
    }
    let stem = name.rsplit_once('.').map_or(name, |(stem, _)| stem);
    [stem, name].iter().filter_map(|base| folder.find(base, META)).find(|meta| {
        sigmf::read_metadata(folder, meta).is_ok_and(|metadata| {
            metadata.global().get("core:dataset").is_some_and(|dataset| dataset == name)
        })
    })
}

/// Opens anything but SigMF, by its first bytes. `path` is the file that `content` is the whole of.
pub(super) fn open_content(
    mut content: Content,
    path: Option<&Path>,
    name: FileName,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Parsed<Recording> {
    let (mut kind, mut packing) = (Kind::of(content.peek(START_BYTES)?), None);
    if let Kind::Compressed(compression) = kind {
        content = Content::stream(compression.unpack(content.into_bytes()), None);
        (kind, packing) = (Kind::of(content.peek(START_BYTES)?), Some(compression.name()));
    }
    let mut recording = match (kind, path.filter(|path| path.is_file())) {
        (Kind::Archive, Some(path)) => return open_archive(path, name, options, warnings),
        (Kind::Archive, None) => {
            Err("this is an archive, which can be read only as a file of its own".into())
        }
        (Kind::Compressed(_), _) => Err("this is compressed twice; unpack it first".into()),
        (Kind::Foreign(what), _) => Err(format!("this is {what}")),
        (Kind::Wav, _) => wav::open(content, name, options, warnings),
        (Kind::Npy, _) => array::open("NumPy", vec![npy::array(content)?], options, warnings),
        (Kind::Mat, _) => array::open("MATLAB", mat::arrays(content)?, options, warnings),
        (Kind::GnuRadio, _) => gnu_radio::open_inline(content, path, options, warnings),
        (Kind::SdrIq, _) => sdriq::open(content, options, warnings),
        (Kind::Text, _) => columns::open(content, options, warnings),
        (Kind::Raw, _) => raw::open(content, path, name, options, warnings),
    }?;
    if options.recording.is_some() && path.is_some() && kind != Kind::Mat {
        warnings.add("--recording has no effect: the file holds only one".into());
    }
    if options.verify_checksum {
        warnings.add("only SigMF has a checksum to verify".into());
    }
    recording.name = name;
    Ok(packing.into_iter().fold(recording, packed_in))
}

fn packed_in(recording: Recording, packing: &str) -> Recording {
    let kind = if recording.kind.is_empty() { "raw samples" } else { &recording.kind };
    Recording { kind: format!("{kind} in {packing}"), ..recording }
}

/// Opens the SigMF in an archive, or its NumPy arrays, or the one file that it holds.
fn open_archive(
    path: &Path,
    name: FileName,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Parsed<Recording> {
    let archive = Arc::new(Archive::open(path)?);
    let has = |suffix| archive.names().any(|name| strip_suffix(name, suffix).is_some());
    if has(META) || has(COLLECTION) {
        return sigmf::open_archive(archive, options, warnings);
    }
    let mut recording = if archive.names().next().is_some()
        && archive.names().all(|name| name.ends_with(".npy"))
    {
        Recording { name, ..array::open("NumPy", npy::members(&archive)?, options, warnings)? }
    } else {
        let is_wanted = |member: &&str| options.recording.as_ref().is_none_or(|wanted| wanted == member);
        let [member] = archive.names().filter(is_wanted).collect::<Vec<_>>()[..] else {
            let names: Vec<_> = archive.names().take(20).collect();
            return Err(match names.len() {
                0 => "the archive holds no recording".into(),
                _ => {
                    format!("the archive holds no SigMF; choose one of its files with --recording: {names:?}")
                }
            });
        };
        let content = archive.member(member).map_err(|cause| format!("cannot open {member:?}: {cause}"))?;
        let own = FileName::read(without_compression(member.rsplit('/').next().unwrap_or(member)));
        let told = if own == FileName::default() { name } else { own };
        packed_in(open_content(content, None, told, options, warnings)?, "an archive")
    };
    recording.files.push(path.into());
    Ok(recording)
}

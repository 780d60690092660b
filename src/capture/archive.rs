//! Tar and zip archives, read in place. A member's name is only ever a key into the archive's own index,
//! and links are not members, so nothing outside the archive can be reached.

use super::compression::{Compression, check_expansion};
use super::content::Content;
use super::dataset::skip;
use super::{Bytes, Parsed};
use flate2::CrcReader;
use flate2::read::DeflateDecoder;
use std::cell::Cell;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

const MAX_MEMBERS: usize = 10_000;
const MAX_NAME_BYTES: usize = 1024;
/// The limit for the headers of one tar member, which are held in memory.
const MAX_HEADER_BYTES: u64 = 1 << 20;
/// The limit for a zip directory, which is held in memory.
const MAX_DIRECTORY_BYTES: u64 = 16 << 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Packing {
    Tar,
    CompressedTar(Compression),
    Zip,
}

struct Member {
    name: String,
    /// In a tar, the offset in the unpacked stream; in a zip, the index.
    place: u64,
    size_bytes: u64,
}

pub(super) struct Archive {
    pub path: PathBuf,
    packing: Packing,
    members: Vec<Member>,
}

impl Archive {
    pub fn open(path: &Path) -> Parsed<Self> {
        Self::index(path).map_err(|cause| format!("cannot read the archive: {:.200}", printable(&cause)))
    }

    fn index(path: &Path) -> io::Result<Self> {
        let mut file = File::open(path)?;
        let mut magic = [0; 8];
        file.read_exact(&mut magic).map_err(|_| io::Error::other("it is empty or cut short"))?;
        file.rewind()?;
        let packing = match &magic[..4] {
            b"PK\x03\x04" | b"PK\x05\x06" => Packing::Zip,
            _ => Compression::of(&magic).map_or(Packing::Tar, Packing::CompressedTar),
        };
        let file_bytes = file.metadata()?.len();
        let mut archive = Self { path: path.into(), packing, members: Vec::new() };
        match packing {
            Packing::Zip => archive.index_zip(file, file_bytes)?,
            Packing::Tar => archive.index_tar(file, u64::MAX)?,
            Packing::CompressedTar(compression) => {
                archive.index_tar(Forward(compression.unpack(file), 0), file_bytes)?
            }
        }
        Ok(archive)
    }

    fn index_tar(&mut self, source: impl Read + Seek, file_bytes: u64) -> io::Result<()> {
        let allowance = Cell::new(MAX_HEADER_BYTES);
        let mut tar = tar::Archive::new(Rationed(source, &allowance));
        for (index, entry) in tar.entries_with_seek()?.enumerate() {
            let entry = entry?;
            allowance.set(MAX_HEADER_BYTES);
            let (place, size_bytes) = (entry.raw_file_position(), entry.size());
            check_limits(index + 1, place.saturating_add(size_bytes), file_bytes)?;
            if entry.header().entry_type().is_file() {
                self.add(&entry.path_bytes(), place, size_bytes)?;
            }
        }
        if self.packing != Packing::Tar {
            // The decompressor tests its checksum only at the very end.
            io::copy(&mut tar.into_inner(), &mut io::sink())?;
        }
        Ok(())
    }

    fn index_zip(&mut self, file: File, file_bytes: u64) -> io::Result<()> {
        let allowance = Cell::new(MAX_DIRECTORY_BYTES);
        let zip = zip::ZipArchive::new(Rationed(BufReader::new(file), &allowance))?;
        let mut total_bytes = 0_u64;
        for index in 0..zip.len() {
            let entry = zip.by_index_data(index)?;
            total_bytes = total_bytes.saturating_add(entry.size());
            check_limits(zip.len(), total_bytes, file_bytes)?;
            if entry.is_file() {
                self.add(entry.name_raw(), index as u64, entry.size())?;
            }
        }
        Ok(())
    }

    fn add(&mut self, name: &[u8], place: u64, size_bytes: u64) -> io::Result<()> {
        if name.len() > MAX_NAME_BYTES {
            return Err(io::Error::other(format!("a name is over the limit of {MAX_NAME_BYTES} bytes")));
        }
        let name = String::from_utf8_lossy(name).replace('\\', "/").trim_start_matches("./").to_owned();
        // macOS packs a `._NAME` of attributes beside each file.
        if !name.starts_with("._") && !name.contains("/._") {
            self.members.push(Member { name, place, size_bytes });
        }
        Ok(())
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.members.iter().map(|member| member.name.as_str())
    }

    pub fn member(&self, name: &str) -> io::Result<Content> {
        // As when unpacking, the last member of a name wins.
        let member =
            self.members.iter().rfind(|member| member.name == name).ok_or(io::ErrorKind::NotFound)?;
        let (path, packing, &Member { place, size_bytes, .. }) = (self.path.clone(), self.packing, member);
        let reopen = move |offset: u64| {
            let (mut file, offset) = (File::open(&path)?, offset.min(size_bytes));
            let (mut bytes, ahead): (Bytes, _) = match packing {
                Packing::Zip => (zip_member(file, place as usize)?, offset),
                Packing::Tar => file
                    .seek(SeekFrom::Start(place.saturating_add(offset)))
                    .map(|_| (Box::new(file) as Bytes, 0))?,
                Packing::CompressedTar(compression) => (compression.unpack(file), place + offset),
            };
            skip(&mut bytes, ahead)?;
            Ok(Box::new(bytes.take(size_bytes - offset)) as Bytes)
        };
        Content::rereadable(Arc::new(reopen), size_bytes)
    }
}

/// The `zip` crate's own member reader borrows the archive; this one owns its file.
fn zip_member(file: File, index: usize) -> io::Result<Bytes> {
    let mut zip = zip::ZipArchive::new(BufReader::new(file))?;
    let entry = zip.by_index_raw(index)?;
    let (method, packed_bytes) = (entry.compression(), entry.compressed_size());
    let (size_bytes, expected) = (entry.size(), entry.crc32());
    let start = entry.data_start().filter(|_| !entry.encrypted());
    drop(entry);
    let mut file = zip.into_inner();
    file.seek(SeekFrom::Start(start.ok_or_else(|| io::Error::other("it is encrypted; unpack it first"))?))?;
    let bytes: Bytes = match method {
        zip::CompressionMethod::STORE => Box::new(file.take(packed_bytes)),
        zip::CompressionMethod::DEFLATE => Box::new(DeflateDecoder::new(file.take(packed_bytes))),
        _ => return Err(io::Error::other("its compression is not deflate; unpack it first")),
    };
    Ok(Box::new(Checked { bytes: CrcReader::new(bytes.take(size_bytes)), expected }))
}

/// Fails the read that ends a zip member if its CRC is wrong.
struct Checked {
    bytes: CrcReader<io::Take<Bytes>>,
    expected: u32,
}

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.read(buffer)?;
        if self.bytes.get_ref().limit() == 0 && self.bytes.crc().sum() != self.expected {
            return Err(io::Error::other("the archive is damaged: a member does not match its checksum"));
        }
        Ok(count)
    }
}

fn check_limits(members: usize, unpacked_bytes: u64, file_bytes: u64) -> io::Result<()> {
    if members > MAX_MEMBERS {
        return Err(io::Error::other(format!("it has more than the limit of {MAX_MEMBERS} members")));
    }
    check_expansion(file_bytes, unpacked_bytes)
}

/// The `tar` crate quotes bytes of a bad header in its errors.
fn printable(cause: &io::Error) -> String {
    cause.to_string().replace(|c: char| c.is_control() || c == char::REPLACEMENT_CHARACTER, "")
}

/// Lets only so many bytes be read, and any number be passed over.
struct Rationed<'a, R>(R, &'a Cell<u64>);

impl<R: Read> Read for Rationed<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        let left = self.1.get().checked_sub(count as u64);
        self.1.set(left.ok_or_else(|| io::Error::other("its headers are over the size limit"))?);
        Ok(count)
    }
}

impl<R: Seek> Seek for Rationed<'_, R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

/// A decompressor and its position, which seeks ahead by reading.
struct Forward(Bytes, u64);

impl Read for Forward {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| self.1 += count as u64)
    }
}

impl Seek for Forward {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let SeekFrom::Current(ahead @ 0..) = to else { return Err(io::ErrorKind::Unsupported.into()) };
        skip(self, ahead as u64)?;
        Ok(self.1)
    }
}

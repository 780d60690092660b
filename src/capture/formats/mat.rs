//! The arrays in a MAT-file of level 5, which MATLAB's `-v6` and `-v7`, Octave and SciPy write.
//! They are read in place, where the crates for this format load the whole file.

use super::array::{Array, Parts, Place, Plane, checked_count};
use super::scalar::{Class, Scalar};
use crate::capture::compression::Compression;
use crate::capture::content::{Content, Reopen};
use crate::capture::dataset::skip;
use crate::capture::{Bytes, Parsed};
use std::io::{self, Read};

const HEADER_BYTES: u64 = 128;
const MAX_ARRAYS: usize = 1000;
const MAX_STRUCT_DEPTH: usize = 4;
/// For an array's flags, axes and name, and the names of a structure's fields.
const MAX_SMALL_BYTES: u64 = 1 << 16;
const MATRIX: u64 = 14;
const COMPRESSED: u64 = 15;
const STRUCT_CLASS: u64 = 2;
const LOGICAL_FLAG: u64 = 0x200;
const COMPLEX_FLAG: u64 = 0x800;

pub(in crate::capture) fn is_mat(start: &[u8]) -> bool {
    start.starts_with(b"MATLAB 5.0 MAT-file")
        || matches!(start.get(124..128), Some(b"\0\x01IM" | b"\x01\0MI")) && start[..4].is_ascii()
}

/// The arrays of numbers, also those in structures.
pub(in crate::capture) fn arrays(mut content: Content) -> Parsed<Vec<Array>> {
    let is_big_endian = content.peek(HEADER_BYTES as usize)?.ends_with(b"MI");
    let (reopen, file_bytes) = content.into_rereadable()?;
    let (mut variable, mut arrays) = (Variable { reopen, offset: HEADER_BYTES, is_big_endian }, Vec::new());
    for _ in 0..MAX_ARRAYS {
        if variable.offset + 8 > file_bytes {
            return Ok(arrays);
        }
        variable.offset += variable.list(&mut arrays).map_err(damaged)?;
    }
    Err(format!("the MATLAB file has more than the limit of {MAX_ARRAYS} variables"))
}

fn damaged(cause: io::Error) -> String {
    format!("cannot read the MATLAB file: {cause}")
}

/// An element at the top level of the file.
#[derive(Clone)]
struct Variable {
    reopen: Reopen,
    offset: u64,
    is_big_endian: bool,
}

impl Variable {
    /// Its content from the start of its matrix, and its size in the file.
    fn open(&self) -> io::Result<(Elements, u64)> {
        let elements = |bytes| Elements { bytes, position: 0, is_big_endian: self.is_big_endian };
        let mut stored = elements((self.reopen)(self.offset)?);
        let Tag { kind, size_bytes, end } = stored.tag()?;
        Ok(match kind {
            COMPRESSED => (elements(Compression::Zlib.unpack(stored.bytes.take(size_bytes))), 8 + size_bytes),
            _ => (elements((self.reopen)(self.offset)?), end),
        })
    }

    fn list(&self, arrays: &mut Vec<Array>) -> io::Result<u64> {
        let (mut elements, size_bytes) = self.open()?;
        let tag = elements.tag()?;
        self.list_matrix(&mut elements, tag, &[], arrays).map(|()| size_bytes)
    }

    /// `path` names the structure and the fields that lead to the matrix.
    fn list_matrix(
        &self,
        elements: &mut Elements,
        tag: Tag,
        path: &[String],
        arrays: &mut Vec<Array>,
    ) -> io::Result<()> {
        if tag.kind != MATRIX || tag.size_bytes == 0 || arrays.len() == MAX_ARRAYS {
            return Ok(());
        }
        let flags = elements.small_numbers()?.first().copied().unwrap_or(0);
        let scalar = class_type(flags & 0xFF, self.is_big_endian).filter(|_| flags & LOGICAL_FLAG == 0);
        if scalar.is_none() && flags & 0xFF != STRUCT_CLASS {
            return Ok(());
        }
        let (mut axes, name) = (elements.small_numbers()?, text(&elements.small()?));
        let count = checked_count(&axes).map_err(io::Error::other)?;
        let path = if path.is_empty() { &[name] } else { path };
        // The array with no name holds the insides of objects.
        if let Some(scalar) = scalar.filter(|_| !path[0].is_empty()) {
            // The first index varies fastest.
            axes.reverse();
            let parts = if flags & COMPLEX_FLAG == 0 { Parts::Real } else { Parts::Split };
            let (variable, start) = (self.clone(), elements.position);
            let open = move |places: &[Place]| {
                places.iter().map(|&place| variable.plane(start, place, count).map_err(damaged)).collect()
            };
            arrays.push(Array { name: path.join("."), axes, parts, scalar, open: Box::new(open) });
        } else if scalar.is_none() && count == 1 && path.len() <= MAX_STRUCT_DEPTH {
            let name_bytes = elements.small_numbers()?.first().map_or(1, |&size| size.max(1) as usize);
            for field in elements.small()?.chunks(name_bytes) {
                let tag = elements.tag()?;
                self.list_matrix(elements, tag, &[path, &[text(field)]].concat(), arrays)?;
                elements.pass_to(tag.end)?;
            }
        }
        Ok(())
    }

    /// `start` is where the real parts of an array of `count` values have their tag.
    fn plane(&self, start: u64, (part, first_value): Place, count: u64) -> io::Result<Plane> {
        let (mut elements, _) = self.open()?;
        elements.pass_to(start)?;
        let mut tag = elements.tag()?;
        if part == 1 {
            elements.pass_to(tag.end)?;
            tag = elements.tag()?;
        }
        let stored = stored_type(tag.kind, self.is_big_endian)
            .filter(|stored| count * stored.size_bytes as u64 == tag.size_bytes);
        let stored = stored.ok_or_else(|| io::Error::other("an array's data does not fit its size"))?;
        let mut bytes = elements.bytes.take(tag.size_bytes);
        skip(&mut bytes, first_value * stored.size_bytes as u64)?;
        Ok((Box::new(bytes), stored))
    }
}

#[derive(Debug, Clone, Copy)]
struct Tag {
    kind: u64,
    size_bytes: u64,
    /// Where the next element starts.
    end: u64,
}

/// A run of tagged elements, each padded to eight bytes.
struct Elements {
    bytes: Bytes,
    position: u64,
    is_big_endian: bool,
}

impl Elements {
    fn take(&mut self, count: u64) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; count as usize];
        self.position += count;
        self.bytes.read_exact(&mut bytes).map(|()| bytes)
    }

    fn pass_to(&mut self, position: u64) -> io::Result<()> {
        let count =
            position.checked_sub(self.position).ok_or_else(|| io::Error::other("its elements overlap"))?;
        self.position = position;
        skip(&mut self.bytes, count)
    }

    fn word(&self, bytes: &[u8]) -> u64 {
        Scalar { class: Class::Unsigned, size_bytes: 4, is_big_endian: self.is_big_endian }.value(bytes)
            as u64
    }

    /// An element of up to four bytes may have its size in the upper half of its type.
    fn tag(&mut self) -> io::Result<Tag> {
        let first = self.take(4).map(|bytes| self.word(&bytes))?;
        let size_bytes =
            if first >> 16 > 0 { first >> 16 } else { self.take(4).map(|bytes| self.word(&bytes))? };
        Ok(Tag { kind: first & 0xFFFF, size_bytes, end: (self.position + size_bytes).next_multiple_of(8) })
    }

    fn small(&mut self) -> io::Result<Vec<u8>> {
        let tag = self.tag()?;
        if tag.size_bytes > MAX_SMALL_BYTES {
            return Err(io::Error::other(format!("a name is over the limit of {MAX_SMALL_BYTES} bytes")));
        }
        let bytes = self.take(tag.size_bytes)?;
        self.pass_to(tag.end).map(|()| bytes)
    }

    fn small_numbers(&mut self) -> io::Result<Vec<u64>> {
        Ok(self.small()?.chunks_exact(4).take(32).map(|bytes| self.word(bytes)).collect())
    }
}

/// MATLAB's names have at most 63 characters.
fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(&bytes[..bytes.len().min(63)]).split('\0').next().unwrap_or_default().into()
}

/// The type of an array's class. Its data may be stored in any type that holds the values.
fn class_type(class: u64, is_big_endian: bool) -> Option<Scalar> {
    let kind = match class {
        6 => 9,
        7 => 7,
        8..=13 => class - 7,
        14 | 15 => class - 2,
        _ => return None,
    };
    stored_type(kind, is_big_endian)
}

fn stored_type(kind: u64, is_big_endian: bool) -> Option<Scalar> {
    let (class, size_bytes) = match kind {
        1 | 3 | 5 => (Class::Signed, 1 << (kind / 2)),
        2 | 4 | 6 => (Class::Unsigned, 1 << (kind / 2 - 1)),
        7 => (Class::Float, 4),
        9 => (Class::Float, 8),
        12 => (Class::Signed, 8),
        13 => (Class::Unsigned, 8),
        _ => return None,
    };
    Some(Scalar { class, size_bytes, is_big_endian })
}

//! NumPy `.npy` files: written as complex64 with a row for each frame, say, and read whole or as recordings.

use super::array::{Array, Parts, Place, checked_count};
use super::datatype::Component;
use super::scalar::{Class, Scalar};
use crate::capture::archive::Archive;
use crate::capture::content::Content;
use crate::capture::{Format, Parsed, create_file};
use crate::error::{require, require_within};
use crate::{Error, Result, Sample};
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(in crate::capture) const MAGIC: &[u8; 6] = b"\x93NUMPY";
/// Our header has one size, so that it can be rewritten in place. It holds the longest shape.
const HEADER_BYTES: usize = 256;
const MAX_HEADER_BYTES: u64 = 10_000;
const MAX_MEMBERS: usize = 100;
const MAX_AXES: usize = 8;
/// The most values that the reader holds: 256 MiB.
const MAX_VALUES: usize = 1 << 25;
/// The header is brought up to date after this many values.
const UPDATE_VALUES: usize = 1 << 17;

const BAD_SHAPE: &str = "the array's shape is not a list of 1 to 8 sizes";

/// What precedes the values of an array in C order. `descr` is NumPy's name for their type.
pub(super) fn header(descr: &str, shape: &[usize]) -> Vec<u8> {
    let axes: String = shape.iter().map(|length| format!("{length}, ")).collect();
    let text = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({axes}), }}");
    let width = HEADER_BYTES - MAGIC.len() - 5;
    [&MAGIC[..], &[1, 0], &(width as u16 + 1).to_le_bytes(), format!("{text:width$}\n").as_bytes()].concat()
}

/// Writes an array row by row. If the process is killed, the file holds all but about the last MiB.
pub(crate) struct NpyWriter {
    path: PathBuf,
    file: BufWriter<File>,
    shape: Vec<usize>,
    row_values: usize,
    unlisted_values: usize,
}

impl NpyWriter {
    /// Creates an array of shape `(0, row_shape...)`.
    pub fn create(path: &Path, row_shape: &[usize], force: bool) -> Result<Self> {
        require_within("the number of axes of an array", row_shape.len() + 1, 1..=MAX_AXES)?;
        let row_values = value_count(row_shape).map_err(|cause| Error::bad_file(path, cause))?;
        let mut file = BufWriter::new(create_file(path, force)?);
        require!(
            file.stream_position().is_ok(),
            "{}: an .npy export needs a file, not a pipe",
            path.display()
        );
        let shape = [&[0], row_shape].concat();
        let mut writer = Self { path: path.into(), file, shape, row_values, unlisted_values: 0 };
        writer.update_header().map_err(|cause| Error::failed_file(path, cause))?;
        Ok(writer)
    }

    /// Changes the shape of the rows, before the first.
    pub fn set_row_shape(&mut self, row_shape: &[usize]) -> Result<()> {
        assert!(self.rows() == 0 && row_shape.len() + 1 == self.shape.len());
        self.row_values = value_count(row_shape).map_err(|cause| Error::bad_file(&self.path, cause))?;
        self.shape[1..].copy_from_slice(row_shape);
        Ok(())
    }

    /// The rows so far.
    pub fn rows(&self) -> usize {
        self.shape[0]
    }

    /// Appends one row, whose last axis varies fastest.
    pub fn push(&mut self, row: &[Sample]) -> Result<()> {
        require!(
            row.len() == self.row_values,
            "{}: a row of {} values does not have the shape {:?}",
            self.path.display(),
            row.len(),
            &self.shape[1..]
        );
        self.append(row).map_err(|cause| Error::failed_file(&self.path, cause))
    }

    fn append(&mut self, row: &[Sample]) -> io::Result<()> {
        let parts: &[f32] = bytemuck::cast_slice(row);
        parts.iter().try_for_each(|part| self.file.write_all(&part.to_le_bytes()))?;
        self.shape[0] += 1;
        self.unlisted_values += row.len();
        if self.unlisted_values >= UPDATE_VALUES { self.update_header() } else { Ok(()) }
    }

    /// Completes the file, and counts its rows. Dropping completes it too, but loses any error.
    pub fn finish(mut self) -> Result<usize> {
        self.update_header().map_err(|cause| Error::failed_file(&self.path, cause))?;
        Ok(self.shape[0])
    }

    /// Seeking flushes, so the header never lists a row that the file lacks.
    fn update_header(&mut self) -> io::Result<()> {
        let end = self.file.stream_position()?.max(HEADER_BYTES as u64);
        self.file.rewind()?;
        self.file.write_all(&header("<c8", &self.shape))?;
        self.unlisted_values = 0;
        self.file.seek(io::SeekFrom::Start(end)).map(drop)
    }
}

impl Drop for NpyWriter {
    fn drop(&mut self) {
        self.update_header().ok();
    }
}

/// A whole array, its last axis varying fastest.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct NpyArray {
    pub shape: Vec<usize>,
    pub values: Vec<Sample>,
}

impl NpyArray {
    /// Reads complex64 or complex128 of up to 2^25 values, in either byte order and either layout.
    pub fn read(path: &Path) -> Result<Self> {
        let file = File::open(path).map_err(|cause| Error::bad_file(path, cause))?;
        Self::parse(BufReader::new(file)).map_err(|cause| Error::bad_file(path, cause))
    }

    /// The same from any bytes.
    pub fn parse(mut source: impl Read) -> Parsed<Self> {
        let header = read_header(&mut source)?;
        let descr = field(&header, "descr")?.split(['\'', '"']).nth(1).unwrap_or_default();
        let format = match descr {
            "<c8" => Format::CF32,
            ">c8" => Format::CF32.big_endian(),
            "<c16" => Format::complex(Component::F64),
            ">c16" => Format::complex(Component::F64).big_endian(),
            _ => return Err(format!("the array holds {descr:.20?}; save it with .astype(numpy.complex64)")),
        };
        let shape = shape(field(&header, "shape")?).filter(|shape| !shape.is_empty()).ok_or(BAD_SHAPE)?;
        let count = value_count(&shape)?;
        // Grows with what the file holds, not with what it claims.
        let (mut values, mut bytes) = (Vec::new(), vec![0; 4096 * format.pair_bytes()]);
        while values.len() < count {
            let done = values.len();
            let block = &mut bytes[..(count - done).min(4096) * format.pair_bytes()];
            source
                .read_exact(block)
                .map_err(|cause| format!("the array of {shape:?} is cut short: {cause}"))?;
            values.resize(done + block.len() / format.pair_bytes(), Sample::ZERO);
            format.decode(block, bytemuck::cast_slice_mut(&mut values[done..]));
        }
        if field(&header, "fortran_order")?.starts_with("True") {
            values = (0..count).map(|index| values[column_major(index, &shape)]).collect();
        }
        Ok(Self { shape, values })
    }
}

/// The array of an `.npy` file, to be read as it is needed.
pub(in crate::capture) fn array(mut content: Content) -> Parsed<Array> {
    let header = peek_header(&mut content)?;
    describe(String::new(), &header, move || Ok(content))
}

/// The arrays of numbers in an `.npz` file.
pub(in crate::capture) fn members(archive: &Arc<Archive>) -> Parsed<Vec<Array>> {
    if archive.names().count() > MAX_MEMBERS {
        return Err(format!("the file has more than the limit of {MAX_MEMBERS} arrays"));
    }
    let mut arrays = Vec::new();
    for member in archive.names() {
        let (archive, path) = (Arc::clone(archive), member.to_owned());
        let open = move || archive.member(&path).map_err(|cause| format!("cannot open {path:?}: {cause}"));
        let header = peek_header(&mut open()?)?;
        // Text and objects that were saved beside the samples are no reason to fail.
        arrays.extend(describe(member.trim_end_matches(".npy").into(), &header, open).ok());
    }
    Ok(arrays)
}

/// The text of the header, and where the values start.
fn peek_header(content: &mut Content) -> Parsed<(String, u64)> {
    let mut start = io::Cursor::new(content.peek(MAX_HEADER_BYTES as usize + 12)?);
    Ok((read_header(&mut start)?, start.position()))
}

fn describe(
    name: String,
    (header, start): &(String, u64),
    content: impl FnOnce() -> Parsed<Content> + 'static,
) -> Parsed<Array> {
    let (scalar, parts) = number_type(field(header, "descr")?)
        .ok_or("the array does not hold plain numbers; save it with .astype(numpy.complex64)")?;
    let mut axes: Vec<_> =
        shape(field(header, "shape")?).ok_or(BAD_SHAPE)?.into_iter().map(|length| length as u64).collect();
    checked_count(&axes)?;
    if field(header, "fortran_order")?.starts_with("True") {
        axes.reverse();
    }
    let start = *start;
    let open = move |places: &[Place]| {
        let offsets: Vec<_> =
            places.iter().map(|(_, first)| start + first * scalar.size_bytes as u64).collect();
        Ok(content()?.read_at(&offsets)?.into_iter().map(|bytes| (bytes, scalar)).collect())
    };
    Ok(Array { name, axes, parts, scalar, open: Box::new(open) })
}

/// Reads a type such as `'<c8'`, or a record of two like fields: `[('re', '<i2'), ('im', '<i2')]`.
fn number_type(descr: &str) -> Option<(Scalar, Parts)> {
    let record = descr.strip_prefix('[').and_then(|fields| fields.split(']').next());
    let quoted: Vec<_> = record.unwrap_or(descr).split(['\'', '"']).skip(1).step_by(2).collect();
    let (name, parts) = match (record, &quoted[..]) {
        (Some(_), &[_, first, _, second]) if first == second && !first.contains('c') => {
            (first, Parts::Paired)
        }
        (None, &[name, ..]) => (name, Parts::Real),
        _ => return None,
    };
    let (class, size_bytes, parts) = match (name.get(1..2)?, name.get(2..)?.parse::<usize>().ok()?) {
        ("c", size @ (8 | 16)) => (Class::Float, size / 2, Parts::Paired),
        ("f", size @ (2 | 4 | 8)) => (Class::Float, size, parts),
        ("i", size @ (1 | 2 | 4 | 8)) => (Class::Signed, size, parts),
        ("u", size @ (1 | 2 | 4 | 8)) => (Class::Unsigned, size, parts),
        _ => return None,
    };
    Some((Scalar { class, size_bytes, is_big_endian: name.starts_with('>') }, parts))
}

fn read_header(source: &mut impl Read) -> Parsed<String> {
    let (mut start, mut size) = ([0; 8], [0; 4]);
    if source.read_exact(&mut start).is_err() || !start.starts_with(MAGIC) {
        return Err("this is not an .npy file; write one with numpy.save".into());
    }
    let size_bytes = match start[6] {
        1 => &mut size[..2],
        2 | 3 => &mut size[..],
        version => return Err(format!("version {version} of the .npy format is unknown")),
    };
    let cut = |cause| format!("the .npy header is cut short: {cause}");
    source.read_exact(size_bytes).map_err(cut)?;
    let size = u32::from_le_bytes(size);
    if u64::from(size) > MAX_HEADER_BYTES {
        return Err(format!("the .npy header is over the limit of {MAX_HEADER_BYTES} bytes"));
    }
    let mut header = vec![0; size as usize];
    source.read_exact(&mut header).map_err(cut)?;
    Ok(String::from_utf8_lossy(&header).into_owned())
}

/// The text of a Python dictionary from the value of `key` on.
fn field<'a>(header: &'a str, key: &str) -> Parsed<&'a str> {
    let value = header.split_once(key).and_then(|(_, rest)| rest.split_once(':'));
    value.map(|(_, value)| value.trim_start()).ok_or_else(|| format!("the .npy header has no {key}"))
}

fn shape(text: &str) -> Option<Vec<usize>> {
    let axes = text.strip_prefix('(')?.split_once(')')?.0.trim().split_terminator(',');
    let shape: Vec<_> = axes.map(|length| length.trim().parse().ok()).collect::<Option<_>>()?;
    (shape.len() <= MAX_AXES).then_some(shape)
}

fn value_count(shape: &[usize]) -> Parsed<usize> {
    // An empty axis must not excuse a huge one, which a caller would allocate for.
    let span = shape.iter().try_fold(1_usize, |span, &length| span.checked_mul(length.max(1)));
    match span {
        Some(..=MAX_VALUES) => Ok(shape.iter().product()),
        _ => Err(format!("an array of {shape:?} is over the limit of {MAX_VALUES} values")),
    }
}

/// Where the value with this row-major index lies when the first axis varies fastest.
fn column_major(mut index: usize, shape: &[usize]) -> usize {
    shape.iter().rfold(0, |place, &length| {
        let along = index % length;
        index /= length;
        place * length + along
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::outside;

    #[test]
    fn numpy_reads_ours_and_we_read_numpys() {
        let folder = tempfile::tempdir().unwrap();
        let values: Vec<_> = (0..24).map(|n| Sample::new(n as f32, -0.5 * n as f32)).collect();
        for (name, row_shape) in [("ours.npy", &[3, 4][..]), ("flat.npy", &[])] {
            let mut writer = NpyWriter::create(&folder.path().join(name), row_shape, false).unwrap();
            values.chunks(row_shape.iter().product()).for_each(|row| writer.push(row).unwrap());
            assert!(writer.push(&values[..5]).is_err());
        }
        if !outside::python("numpy", "exports.py", "npy", folder.path()) {
            return;
        }
        let read = |name: &str| NpyArray::read(&folder.path().join(name));
        for name in ["ours.npy", "plain.npy", "double.npy", "big.npy", "fortran.npy", "version2.npy"] {
            assert_eq!(
                read(name).unwrap(),
                NpyArray { shape: vec![2, 3, 4], values: values.clone() },
                "{name}"
            );
        }
        for name in ["real.npy", "pickle.npy"] {
            assert!(read(name).unwrap_err().to_string().contains("complex64"));
        }
    }

    #[test]
    fn an_unfinished_file_opens_with_most_of_its_rows() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("h.npy");
        let mut writer = NpyWriter::create(&path, &[1024], false).unwrap();
        (0..300).for_each(|n| writer.push(&[Sample::from(n as f32); 1024]).unwrap());
        assert_eq!(NpyArray::read(&path).unwrap().shape, [256, 1024]);
        assert_eq!(writer.finish(), Ok(300));
        let array = NpyArray::read(&path).unwrap();
        assert!(array.values.chunks(1024).map(|row| row[1023].re as i32).eq(0..300));
        assert!(NpyWriter::create(&path, &[1], false).is_err());
    }

    #[test]
    fn false_shapes_are_refused() {
        for (shape, cause) in [
            ("(1000, 1000)", "cut short"),
            ("(0, 99999999999)", "limit"),
            ("(4294967296, 4294967296)", "limit"),
            ("(-1,)", "shape"),
            ("()", "shape"),
        ] {
            let text = format!("{{'descr': '<c8', 'fortran_order': False, 'shape': {shape}}}");
            let file = [&MAGIC[..], &[1, 0, text.len() as u8, 0], text.as_bytes()].concat();
            assert!(NpyArray::parse(&file[..]).unwrap_err().contains(cause), "{shape}");
            assert!((0..file.len()).all(|cut| NpyArray::parse(&file[..cut]).is_err()));
        }
    }
}

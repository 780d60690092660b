//! Arrays as recordings: which array of a file holds the samples, and which of its axes is time.

use super::scalar::Scalar;
use crate::capture::dataset::Dataset;
use crate::capture::framing::{OneRun, take_up_to};
use crate::capture::recording::{Recording, layout};
use crate::capture::{Bytes, Format, Parsed, ReadOptions, Warnings};
use std::io::{self, Cursor, Read};

/// Each channel that is stored apart needs a reader of its own, and perhaps a decompressor.
const MAX_CHANNELS: u64 = 16;
const BLOCK_STEPS: usize = 4096;
/// What people call a number that they save beside the samples, without case or underscores.
const RATE_NAMES: [&str; 6] = ["fs", "samplerate", "samprate", "samplingrate", "sampleratehz", "rate"];
const FREQUENCY_NAMES: [&str; 7] =
    ["fc", "centerfrequency", "centrefrequency", "centerfreq", "frequencyhz", "frequency", "inputcenter"];
const PART_NAMES: [[&str; 2]; 3] = [["i", "q"], ["re", "im"], ["real", "imag"]];

/// How an array stores complex numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Parts {
    Real,
    /// Each real part before its imaginary part.
    Paired,
    /// All real parts, and then all imaginary parts.
    Split,
}

/// Values that follow each other in the file, and the type in which they are stored.
pub(super) type Plane = (Bytes, Scalar);

/// Where a plane starts: among the real (0) or the imaginary (1) parts, and after how many values.
pub(super) type Place = (usize, u64);

pub(in crate::capture) struct Array {
    pub(super) name: String,
    /// The axis that varies slowest comes first. There are at most 2^60 values.
    pub(super) axes: Vec<u64>,
    pub(super) parts: Parts,
    pub(super) scalar: Scalar,
    pub(super) open: OpenPlanes,
}

type OpenPlanes = Box<dyn FnOnce(&[Place]) -> Parsed<Vec<Plane>>>;

/// The number of values in an array with these axes, unless that is impossible.
pub(super) fn checked_count(axes: &[u64]) -> Parsed<u64> {
    let span = axes.iter().try_fold(1_u64, |span, &length| span.checked_mul(length.max(1)));
    span.filter(|&span| span < 1 << 56)
        .map(|_| axes.iter().product())
        .ok_or_else(|| format!("an array of {axes:?} is impossible"))
}

impl Array {
    fn count(&self) -> u64 {
        self.axes.iter().product()
    }

    fn is_named(&self, names: &[&str]) -> bool {
        let last = self.name.rsplit('.').next().unwrap_or_default();
        names.contains(&last.to_lowercase().replace('_', "").as_str())
    }

    fn into_number(self) -> Option<f64> {
        let (mut bytes, stored) = (self.open)(&[(0, 0)]).ok()?.pop()?;
        let bytes = take_up_to(&mut bytes, stored.size_bytes).ok()?;
        (bytes.len() == stored.size_bytes).then(|| stored.value(&bytes))
    }
}

/// Opens the samples among the arrays of a file from `program`.
pub(in crate::capture) fn open(
    program: &str,
    mut arrays: Vec<Array>,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Parsed<Recording> {
    let mut number = |names| {
        let index = arrays.iter().position(|array| array.count() == 1 && array.is_named(names))?;
        arrays.remove(index).into_number()
    };
    let sample_rate_hz = number(&RATE_NAMES).or_else(|| number(&["xdelta"]).map(f64::recip));
    let frequency_hz = number(&FREQUENCY_NAMES);
    let array = choose(arrays, options.recording.as_deref())?;
    let kind = if array.name.is_empty() {
        format!("a {program} array")
    } else {
        format!("the {program} array {:.60?}", array.name)
    };
    let recording = Recording::new(kind, dataset(array, options, warnings)?, sample_rate_hz);
    Ok(Recording { authority: "the file", ..recording }.received(frequency_hz, None))
}

/// The array that is asked for, or else the only complex one, or I and Q, or the only one.
fn choose(mut arrays: Vec<Array>, wanted: Option<&str>) -> Parsed<Array> {
    if arrays.len() > 1 {
        arrays.retain(|array| array.count() > 1);
    }
    let names: Vec<_> = arrays.iter().take(20).map(|array| format!("{:.60}", array.name)).collect();
    if let Some(wanted) = wanted {
        arrays.retain(|array| array.name == wanted);
    } else if arrays.iter().any(|array| array.parts != Parts::Real) {
        arrays.retain(|array| array.parts != Parts::Real);
    } else if let Some(array) = PART_NAMES.iter().find_map(|names| join_parts(&mut arrays, names)) {
        return Ok(array);
    }
    match arrays.pop() {
        Some(array) if arrays.is_empty() => Ok(array),
        _ if names.is_empty() => Err("the file holds no array of numbers".into()),
        _ => Err(format!("choose one of the file's arrays with --recording: {names:?}")),
    }
}

/// Takes out two real arrays of these names, as one complex array.
fn join_parts(arrays: &mut Vec<Array>, [real, imaginary]: &[&str; 2]) -> Option<Array> {
    let find = |name| arrays.iter().position(|array| array.is_named(&[name]));
    let (i, q) = find(real).zip(find(imaginary)).filter(|&(i, q)| arrays[i].axes == arrays[q].axes)?;
    let (i, q) = (arrays.remove(i), arrays.remove(q - usize::from(q > i)));
    let open = move |places: &[Place]| {
        let places: Vec<_> = places.iter().copied().filter(|&(part, _)| part == 0).collect();
        let pairs = (i.open)(&places)?.into_iter().zip((q.open)(&places)?);
        Ok(pairs.flat_map(<[Plane; 2]>::from).collect())
    };
    let name = format!("{} + j{}", i.name, q.name);
    Some(Array { name, axes: i.axes, parts: Parts::Split, scalar: i.scalar, open: Box::new(open) })
}

fn dataset(array: Array, options: &ReadOptions, warnings: &mut Warnings) -> Parsed<Dataset> {
    let (mut axes, mut parts) = (array.axes, array.parts);
    axes.retain(|&length| length != 1);
    if parts == Parts::Real && axes.len() > 1 && axes.last() == Some(&2) {
        (parts, _) = (Parts::Paired, axes.pop());
    }
    // Time is the longer axis. If it varies fastest, each channel is a plane of its own.
    let (mut samples, mut channels, mut planes) = match axes[..] {
        [] => (1, 1, 1),
        [samples] => (samples, 1, 1),
        [channels, samples] if (1..samples).contains(&channels) => (samples, channels, channels),
        [samples, channels] => (samples, channels, 1),
        _ => return Err(format!("the array has the axes {axes:?}, but may have only time and channels")),
    };
    if !(1..=MAX_CHANNELS).contains(&channels) {
        return Err(format!("the array of {axes:?} has {channels} channels; the limit is {MAX_CHANNELS}"));
    }
    let plane_values = samples * if parts == Parts::Paired { 2 } else { 1 };
    let place =
        |plane| (0..1 + usize::from(parts == Parts::Split)).map(move |part| (part, plane * plane_values));
    let places: Vec<_> = (0..planes).flat_map(place).collect();
    if parts == Parts::Real {
        (samples, channels, planes) = match channels {
            1 if options.real_as_iq => (samples / 2, 1, 1),
            even if even == 2 || (even % 2 == 0 && options.real_as_iq) => (samples, even / 2, planes),
            _ => {
                return Err(
                    "the array is real-valued, not IQ; if it holds I and Q in turn, give --real-as-iq".into(),
                );
            }
        };
    }
    let mut opened = (array.open)(&places)?;
    let stored = array
        .scalar
        .pair_format()
        .filter(|_| planes == 1 && opened.len() == 1 && opened[0].1 == array.scalar);
    let (bytes, format) = match stored {
        Some(format) => (opened.remove(0).0, format),
        None => {
            let values = 2 * samples * channels / opened.len() as u64;
            let step_values = if parts == Parts::Paired { 2 } else { 1 };
            let block = Cursor::default();
            (
                Box::new(Interleaver { planes: opened, scalar: array.scalar, step_values, values, block })
                    as Bytes,
                Format::CF32,
            )
        }
    };
    let mut dataset = match stored {
        Some(_) => {
            Dataset::new(bytes, layout((format, channels), "the number of channels", options, warnings)?)
        }
        None => Dataset::converted(bytes, channels, options, warnings)?,
    };
    let size_bytes = samples * channels * format.pair_bytes() as u64;
    dataset.set_size(size_bytes, warnings);
    dataset.framing = Some(Box::new(OneRun(Some(size_bytes))));
    Ok(dataset)
}

/// Takes `step_values` from each plane in turn, and gives them as little-endian `f32`.
struct Interleaver {
    planes: Vec<Plane>,
    /// The type that sets the scale. A plane may be stored in a narrower one.
    scalar: Scalar,
    step_values: usize,
    /// What is left in each plane.
    values: u64,
    block: Cursor<Vec<u8>>,
}

impl Interleaver {
    fn refill(&mut self) -> io::Result<()> {
        let (count, stride) =
            (self.values.min((BLOCK_STEPS * self.step_values) as u64) as usize, self.planes.len());
        let mut block = vec![[0; 4]; count * stride];
        for (index, (bytes, stored)) in self.planes.iter_mut().enumerate() {
            let mut plane = vec![0; count * stored.size_bytes];
            bytes
                .read_exact(&mut plane)
                .map_err(|cause| io::Error::other(format!("the array is cut short: {cause}")))?;
            for (n, value) in plane.chunks_exact(stored.size_bytes).enumerate() {
                let at = (n / self.step_values * stride + index) * self.step_values + n % self.step_values;
                block[at] = self.scalar.to_full_scale(stored.value(value)).to_le_bytes();
            }
        }
        (self.values, self.block) = (self.values - count as u64, Cursor::new(block.into_flattened()));
        Ok(())
    }
}

impl Read for Interleaver {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.block.position() == self.block.get_ref().len() as u64 {
            self.refill()?;
        }
        self.block.read(buffer)
    }
}

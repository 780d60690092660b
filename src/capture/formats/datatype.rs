//! How samples are stored, and their conversion to a full scale of ±1.

use crate::Error;
use std::fmt;
use std::str::FromStr;

/// The number type of one I or Q value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Component {
    F64,
    F32,
    I32,
    I24,
    I16,
    I8,
    U32,
    U16,
    U8,
}

const COMPONENTS: [(Component, &str); 9] = [
    (Component::F64, "f64"),
    (Component::F32, "f32"),
    (Component::I32, "i32"),
    (Component::I24, "i24"),
    (Component::I16, "i16"),
    (Component::I8, "i8"),
    (Component::U32, "u32"),
    (Component::U16, "u16"),
    (Component::U8, "u8"),
];

/// The names that other programs use, as file extensions too.
const ALIASES: [(Component, &[&str]); 7] = [
    (Component::F64, &["fc64", "complex128", "double"]),
    (Component::F32, &["fc32", "cfile", "complex", "complex64", "float"]),
    (Component::I32, &["cs32", "sc32"]),
    (Component::I16, &["cs16", "sc16", "c16", "complex32s", "short"]),
    (Component::I8, &["cs8", "sc8", "sc8q7", "c8", "complex16s"]),
    (Component::U16, &["complex32u"]),
    (Component::U8, &["uc8", "complex16u"]),
];

/// Formats whose full scale lies below that of their number type: bladeRF's and SDRangel's.
const NARROW: [(Format, &str); 2] =
    [(Format { spare_bits: 4, ..Format::CI16 }, "sc16q11"), (Format::CI24_IN_32, "sc32q23")];

/// A sample format. It parses from a SigMF datatype (`ci16_be`) or a usual file extension (`cs16`,
/// `cfile`) in any letter case, little-endian unless it says otherwise, and prints as the former.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Format {
    pub(crate) component: Component,
    pub(crate) real: bool,
    big_endian: bool,
    spare_bits: u8,
}

impl Format {
    /// Complex 32-bit floats, little-endian.
    pub const CF32: Self = Self::complex(Component::F32);
    /// Complex signed 16-bit integers, little-endian.
    pub const CI16: Self = Self::complex(Component::I16);
    pub(crate) const CU8: Self = Self::complex(Component::U8);
    pub(crate) const CI24_IN_32: Self = Self { spare_bits: 8, ..Self::complex(Component::I32) };

    pub(crate) const fn complex(component: Component) -> Self {
        Self { component, real: false, big_endian: false, spare_bits: 0 }
    }

    pub(crate) const fn real(component: Component) -> Self {
        Self { real: true, ..Self::complex(component) }
    }

    /// The complex format whose I and Q are values of `self`.
    pub(crate) const fn of_pairs(self) -> Self {
        Self { real: false, ..self }
    }

    /// The name that most programs use, such as `cs16`.
    pub(crate) fn usual_name(self) -> String {
        self.to_string().replace("_le", "").replace("ci", if self.big_endian { "ci" } else { "cs" })
    }

    /// The size of one sample, real or complex.
    pub(crate) fn sample_bytes(self) -> u64 {
        self.pair_bytes() as u64 / if self.real { 2 } else { 1 }
    }

    pub(crate) const fn big_endian(self) -> Self {
        Self { big_endian: true, ..self }
    }

    /// The size of one I and Q pair.
    pub(crate) fn pair_bytes(self) -> usize {
        match self.component {
            Component::F64 => 16,
            Component::F32 | Component::I32 | Component::U32 => 8,
            Component::I24 => 6,
            Component::I16 | Component::U16 => 4,
            Component::I8 | Component::U8 => 2,
        }
    }

    /// Converts stored values. Integers of n bits are divided by 2^(n−1), which is first
    /// subtracted from unsigned ones.
    pub(crate) fn decode(self, bytes: &[u8], values: &mut [f32]) {
        const STEP_8: f32 = 1.0 / 128.0;
        const STEP_16: f32 = STEP_8 / 256.0;
        const STEP_32: f32 = STEP_16 / 65536.0;
        match self.component {
            Component::F64 => self.map(bytes, values, |b| f64::from_le_bytes(b) as f32),
            Component::F32 => self.map(bytes, values, f32::from_le_bytes),
            Component::I32 => self.map(bytes, values, |b| i32::from_le_bytes(b) as f32 * STEP_32),
            Component::I24 => {
                self.map(bytes, values, |[a, b, c]| i32::from_le_bytes([0, a, b, c]) as f32 * STEP_32);
            }
            Component::I16 => self.map(bytes, values, |b| f32::from(i16::from_le_bytes(b)) * STEP_16),
            Component::I8 => self.map(bytes, values, |b| f32::from(i8::from_le_bytes(b)) * STEP_8),
            Component::U32 => {
                self.map(bytes, values, |b| (i32::from_le_bytes(b) ^ i32::MIN) as f32 * STEP_32);
            }
            Component::U16 => self.map(bytes, values, |b| f32::from(u16::from_le_bytes(b)) * STEP_16 - 1.0),
            Component::U8 => self.map(bytes, values, |[b]| f32::from(b) * STEP_8 - 1.0),
        }
        if self.spare_bits > 0 {
            values.iter_mut().for_each(|value| *value *= f32::from(1_u16 << self.spare_bits));
        }
    }

    /// One branch-free loop per type and byte order, so that each vectorises.
    fn map<const N: usize>(self, bytes: &[u8], values: &mut [f32], from_le: impl Fn([u8; N]) -> f32) {
        let pairs = values.iter_mut().zip(bytes.as_chunks::<N>().0);
        if self.big_endian {
            pairs.for_each(|(value, b)| *value = from_le(std::array::from_fn(|i| b[N - 1 - i])));
        } else {
            pairs.for_each(|(value, b)| *value = from_le(*b));
        }
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let lower = text.trim().to_ascii_lowercase();
        if let Some((format, _)) = NARROW.iter().find(|(_, name)| *name == lower) {
            return Ok(*format);
        }
        let big_endian = lower.ends_with("_be");
        let name = lower.strip_suffix(if big_endian { "_be" } else { "_le" }).unwrap_or(&lower);
        let sigmf = COMPONENTS.iter().find(|(_, known)| name.strip_prefix(['c', 'r']) == Some(known));
        let alias = ALIASES.iter().find(|(_, known)| known.contains(&name));
        let component = sigmf.map(|found| found.0).or(alias.map(|found| found.0)).ok_or_else(|| {
            Error::Invalid(format!(
                "{text:.40?} is not a sample format; use cf32, cf64, cs16, cs8, cu8 or a SigMF datatype \
                 such as ci16_be"
            ))
        })?;
        let big_endian = big_endian && Self::complex(component).pair_bytes() > 2;
        Ok(Self { component, real: name.starts_with('r'), big_endian, spare_bits: 0 })
    }
}

impl fmt::Display for Format {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        if let Some((_, name)) = NARROW.iter().find(|(format, _)| format == self) {
            return out.write_str(name);
        }
        let name = COMPONENTS.iter().find(|known| known.0 == self.component).map_or("", |known| known.1);
        let order = match (self.pair_bytes(), self.big_endian) {
            (2, _) => "",
            (_, true) => "_be",
            (_, false) => "_le",
        };
        write!(out, "{}{name}{order}", if self.real { 'r' } else { 'c' })
    }
}

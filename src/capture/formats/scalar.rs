//! The number types of NumPy's and MATLAB's arrays.

use super::datatype::Component;
use crate::capture::Format;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Class {
    Float,
    Signed,
    Unsigned,
}

/// Floats have 2, 4 or 8 bytes, and integers 1 to 8.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Scalar {
    pub class: Class,
    pub size_bytes: usize,
    pub is_big_endian: bool,
}

impl Scalar {
    pub fn value(self, bytes: &[u8]) -> f64 {
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits =
            if self.is_big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) };
        let spare_bits = 64 - 8 * self.size_bytes;
        match (self.class, self.size_bytes) {
            (Class::Float, 2) => half(bits),
            (Class::Float, 4) => f32::from_bits(bits as u32).into(),
            (Class::Float, _) => f64::from_bits(bits),
            (Class::Signed, _) => ((bits << spare_bits).cast_signed() >> spare_bits) as f64,
            (Class::Unsigned, _) => bits as f64,
        }
    }

    /// Scales a value of this type as in a raw file. No converter has 64 bits, so those stay as they are.
    pub fn to_full_scale(self, value: f64) -> f32 {
        let full_scale = (1_u64 << (8 * self.size_bytes - 1)) as f64;
        (match self.class {
            Class::Signed if self.size_bytes < 8 => value / full_scale,
            Class::Unsigned if self.size_bytes < 8 => value / full_scale - 1.0,
            _ => value,
        }) as f32
    }

    /// The format of a pair of these, if there is one.
    pub fn pair_format(self) -> Option<Format> {
        let format = Format::complex(match (self.class, self.size_bytes) {
            (Class::Float, 4) => Component::F32,
            (Class::Float, 8) => Component::F64,
            (Class::Signed, 1) => Component::I8,
            (Class::Signed, 2) => Component::I16,
            (Class::Signed, 4) => Component::I32,
            (Class::Unsigned, 1) => Component::U8,
            (Class::Unsigned, 2) => Component::U16,
            (Class::Unsigned, 4) => Component::U32,
            _ => return None,
        });
        Some(if self.is_big_endian && self.size_bytes > 1 { format.big_endian() } else { format })
    }
}

/// IEEE 754 binary16.
fn half(bits: u64) -> f64 {
    let (sign, fraction) = (if bits >> 15 == 0 { 1.0 } else { -1.0 }, (bits & 0x3FF) as f64 / 1024.0);
    match (bits >> 10 & 0x1F) as i32 {
        0 => sign * fraction * 2_f64.powi(-14),
        0x1F => f64::NAN,
        exponent => sign * (1.0 + fraction) * 2_f64.powi(exponent - 15),
    }
}

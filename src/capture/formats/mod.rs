//! The layouts of files other than SigMF.

pub(super) mod array;
pub(super) mod columns;
pub(super) mod csv;
pub(super) mod datatype;
pub(super) mod gnu_radio;
pub(super) mod mat;
pub(crate) mod measured;
pub(super) mod npy;
pub(super) mod npz;
pub(super) mod pcap;
mod pmt;
pub(super) mod raw;
mod scalar;
pub(super) mod sdriq;
mod text_line;
pub(super) mod wav;

/// A little-endian unsigned number.
fn field(bytes: &[u8], at: usize, width: usize) -> u64 {
    bytes[at..at + width].iter().rfold(0, |value, &byte| value << 8 | u64::from(byte))
}

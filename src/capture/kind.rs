//! What a file is, by its first bytes.

use super::compression::Compression;
use super::formats::{columns, gnu_radio, mat, npy, sdriq, wav};

/// Enough to know every kind by.
pub(super) const START_BYTES: usize = 512;

/// Files that hold no samples that we can reach, and what to do about each.
const FOREIGN: [(&[u8], &str); 16] = [
    (b"MATLAB 7.3", "a MATLAB 7.3 file, which is HDF5; save it again with save(..., '-v7')"),
    (b"\x89HDF\r\n\x1A\n", "an HDF5 file; save the samples with numpy.save"),
    (b"Octave-1-", "in Octave's own binary format; save it again with save -v7"),
    (b"TDSm", "a TDMS file; save the samples with numpy.save"),
    (b"BLUEEEEI", "a Midas BLUE file; convert it to SigMF"),
    (b"BLUEIEEE", "a Midas BLUE file; convert it to SigMF"),
    (b"{TYPE:", "a Rohde & Schwarz waveform; save the samples raw"),
    (b"riff\x2E\x91\xCF\x11", "a Wave64 file; convert it to WAV or RF64"),
    (b"fLaC", "a FLAC file; convert it to WAV"),
    (b"7z\xBC\xAF\x27\x1C", "a 7-Zip archive; unpack it first"),
    (b"Rar!\x1A\x07", "a RAR archive; unpack it first"),
    (b"\x04\x22\x4D\x18", "compressed with LZ4; unpack it first"),
    (b"\xD4\xC3\xB2\xA1\x02\0\x04\0", "a pcap file, which holds packets and no samples"),
    (b"\x4D\x3C\xB2\xA1\x02\0\x04\0", "a pcap file, which holds packets and no samples"),
    (b"\x89PNG\r\n\x1A\n", "a picture"),
    (b"version https://git-lfs", "a Git LFS pointer; fetch the recording with git lfs pull"),
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Compressed(Compression),
    Archive,
    Wav,
    Npy,
    Mat,
    GnuRadio,
    SdrIq,
    Text,
    /// The words complete "this is".
    Foreign(&'static str),
    Raw,
}

impl Kind {
    pub fn of(start: &[u8]) -> Self {
        if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| start.starts_with(magic)) {
            return Self::Foreign(what);
        }
        let is_archive = start.starts_with(b"PK\x03\x04") || start.get(257..262) == Some(b"ustar");
        let known = [
            (is_archive, Self::Archive),
            (wav::is_wav(start), Self::Wav),
            (start.starts_with(npy::MAGIC), Self::Npy),
            (mat::is_mat(start), Self::Mat),
            (gnu_radio::is_header(start), Self::GnuRadio),
            (sdriq::is_sdriq(start), Self::SdrIq),
            (columns::is_text(start), Self::Text),
        ];
        let plain = known.into_iter().find_map(|(is_it, kind)| is_it.then_some(kind));
        Compression::of(start).map(Self::Compressed).or(plain).unwrap_or(Self::Raw)
    }
}

/// The raw format that these bytes look like. It goes into advice, and is never acted on.
pub(super) fn likely_format(start: &[u8]) -> Option<&'static str> {
    let is_usual = |value: f64| value == 0.0 || (1e-15..1e7).contains(&value.abs());
    // How far every `step`-th byte from `first` on lies from `zero`, counted round the circle.
    let spread = |first: usize, step: usize, zero: u8| -> u64 {
        let bytes = start.iter().skip(first).step_by(step);
        bytes.map(|byte| u64::from(byte.wrapping_sub(zero).cast_signed().unsigned_abs())).sum()
    };
    Some(if start.len() < 256 || start.iter().all(|&byte| byte == 0) {
        return None;
    } else if start.as_chunks().0.iter().all(|&bytes| is_usual(f32::from_le_bytes(bytes).into())) {
        "cf32"
    } else if start.as_chunks().0.iter().all(|&bytes| is_usual(f64::from_le_bytes(bytes))) {
        "cf64"
    } else if spread(0, 2, 0) > 2 * spread(1, 2, 0) {
        "cs16"
    } else if 2 * spread(0, 1, 128) < spread(0, 1, 0) {
        "cu8"
    } else if 2 * spread(0, 1, 0) < spread(0, 1, 128) {
        "cs8"
    } else {
        return None;
    })
}

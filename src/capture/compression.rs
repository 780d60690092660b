//! Compressed streams, unpacked as they are read.

use super::Bytes;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};
use std::io::{self, BufRead, BufReader, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// A file may unpack to this size, or to [`MAX_EXPANSION`] times its own if that is more.
const FREE_BYTES: u64 = 256 << 20;
const MAX_EXPANSION: u64 = 200;
/// Enough for `xz -9`.
const XZ_MEMORY_KIB: u32 = 80 << 10;

/// What such files' names end in.
pub(super) const ENDINGS: [&str; 4] = [".gz", ".xz", ".bz2", ".zst"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Compression {
    Gzip,
    Xz,
    Bzip2,
    Zstd,
    /// Only inside other formats: its two bytes of header are too few to know it by.
    Zlib,
}

impl Compression {
    pub fn of(start: &[u8]) -> Option<Self> {
        match start {
            [0x1F, 0x8B, 8, 0..32, ..] => Some(Self::Gzip),
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, ..] | [b'B', b'Z', b'h', _, 0x17, 0x72, ..] => {
                Some(Self::Bzip2)
            }
            // `pzstd` starts with a frame of four bytes that is to be skipped.
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50, 0x2A, 0x4D, 0x18, 4, 0, 0, 0, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Xz => "xz",
            Self::Bzip2 => "bzip2",
            Self::Zstd => "zstd",
            Self::Zlib => "zlib",
        }
    }

    pub fn unpack(self, packed: impl Read + Send + 'static) -> Bytes {
        let packed_bytes = Arc::default();
        let packed = BufReader::with_capacity(1 << 15, Counted(packed, Arc::clone(&packed_bytes)));
        let bytes: Bytes = match self {
            Self::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(packed)),
            Self::Xz => Box::new(lzma_rust2::XzReader::new_mem_limit(packed, true, XZ_MEMORY_KIB)),
            Self::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(packed)),
            Self::Zstd => Box::new(ZstdFrames { packed, frame: FrameDecoder::new() }),
            Self::Zlib => Box::new(flate2::bufread::ZlibDecoder::new(packed)),
        };
        Box::new(Unpacked { compression: self, bytes, packed_bytes, unpacked_bytes: 0 })
    }
}

/// Refuses what grows too much by unpacking.
pub(super) fn check_expansion(packed_bytes: u64, unpacked_bytes: u64) -> io::Result<()> {
    if unpacked_bytes > packed_bytes.saturating_mul(MAX_EXPANSION).max(FREE_BYTES) {
        return Err(io::Error::other(format!(
            "it unpacks to more than the limit of {MAX_EXPANSION} times its size; if you trust it, unpack it first"
        )));
    }
    Ok(())
}

struct Counted<R>(R, Arc<AtomicU64>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| _ = self.1.fetch_add(count as u64, Ordering::Relaxed))
    }
}

struct Unpacked {
    compression: Compression,
    bytes: Bytes,
    packed_bytes: Arc<AtomicU64>,
    unpacked_bytes: u64,
}

impl Read for Unpacked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let name = self.compression.name();
        let count = self.bytes.read(buffer).map_err(|cause| {
            io::Error::new(cause.kind(), format!("the {name} data is damaged or cut short: {cause}"))
        })?;
        self.unpacked_bytes += count as u64;
        check_expansion(self.packed_bytes.load(Ordering::Relaxed), self.unpacked_bytes).map(|()| count)
    }
}

/// The crate's own reader stops after one frame, and leaves the checksum to its caller.
struct ZstdFrames<R> {
    packed: R,
    frame: FrameDecoder,
}

impl<R: BufRead> Read for ZstdFrames<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self { packed, frame } = self;
        while frame.can_collect() == 0 {
            if !frame.is_finished() {
                frame
                    .decode_blocks(&mut *packed, BlockDecodingStrategy::UptoBlocks(1))
                    .map_err(io::Error::other)?;
                continue;
            }
            if frame.get_checksum_from_data().is_some_and(|sum| Some(sum) != frame.get_calculated_checksum())
            {
                return Err(io::Error::other("its checksum is wrong"));
            }
            if packed.fill_buf()?.is_empty() {
                return Ok(0);
            }
            match frame.reset(&mut *packed) {
                Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                    length,
                    ..
                })) => super::dataset::skip(packed, length.into())?,
                outcome => outcome.map_err(io::Error::other)?,
            }
        }
        frame.read(buffer)
    }
}

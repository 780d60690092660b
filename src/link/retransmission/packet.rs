//! What a packet holds: a piece of a user's byte stream, or the test pattern.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use std::ops::Range;

pub(crate) const LABEL_BYTES: usize = 12;
const OFFSET_BITS: u32 = 46;

/// What a packet has besides its payload.
pub(crate) const OVERHEAD_BYTES: usize = LABEL_BYTES + crate::fec::CRC_BYTES;

/// The payload that a packet of this size has room for.
pub(crate) fn payload_bytes(packet_bytes: usize) -> usize {
    packet_bytes.saturating_sub(OVERHEAD_BYTES)
}

/// The start of a packet. It names bytes, not packets, so that a repeat can be of any size.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Label {
    /// Changes whenever the stream starts over.
    pub session: u32,
    pub offset: u64,
    pub length: usize,
    /// Whether the stream ends with these bytes.
    pub is_last: bool,
    /// Whether the stream is a series of framed datagrams.
    pub has_datagrams: bool,
}

impl Label {
    /// The offsets that the packet accounts for. The end of the stream counts as one more byte.
    pub fn span(&self) -> Range<u64> {
        self.offset..self.offset + self.length as u64 + u64::from(self.is_last)
    }

    pub fn to_bytes(self) -> [u8; LABEL_BYTES] {
        let flags = u64::from(self.is_last) | u64::from(self.has_datagrams) << 1;
        let word = self.offset | flags << OFFSET_BITS | (self.length as u64) << 48;
        let [bytes @ .., _, _, _, _] = (u128::from(self.session) | u128::from(word) << 32).to_le_bytes();
        bytes
    }

    /// Splits a packet into its label and its bytes.
    pub fn read(packet: &[u8]) -> Option<(Self, &[u8])> {
        let (session, rest) = packet.split_first_chunk()?;
        let (word, rest) = rest.split_first_chunk()?;
        let word = u64::from_le_bytes(*word);
        let label = Self {
            session: u32::from_le_bytes(*session),
            offset: word & ((1 << OFFSET_BITS) - 1),
            length: (word >> 48) as usize,
            is_last: word >> OFFSET_BITS & 1 == 1,
            has_datagrams: word >> OFFSET_BITS & 2 == 2,
        };
        Some((label, rest.get(..label.length)?))
    }
}

/// Fills a stream's payload with the test pattern of one frame.
pub(crate) fn fill_with_pattern(payload: &mut [u8], sequence: u16, user: usize) {
    Xoshiro256PlusPlus::seed_from_u64(u64::from(sequence) << 8 | user as u64).fill_bytes(payload);
}

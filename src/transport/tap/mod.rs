//! Ethernet packets as the payload: an interface at each end, and a learning switch at the base station.

mod bridge;
mod codec;
mod interface;
mod station;
mod switch;

pub(crate) use bridge::Bridge;
pub(crate) use interface::{Interface, check_name};
pub(crate) use station::Station;
#[cfg(any(test, fuzzing))]
pub(crate) use {codec::Codec, codec::open_envelope, switch::Port, switch::Switch};

/// What became of the packets at one end.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct PacketCounts {
    /// Taken from the interface.
    pub taken: u64,
    /// Written to the interface.
    pub delivered: u64,
    /// Dropped because they waited too long, their user was away, or the interface was down.
    pub dropped: u64,
    /// Dropped because they were forged, replayed, malformed or under another key.
    pub refused: u64,
}

impl std::ops::Add for PacketCounts {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            taken: self.taken + other.taken,
            delivered: self.delivered + other.delivered,
            dropped: self.dropped + other.dropped,
            refused: self.refused + other.refused,
        }
    }
}

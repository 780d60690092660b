//! The frame format, and a transmitter and a receiver as plain objects.
//!
//! A frame is 802.11a's short training, long training and SIGNAL, then our header, sounding,
//! training and data. `docs/frame-format.md` gives every field.

mod bits;
mod format;
mod header;
mod receiver;
mod signal;
pub(crate) mod single_carrier;
mod transmitter;

pub(crate) use bits::{BitReader, BitWriter};
pub(crate) use format::{Format, max_data_symbols};
pub(crate) use header::{Header, MAX_PACKETS, MAX_ROUNDS};
pub use receiver::{Counts, Frame, Receiver};
pub use transmitter::Transmitter;

#[cfg(test)]
mod tests;

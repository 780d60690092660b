//! The frame format, and a transmitter and a receiver as plain objects.
//!
//! A frame is 802.11a's short training, long training and SIGNAL, then our header, sounding,
//! training and data. `docs/frame-format.md` gives every field.

mod detector;
mod frame;
mod receiver;
pub(crate) mod single_carrier;
mod transmitter;
mod wifi;

pub(crate) use detector::{ChannelEstimate, Detector};
pub(crate) use frame::bits::{BitReader, BitWriter};
pub(crate) use frame::format::{Format, max_data_symbols};
pub(crate) use frame::grant::{GRANT_RATE_STEPS, Grant};
pub(crate) use frame::header::{Header, MAX_PACKETS, MAX_ROUNDS, SOUNDING_STEP, Version};
pub(crate) use frame::repair::{BlockSet, FailedBlocks, MAX_REPAIR_AGE, MAX_REPAIRS, Repair};
pub(crate) use receiver::MAX_CFO_SHARE;
pub use receiver::{Counts, Frame, Receiver};
pub(crate) use receiver::{Footing, Stage, matrices};
pub(crate) use transmitter::Payload;
pub use transmitter::{Sent, Transmitter};

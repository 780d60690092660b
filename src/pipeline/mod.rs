//! Threads, rings and feedback transport.

mod frame_row;
mod playback;
mod recorder;
mod settings;
mod udp;

pub(crate) use frame_row::FrameRow;
pub(crate) use playback::{Audience, Playback};
pub use settings::{FeedbackSettings, RunSettings};

//! Threads, rings and feedback transport.

mod estimates;
mod export;
mod frame_row;
mod playback;
mod recorder;
mod settings;
mod udp;

pub(crate) use export::{ExportPaths, Exports};
pub(crate) use frame_row::{FrameKind, FrameRow};
pub(crate) use playback::{Audience, Found, Playback};
pub use settings::{FeedbackSettings, RunSettings};

//! Decodes a recording into frames, payloads and exported files.

mod chunks;
mod decoder;
mod diagnosis;
mod export;
mod frame_row;
mod payloads;
mod receivers;
mod segment;

pub(crate) use decoder::{Audience, Flaws, Found, RecordingDecoder};
pub(crate) use diagnosis::diagnose;
pub(crate) use export::{ExportPaths, Exports};
pub(crate) use frame_row::{FrameKind, FrameRow};
pub(crate) use payloads::Payloads;

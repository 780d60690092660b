//! Threads, rings and feedback transport.

mod recorder;
mod settings;
mod udp;

pub use settings::{FeedbackSettings, RunSettings};

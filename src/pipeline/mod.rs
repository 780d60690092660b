//! The link as threads: rings for samples, queues for frames and feedback, telemetry and shutdown.
//!
//! ```text
//! source > control > modulator > [ring] > radio TX
//!             ^ feedback                      :
//!   sink < receiver (per user) < [ring] < radio RX
//! ```

pub(crate) mod bench;
pub(crate) mod compare;
mod control;
mod datagrams;
mod diagnosis;
mod estimate_log;
mod estimates;
mod export;
mod frame_row;
mod intake;
mod observer;
mod payloads;
mod plan;
mod play;
mod playback;
mod player;
mod radios;
mod receive;
mod record;
mod recorder;
mod ring;
mod run;
mod settings;
mod shared;
mod sink;
mod source;
mod summary;
mod transmit;
pub(crate) mod udp;
mod way_back;

pub use compare::{Axis, CompareSettings};
pub(crate) use estimate_log::EstimateLog;
pub(crate) use export::{ExportPaths, Exports};
pub(crate) use frame_row::{FrameKind, FrameRow};
pub(crate) use observer::Observer;
pub(crate) use payloads::Payloads;
pub use plan::{Plan, Role};
pub(crate) use play::Play;
pub(crate) use playback::{Audience, Found, Playback};
pub(crate) use player::{Played, play_out};
pub(crate) use record::{Recorded, record};
pub use run::Running;
pub use settings::{FeedbackSettings, RecordSettings, RunSettings};
pub use summary::{Summary, UserSummary};

//! The threads of a live link, and the rings and queues between them.
//!
//! ```text
//! source > control > modulator > [ring] > radio TX
//!             ^ feedback                      :
//!   sink < receiver (per user) < [ring] < radio RX
//! ```

mod base;
mod lead;
mod lockstep;
mod margins;
mod plan;
mod priority;
pub(crate) mod radios;
mod raw_iq;
mod ring;
mod run;
mod settings;
mod state;
mod telemetry;
mod user;

pub use crate::experiment::{Axis, CompareSettings}; // Released here.
pub use crate::transport::feedback::FeedbackSettings;
pub use crate::transport::tap::PacketCounts;
pub use plan::{Plan, Role};
pub(crate) use raw_iq::file_source::FileSource;
pub(crate) use raw_iq::record::{Recorded, record};
pub(crate) use raw_iq::transmit::{Transmitted, transmit_file};
pub use run::Running;
pub use settings::{RecordSettings, RunSettings};
pub(crate) use telemetry::csi_log::EstimateLog;
pub(crate) use telemetry::observer::Observer;
pub use telemetry::summary::{ReportAgeParts, Summary, UplinkSummary, UserSummary};
pub(crate) use telemetry::truth_log::TruthLog;

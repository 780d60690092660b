//! The state of a run that all its threads can reach.

use super::lockstep::Lockstep;
use super::telemetry::counters::Counters;
use crate::supervisor::Supervisor;
use std::sync::Arc;

#[derive(Debug, Default)]
pub(crate) struct RunState {
    pub supervisor: Arc<Supervisor>,
    pub counters: Counters,
    pub(super) lockstep: Lockstep,
}

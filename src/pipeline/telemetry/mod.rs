//! Measures a running link without holding it up.

pub(super) mod counters;
pub(super) mod csi_log;
mod diagnosis;
pub(super) mod observer;
pub(super) mod summary;
pub(super) mod truth_log;

//! Gets channel state information (CSI) from a user to the base station.

pub(super) mod csi;
mod predictor;
pub(super) mod report;

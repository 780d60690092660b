//! Settings that have no effect on a run.

use crate::pipeline::{Plan, Role};

impl Plan {
    /// Why a run takes no notice of a setting, if it does not.
    pub(crate) fn ignores(&self, role: Role, key: &str) -> Option<&'static str> {
        let (table, name) = key.split_once('.')?;
        let is_recorded = self.record.path.is_some() && ["frequency_hz", "tx_gain_db"].contains(&name);
        match (table, name) {
            ("sweep", _) => Some("it is for ber"),
            ("compare", _) => Some("it is for compare"),
            ("channel", _) if !self.is_simulated() => Some("the channel is not simulated"),
            ("radio", _) if !self.radio.names_device() && !is_recorded => Some("no --device is named"),
            ("record", "format") if self.record.path.is_none() => {
                Some("nothing is recorded without --record")
            }
            ("feedback", "address" | "key_file") if role == Role::Loopback => {
                Some("loopback needs no network")
            }
            ("run", "input") if role == Role::Rx => Some("rx sends no payload"),
            ("run", "output") if role == Role::Tx => Some("tx receives no payload"),
            ("run", "user") if role != Role::Rx => Some("it is for rx"),
            _ => None,
        }
    }
}

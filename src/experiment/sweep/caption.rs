//! The settings that a plot of a sweep states.

use super::Point;
use super::experiment::USUAL_QAM;
use crate::{channel, link};
use serde_json::{Map, Value, json};

impl Point {
    /// The settings that were changed, and those that a curve means nothing without.
    pub(crate) fn stated_settings(&self) -> Map<String, Value> {
        let of_link =
            self.settings.iter().filter_map(|(key, value)| Some((key.strip_prefix("link.")?, value.clone())));
        let link: link::Settings = serde_json::from_value(of_link.collect()).unwrap_or_default();
        let (antennas, channel) = (link.antennas(), channel::Settings::default());
        let unless =
            |key: &str, value: Value| if self.settings.contains_key(key) { Value::Null } else { value };
        let essential = [
            ("link.scheme", json!(link.scheme)),
            ("link.tx_antennas", json!(antennas.tx)),
            ("link.rx_antennas", json!(antennas.rx)),
            ("link.users", json!(antennas.users)),
            ("link.qam", json!(USUAL_QAM)),
            ("channel.profile", unless("channel.measured", json!(channel.profile))),
            ("channel.cfo", unless("sweep.cfo_range", json!(channel.cfo))),
        ];
        let essential = essential.into_iter().filter(|(_, value)| !value.is_null());
        essential.map(|(key, value)| (key.into(), value)).chain(self.settings.clone()).collect()
    }
}

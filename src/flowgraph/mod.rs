//! Flowgraphs and hardware profiles: TOML files, read into the settings that lower modules own.

mod curves;
mod document;
mod idle;
mod lenient;
mod shipped;
mod spelling;

pub(crate) use idle::Purpose;
pub(crate) use shipped::SHIPPED;

use crate::dsp::Numerology;
use crate::experiment::compare::CompareSettings;
use crate::experiment::sweep;
use crate::pipeline::{Plan, RecordSettings, RunSettings};
use crate::precoding::{MU_THP, Scheme};
use crate::radio::device::{self, Profile};
use crate::transport::feedback::FeedbackSettings;
use crate::{Error, Result, channel, link};
use document::{load_text, parse_table, set};
use serde::{Deserialize, Serialize};
use std::path::Path;
use toml::{Table, Value};

const VERSION: u32 = 1;

/// One runnable experiment. Every table and key is optional.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Flowgraph {
    /// The version of this format.
    pub version: u32,
    /// Scheme, antennas and rates.
    pub link: link::Settings,
    /// The size of a symbol.
    pub ofdm: Numerology,
    /// The simulated channel.
    pub channel: channel::Settings,
    /// Real radios.
    pub radio: device::Settings,
    /// How reports and acknowledgements travel.
    pub feedback: FeedbackSettings,
    /// Duration and payload.
    pub run: RunSettings,
    /// Recording.
    pub record: RecordSettings,
    /// What `compare` measures.
    pub compare: CompareSettings,
    /// Error-rate sweeps.
    pub sweep: sweep::Settings,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    curve: Vec<curves::Curve>,
}

impl Default for Flowgraph {
    fn default() -> Self {
        Self {
            version: VERSION,
            link: Default::default(),
            ofdm: Default::default(),
            channel: Default::default(),
            radio: Default::default(),
            feedback: Default::default(),
            run: Default::default(),
            record: Default::default(),
            compare: Default::default(),
            sweep: Default::default(),
            curve: Vec::new(),
        }
    }
}

impl Flowgraph {
    /// Reads a file, or else the shipped flowgraph of that name.
    pub fn load(name: impl AsRef<Path>) -> Result<Self> {
        Self::load_with(Some(name.as_ref()), &[])
    }

    /// Reads the text of a flowgraph.
    pub fn parse(text: &str) -> Result<Self> {
        Self::from_table(parse_table(text).map_err(Error::Invalid)?).map_err(Error::Invalid)
    }

    /// The overrides that set what a receiver needs from the flowgraph of a recording. The file is
    /// anyone's, so its radios, paths and addresses are left out.
    pub(crate) fn air_interface(text: &str) -> Result<Vec<(String, Value)>> {
        let mut table = parse_table(text).map_err(Error::Invalid)?;
        if let Some(link) = table.get_mut("link").and_then(Value::as_table_mut) {
            // A later version may write more keys, and the rest still say who has which channel.
            link.retain(|key, value| {
                let read = Self::load_with(None, &[(format!("link.{key}"), value.clone())]);
                read.inspect_err(|_| {
                    tracing::warn!("link.{key:.40} in the recording is not understood, and is ignored")
                })
                .is_ok()
            });
            // A user's own precoder has its name only in their program. To a receiver it is like `mu-thp`.
            let is_own = |name: &str| Scheme::find(name).is_none() && !name.eq_ignore_ascii_case("auto");
            if link.get("scheme").and_then(Value::as_str).is_some_and(is_own) {
                link.insert("scheme".into(), MU_THP.name.into());
            }
        }
        let user =
            table.get("run").and_then(|run| run.get("user")).map(|user| ("run.user".into(), user.clone()));
        let tables = ["version", "link", "ofdm"].into_iter().filter_map(|key| table.remove_entry(key));
        let overrides: Vec<_> = tables.chain(user).collect();
        Self::load_with(None, &overrides).map(|_| overrides)
    }

    /// Reads a flowgraph, if one is named, and then sets each dotted key to its value.
    pub(crate) fn load_with(name: Option<&Path>, overrides: &[(String, Value)]) -> Result<Self> {
        let mut table = Table::new();
        if let Some(name) = name {
            let text = load_text(name, SHIPPED, "flowgraph")?;
            table = parse_table(&text).map_err(|cause| Error::bad_file(name, cause))?;
            // Alone first, so that a fault of the file is blamed on the file.
            Self::from_table(table.clone()).map_err(|cause| Error::bad_file(name, cause))?;
        }
        for (key, value) in overrides {
            curves::release(&mut table, key);
            set(&mut table, key, value.clone())?;
        }
        Self::from_table(table).map_err(Error::Invalid)
    }

    fn from_table(mut table: Table) -> std::result::Result<Self, String> {
        spelling::normalise(&mut table).map_err(|cause| cause.to_string())?;
        lenient::read(table, "flowgraph", VERSION)
    }

    /// The flowgraph as TOML, which [`Flowgraph::parse`] reads back.
    pub fn to_toml(&self) -> Result<String> {
        toml::to_string(self)
            .map_err(|cause| Error::Invalid(format!("the flowgraph has no TOML form: {cause}")))
    }

    /// The settings that are not at their defaults, by dotted key.
    pub(crate) fn changed_settings(&self) -> serde_json::Map<String, serde_json::Value> {
        let [ours, usual] =
            [self, &Self::default()].map(|flowgraph| serde_json::to_value(flowgraph).unwrap_or_default());
        let mut changed = serde_json::Map::new();
        for (table, keys) in ours.as_object().into_iter().flatten() {
            let keys =
                keys.as_object().into_iter().flatten().filter(|(key, value)| **value != usual[table][key]);
            changed.extend(keys.map(|(key, value)| (format!("{table}.{key}"), value.clone())));
        }
        changed
    }

    /// What `loopback`, `tx` and `rx` run. It reads the hardware profile, if one is named.
    pub fn plan(&self) -> Result<Plan> {
        let Self { link, ofdm, channel, radio, feedback, run, record, .. } = self.clone();
        let (hardware, flowgraph) = (self.hardware()?, self.to_toml().ok());
        Ok(Plan {
            link,
            ofdm,
            channel,
            radio,
            hardware,
            feedback,
            run,
            record,
            flowgraph,
            contenders: Vec::new(),
            play: None,
        })
    }

    /// The hardware profile that `radio.hardware` names, if it does.
    fn hardware(&self) -> Result<Option<Profile>> {
        let Some(name) = self.radio.hardware.as_deref().map(Path::new) else { return Ok(None) };
        let text = load_text(name, device::SHIPPED, "hardware profile")?;
        parse_profile(&text).map(Some).map_err(|cause| Error::bad_file(name, cause))
    }
}

/// Reads and checks the text of a hardware profile.
pub(crate) fn parse_profile(text: &str) -> Result<Profile> {
    let table = parse_table(text).map_err(Error::Invalid)?;
    let profile: Profile = lenient::read(table, "profile", Profile::VERSION).map_err(Error::Invalid)?;
    profile.check()?;
    Ok(profile)
}

/// The dotted key of a flowgraph setting with this name, with or without its unit, that was put
/// in the wrong table.
fn key_elsewhere(name: &str, wrong_table: &str) -> Option<String> {
    let defaults = serde_json::to_value(Flowgraph::default()).ok()?;
    let tables = defaults.as_object()?.iter().filter_map(|(table, keys)| Some((table, keys.as_object()?)));
    let keys = tables.flat_map(|(table, keys)| keys.keys().map(move |key| (table, key)));
    let matches =
        keys.filter(|(_, key)| *key == name || key.rsplit_once('_').is_some_and(|(stem, _)| stem == name));
    matches.min_by_key(|(table, _)| *table != wrong_table).map(|(table, key)| format!("{table}.{key}"))
}

#[cfg(test)]
mod tests;

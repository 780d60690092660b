//! The `[[curve]]` tables, with which one flowgraph describes a whole figure.

use super::Flowgraph;
use super::document::set;
use crate::error::require;
use crate::experiment::sweep::Experiment;
use crate::pipeline::Plan;
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use toml::{Table, Value};

const MAX_CURVES: usize = 64;

/// A name, and the keys in which a curve differs from the rest of the flowgraph.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Curve {
    label: Option<String>,
    link: Table,
    ofdm: Table,
    channel: Table,
    sweep: Table,
}

impl Curve {
    pub fn ages_reports(&self) -> bool {
        self.sweep.contains_key("csi_delay_s")
    }
}

impl Flowgraph {
    /// The overrides that make a curve of each of these schemes. `mu-thp:zf` sets the criterion too.
    pub(crate) fn curve_for_each(schemes: &str) -> Vec<(String, Value)> {
        let curve = |name: &str| {
            let (scheme, criterion) =
                name.split_once(':').map_or((name, None), |(scheme, rest)| (scheme, Some(rest)));
            let (mut curve, mut link) = (Table::new(), Table::from_iter([("scheme".into(), scheme.into())]));
            link.extend(criterion.map(|criterion| ("criterion".into(), criterion.into())));
            curve.extend(criterion.map(|_| ("label".into(), name.into())));
            curve.insert("link".into(), link.into());
            Value::Table(curve)
        };
        // The first also stands outside the curves, where it chooses the default channel.
        let first = schemes.split([',', ':']).next().unwrap_or_default().trim();
        let curves = schemes.split(',').map(str::trim).map(curve).collect();
        vec![("link.scheme".into(), first.into()), ("curve".into(), Value::Array(curves))]
    }

    /// The settings of each curve.
    pub(crate) fn curve_plans(&self) -> Result<Vec<Plan>> {
        let plan = |Self { link, channel, .. }| Plan { link, channel, ..Plan::default() };
        match self.curve.is_empty() {
            true => Ok(vec![plan(self.clone())]),
            false => self.curve.iter().map(|curve| self.with(curve).map(plan)).collect(),
        }
    }

    /// The error-rate curves: one for each `[[curve]]` table, or else just one.
    pub fn experiments(&self) -> Result<Vec<Experiment>> {
        self.run.check()?;
        if self.curve.is_empty() {
            return Ok(vec![self.experiment(None)?]);
        }
        require!(self.curve.len() <= MAX_CURVES, "a flowgraph has at most {MAX_CURVES} curves");
        let mut experiments: Vec<Experiment> = Vec::new();
        for (number, curve) in (1..).zip(&self.curve) {
            let experiment = self.with(curve).and_then(|varied| varied.experiment(curve.label.as_deref()));
            let experiment =
                experiment.map_err(|cause| Error::Invalid(format!("curve {number}: {cause}")))?;
            let label = experiment.label();
            require!(
                experiments.iter().all(|other| other.label() != label),
                "two curves have the label `{label}`"
            );
            experiments.push(experiment);
        }
        Ok(experiments)
    }

    fn with(&self, curve: &Curve) -> Result<Self> {
        let base = Self { curve: Vec::new(), run: Default::default(), ..self.clone() };
        let mut table = Table::try_from(base).map_err(|cause| Error::Invalid(cause.to_string()))?;
        let Curve { link, ofdm, channel, sweep, .. } = curve;
        for (section, keys) in [("link", link), ("ofdm", ofdm), ("channel", channel), ("sweep", sweep)] {
            for (key, value) in keys {
                set(&mut table, &format!("{section}.{key}"), value.clone())?;
            }
        }
        Ok(Self { run: self.run.clone(), ..Self::from_table(table).map_err(Error::Invalid)? })
    }

    fn experiment(&self, label: Option<&str>) -> Result<Experiment> {
        let Self { link, ofdm, channel, sweep, run, .. } = self.clone();
        let mut experiment = Experiment::new(label, link, ofdm, channel, sweep, run.seed)?;
        experiment.limit(run.frames, run.duration_s);
        Ok(experiment)
    }
}

/// Takes a dotted key out of every curve, so that a flag holds for them all.
pub(super) fn release(table: &mut Table, key: &str) {
    let (section, name) = key.split_once('.').unwrap_or_default();
    let curves = table.get_mut("curve").and_then(Value::as_array_mut).into_iter().flatten();
    for keys in curves.filter_map(|curve| curve.get_mut(section)?.as_table_mut()) {
        keys.remove(name);
    }
}

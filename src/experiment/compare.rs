//! Compares the goodput of several schemes over the same channel.
//!
//! On the simulated radio each gets a run of its own, and a seed fixes the channel as a function
//! of time. On a real one they take turns frame by frame within one run.

use super::Parts;
use crate::error::{require, require_within};
use crate::link::{self, MAX_CONTENDERS, Uplink};
use crate::pipeline::{Plan, Role, Running, Summary};
use crate::precoding::{Criterion, Scheme};
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

/// What varies from point to point.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Axis {
    /// `channel.snr_db`.
    Snr,
    /// `channel.doppler_hz`.
    Doppler,
    /// `link.report_bytes`.
    ReportBytes,
}

/// The `[compare]` table of a flowgraph.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct CompareSettings {
    /// Names of schemes. `mu-thp:zf` sets the criterion too, and `mu-thp:air` the uplink. By default, two that suit
    /// the antennas, and `link.scheme`.
    pub schemes: Vec<String>,
    /// If there are any, each scheme is measured with each of them.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub uplinks: Vec<Uplink>,
    /// What varies.
    pub against: Axis,
    /// Its values; by default only the one that the flowgraph has.
    #[serde(deserialize_with = "crate::numbers::list")]
    pub values: Vec<f64>,
    /// Channel draws to average over, from `run.seed` up. On a radio, repeats.
    pub seeds: u64,
}

impl Default for CompareSettings {
    fn default() -> Self {
        Self { schemes: Vec::new(), uplinks: Vec::new(), against: Axis::Snr, values: Vec::new(), seeds: 8 }
    }
}

/// One scheme at one point.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Outcome {
    pub scheme: String,
    pub snr_db: Option<f64>,
    pub doppler_hz: Option<f64>,
    pub report_bytes: Option<usize>,
    /// The mean over the seeds, and its 95 % interval, which takes two or more.
    pub goodput_mbps: f64,
    pub ci_low: Option<f64>,
    pub ci_high: Option<f64>,
    /// Its ratio to the first scheme's.
    pub relative: Option<f64>,
    pub feedback_mbps: f64,
    pub by_seed: Vec<f64>,
    /// The mean over the seeds for each user.
    pub goodput_by_user_mbps: Vec<f64>,
}

/// A checked comparison.
pub(crate) struct Comparison {
    pub schemes: Vec<String>,
    /// A value of the axis, and the plan there, whose contenders are the schemes.
    pub points: Vec<(f64, Plan)>,
    pub seeds: u64,
}

impl Comparison {
    pub fn new(plan: &Plan, settings: &CompareSettings) -> Result<Self> {
        // The antennas default as they would for a multiuser scheme, if there is one.
        let mut plan = plan.clone();
        let mut named = settings.schemes.iter().filter_map(|name| Scheme::find(name.split(':').next()?));
        if let Some(scheme) = named.find(|scheme| scheme.aims_at_each_user()) {
            plan.link.scheme = scheme.name.into();
        }
        let usual: &[&str] =
            if plan.link.antennas().users > 1 { &["mu-rzf", "mu-thp"] } else { &["plain", "thp"] };
        let mut schemes = settings.schemes.clone();
        if schemes.is_empty() {
            let own = plan.link.scheme.to_lowercase();
            let is_extra = own != link::Settings::default().scheme && !usual.contains(&own.as_str());
            schemes.extend(usual.iter().map(ToString::to_string).chain(is_extra.then_some(own)));
        }
        if !settings.uplinks.is_empty() {
            let name = |uplink: &Uplink| if *uplink == Uplink::Air { "air" } else { "wire" };
            let ways = settings.uplinks.iter().map(name);
            schemes =
                ways.flat_map(|way| schemes.iter().map(move |scheme| format!("{scheme}:{way}"))).collect();
        }
        require_within("the number of compare.schemes", schemes.len(), 1..=MAX_CONTENDERS)?;
        require_within("compare.seeds", settings.seeds, 1..=10_000)?;
        require!(
            plan.is_simulated() || settings.values.is_empty() || settings.against == Axis::ReportBytes,
            "on a radio, only the report size can be varied"
        );
        let present = match settings.against {
            Axis::Snr => plan.channel.snr_db,
            Axis::Doppler => plan.channel.doppler_hz,
            Axis::ReportBytes => plan.link.report_bytes.unwrap_or(link::MAX_REPORT_BYTES) as f64,
        };
        let point = |&value: &f64| {
            let mut plan = Plan { record: Default::default(), ..plan.clone() };
            match settings.against {
                Axis::Snr => plan.channel.snr_db = value,
                Axis::Doppler => plan.channel.doppler_hz = value,
                Axis::ReportBytes => plan.link.report_bytes = Some(value as usize),
            }
            (plan.run.input, plan.run.output, plan.run.tap) = (None, None, None);
            if plan.run.frames.is_none() {
                plan.run.duration_s.get_or_insert(if plan.is_simulated() { 0.1 } else { 2.0 });
            }
            plan.contenders =
                schemes.iter().map(|name| contender(&plan.link, name)).collect::<Result<_>>()?;
            for link in &plan.contenders {
                Plan { link: link.clone(), ..plan.clone() }.check(Role::Loopback)?;
            }
            plan.link = plan.contenders[0].clone();
            Ok((value, plan))
        };
        let values = if settings.values.is_empty() { &[present] } else { &settings.values[..] };
        Ok(Self { points: values.iter().map(point).collect::<Result<_>>()?, schemes, seeds: settings.seeds })
    }

    /// Measures one of the points, unless `stop` is set first. It calls `on_seed` after each seed.
    pub fn measure(
        &self,
        point: &Plan,
        stop: &AtomicBool,
        parts: &Parts,
        on_seed: impl Fn(),
    ) -> Result<Option<Vec<Outcome>>> {
        let mut results = vec![(Vec::new(), 0.0, vec![0.0; point.link.antennas().users]); self.schemes.len()];
        let blank = vec![Rates::default(); self.schemes.len()];
        for seed in 0..self.seeds {
            let mut plan = point.clone();
            plan.run.seed = plan.run.seed.wrapping_add(seed);
            let Some(round) = parts.next(Some(blank.clone()), || round(&plan, stop))? else {
                return Ok(None);
            };
            on_seed();
            for ((by_seed, feedback, by_user), (goodput_mbps, user_mbps, feedback_mbps)) in
                results.iter_mut().zip(round)
            {
                by_seed.push(goodput_mbps);
                by_user.iter_mut().zip(user_mbps).for_each(|(mean, mbps)| *mean += mbps / self.seeds as f64);
                *feedback += feedback_mbps / self.seeds as f64;
            }
        }

        let (first, simulated) = (mean(&results[0].0), point.is_simulated().then_some(&point.channel));
        let outcome =
            |(scheme, (by_seed, feedback_mbps, goodput_by_user_mbps)): (&String, (Vec<f64>, f64, _))| {
                let (goodput_mbps, margin) = (mean(&by_seed), margin_of_mean(&by_seed));
                Outcome {
                    scheme: scheme.clone(),
                    snr_db: simulated.map(|channel| channel.snr_db),
                    doppler_hz: simulated.map(|channel| channel.doppler_hz),
                    report_bytes: point.link.report_bytes,
                    goodput_mbps,
                    ci_low: margin.map(|margin| (goodput_mbps - margin).max(0.0)),
                    ci_high: margin.map(|margin| goodput_mbps + margin),
                    relative: (first > 0.0).then(|| goodput_mbps / first),
                    feedback_mbps,
                    by_seed,
                    goodput_by_user_mbps,
                }
            };
        Ok(Some(self.schemes.iter().zip(results).map(outcome).collect()))
    }
}

fn contender(link: &link::Settings, name: &str) -> Result<link::Settings> {
    let mut parts = name.split(':');
    let mut settings = link.with_scheme(parts.next().unwrap_or_default());
    for part in parts {
        match part.to_lowercase().as_str() {
            "zf" => settings.criterion = Some(Criterion::Zf),
            "mmse" => settings.criterion = Some(Criterion::Mmse),
            "robust" => settings.criterion = Some(Criterion::Robust),
            "wire" => settings.uplink = Uplink::Wire,
            "air" => settings.uplink = Uplink::Air,
            _ => {
                return Err(Error::Invalid(format!(
                    "compare.schemes: `{name}` must end in :zf, :mmse or :robust, or in :wire or :air"
                )));
            }
        }
    }
    Ok(settings)
}

/// The goodput of all users and of each, and the feedback rate.
type Rates = (f64, Vec<f64>, f64);

/// The rates of each contender, for one seed.
fn round(plan: &Plan, stop: &AtomicBool) -> Result<Option<Vec<Rates>>> {
    // Frames can take turns only if their feedback comes the same way.
    if plan.is_free_running() || plan.contenders.iter().any(|link| link.uplink != plan.link.uplink) {
        let alone = |link: &link::Settings| {
            let summary = run(&Plan { link: link.clone(), contenders: Vec::new(), ..plan.clone() }, stop)?;
            Ok(summary
                .map(|summary| (summary.goodput_mbps, summary.goodput_by_user_mbps, summary.feedback_mbps)))
        };
        return plan.contenders.iter().map(alone).collect();
    }
    Ok(run(plan, stop)?.map(|summary| {
        summary.advice.iter().for_each(|advice| tracing::warn!("{advice}"));
        // The gaps between frames are shared out in proportion to the frames.
        let busy_samples: u64 = summary.tallies.iter().map(|tally| tally.samples).sum();
        let rates = |tally: &link::Tally| {
            let seconds = summary.air_seconds * tally.samples as f64 / busy_samples as f64;
            let mbps = |&bytes: &u64| if tally.samples == 0 { 0.0 } else { 8e-6 * bytes as f64 / seconds };
            let by_user: Vec<_> = tally.bytes[..plan.link.antennas().users].iter().map(mbps).collect();
            (by_user.iter().sum(), by_user, summary.feedback_mbps)
        };
        summary.tallies.iter().map(rates).collect()
    }))
}

fn run(plan: &Plan, stop: &AtomicBool) -> Result<Option<Summary>> {
    let mut running = Running::start(plan, Role::Loopback)?;
    while !running.is_finished() {
        if stop.load(Ordering::Relaxed) {
            return Ok(None);
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    running.wait().map(|()| Some(running.summary()))
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// Half the 95 % interval of the mean, by Student's law.
fn margin_of_mean(values: &[f64]) -> Option<f64> {
    const FEW: [f64; 4] = [12.706, 4.303, 3.182, 2.776];
    let (centre, freedom) = (mean(values), values.len() as f64 - 1.0);
    // Beyond the table, the Cornish-Fisher series is good to 0.1 %.
    let series = 1.96 + (2.372 + (2.823 + 2.556 / freedom) / freedom) / freedom;
    let quantile = FEW.get(values.len().checked_sub(2)?).unwrap_or(&series);
    let variance = values.iter().map(|value| (value - centre).powi(2)).sum::<f64>() / freedom;
    Some(quantile * (variance / values.len() as f64).sqrt())
}

#[cfg(test)]
mod tests {
    use super::margin_of_mean;

    #[test]
    fn the_margin_follows_the_table_of_students_law() {
        assert_eq!(margin_of_mean(&[3.0]), None);
        for (count, quantile) in [(2, 12.706), (4, 3.182), (6, 2.571), (8, 2.365), (30, 2.045)] {
            // Half at each of 4 and 6 gives the mean a variance of 1/(count − 1).
            let margin = margin_of_mean(&[4.0, 6.0].repeat(count / 2)).unwrap();
            assert!((margin * (count as f64 - 1.0).sqrt() - quantile).abs() < 0.004, "{count}");
        }
    }
}

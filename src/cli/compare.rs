//! `compare`: the goodput of several schemes over the same channel, as a table and a plot.

use super::Console;
use super::curves::Files;
use super::flags::flags;
use super::link_flags::LinkArgs;
use super::summary::{describe_link, describe_setup, name_antennas, name_rates};
use crate::error::require;
use crate::experiment::compare::{Axis, Comparison, Outcome};
use crate::flowgraph::{Flowgraph, Purpose};
use crate::pipeline::{Plan, Role};
use crate::view::plot::{Mark, Plot, Series, setting};
use crate::{Error, Result};
use serde_json::json;

const COLUMNS: [&str; 9] = [
    "scheme",
    "snr_db",
    "doppler_hz",
    "report_bytes",
    "goodput_mbps",
    "ci_low",
    "ci_high",
    "relative",
    "feedback_mbps",
];

const HELP: &str = "Give one of --snr, --doppler and --report-bytes as a list (10,20) or a range (5:35:5).
Rate control is on unless --qam, --code-rate or the flowgraph fixes a rate.
--uplink wire,air measures each scheme both ways.

Example:
  thp-sdr compare --schemes mu-rzf,mu-thp,auto --users 4 --snr 5:35:5 --plot goodput.svg";

flags!(CompareFlags, "Comparison" {
    /// The schemes, such as mu-rzf,mu-thp,mu-thp:zf,auto; the first is the reference
    schemes "LIST" => "compare.schemes",
    /// Channel draws to average over
    seeds "N" => "compare.seeds",
});

#[derive(Debug, clap::Args)]
#[command(after_help = HELP)]
pub(super) struct Args {
    #[command(flatten)]
    compare: CompareFlags,
    #[command(flatten)]
    link: LinkArgs,
    #[command(flatten)]
    files: Files,
}

/// A flag that can be the axis.
struct AxisFlag<'a> {
    axis: Axis,
    key: &'static str,
    text: &'a str,
}

impl AxisFlag<'_> {
    fn is_list(&self) -> bool {
        self.text.contains([',', ':'])
    }
}

/// Those of them that are given.
fn axis_flags(link: &LinkArgs) -> impl Iterator<Item = AxisFlag<'_>> {
    let flags = [
        (Axis::Snr, "channel.snr_db", &link.link.snr),
        (Axis::Doppler, "channel.doppler_hz", &link.channel.doppler),
        (Axis::ReportBytes, "link.report_bytes", &link.link.report_bytes),
    ];
    flags.into_iter().filter_map(|(axis, key, text)| Some(AxisFlag { axis, key, text: text.as_deref()? }))
}

/// The flowgraph, in which a flag with several values has become the axis.
fn load(args: &Args) -> Result<Flowgraph> {
    require!(
        args.link.scheme.scheme.is_none() || args.compare.schemes.is_none(),
        "give --schemes, or --scheme to compare it with the usual two, but not both"
    );
    let mut lists = axis_flags(&args.link).filter(AxisFlag::is_list);
    let (list, mut overrides) = (lists.next(), args.compare.overrides());
    require!(
        lists.next().is_none(),
        "only one of --snr, --doppler and --report-bytes can have several values"
    );
    if let Some(AxisFlag { key, text, .. }) = list {
        let first = text.split([',', ':']).next().unwrap_or_default();
        overrides.extend([("compare.values".into(), text.into()), (key.into(), first.into())]);
    }
    let listed = args.link.scheme.scheme.as_deref().filter(|names| names.contains([',', ':']));
    if let Some(names) = listed {
        let first = names.split([',', ':']).next().unwrap_or_default();
        overrides.extend([("compare.schemes".into(), names.into()), ("link.scheme".into(), first.into())]);
    }
    if let Some(ways) = args.link.link.uplink.as_deref().filter(|ways| ways.contains(',')) {
        let ways: Vec<_> = ways.split(',').map(str::trim).collect();
        overrides.extend([("link.uplink".into(), ways[0].into()), ("compare.uplinks".into(), ways.into())]);
    }
    let mut flowgraph = args.link.load(overrides)?;
    let (link, compare) = (&mut flowgraph.link, &mut flowgraph.compare);
    match list {
        Some(list) => compare.against = list.axis,
        // One value, given as a flag, overrides the file's list.
        None if axis_flags(&args.link).any(|flag| flag.axis == compare.against) => compare.values.clear(),
        None => {}
    }
    if args.link.scheme.scheme.is_some() && listed.is_none() {
        compare.schemes.clear();
    }
    link.adapt |= link.qam.is_none() && link.code_rate.is_none();
    Ok(flowgraph)
}

pub(super) fn run(args: &Args, console: &mut Console) -> Result<()> {
    let flowgraph = load(args)?;
    let (against, plan) = (flowgraph.compare.against, flowgraph.plan()?);
    let comparison = Comparison::new(&plan, &flowgraph.compare)?;
    let first = &comparison.points[0].1;
    console.claim(&args.files.check(args.link.claims(first, Role::Loopback)?, false)?)?;
    let runs: Vec<_> =
        first.contenders.iter().map(|link| Plan { link: link.clone(), ..first.clone() }).collect();
    console.warn_of_idle(&flowgraph, Purpose::Compare, &runs);

    console.has_files = args.files.are_wanted();
    let axis_label = match against {
        Axis::Snr => "SNR (dB)",
        Axis::Doppler => "Doppler (Hz)",
        Axis::ReportBytes => "Report (bytes)",
    };
    tracing::info!("{}", describe_link(first));
    console.text(format_args!(
        "{axis_label:>14}  {:<16}{:>8}{:>18}{:>10}{:>16}{}",
        "scheme",
        "Mb/s",
        "95 % interval",
        "relative",
        "feedback Mb/s",
        if first.link.antennas().users > 1 { "  Mb/s by user" } else { "" }
    ))?;
    let (bar, mut measured) =
        (console.progress(Some(comparison.points.len() as u64 * comparison.seeds)), Vec::new());
    for (value, point) in &comparison.points {
        bar.set_message(format!("{axis_label} {value}"));
        let Some(outcomes) = comparison.measure(point, &console.stop, &console.parts, || bar.inc(1))? else {
            bar.finish_and_clear();
            return if console.is_interrupted() {
                Err(Error::Failed("interrupted; no file was written".into()))
            } else {
                Ok(())
            };
        };
        let shown = if plan.is_simulated() || against == Axis::ReportBytes {
            value.to_string()
        } else {
            "radio".into()
        };
        bar.suspend(|| {
            outcomes
                .iter()
                .try_for_each(|outcome| console.result(outcome, || row(&shown, outcome)))
                .and_then(|()| console.flush())
        })?;
        measured.push((*value, outcomes));
    }
    bar.finish_and_clear();

    args.files.write_table(&COLUMNS, measured.iter().flat_map(|(_, outcomes)| outcomes))?;
    let series = comparison.schemes.iter().enumerate().map(|(index, scheme)| {
        let mark = |(x, outcomes): &(f64, Vec<Outcome>)| {
            let Outcome { goodput_mbps, ci_low, ci_high, .. } = outcomes[index];
            Mark { x: *x, y: goodput_mbps, interval: ci_low.zip(ci_high).map(Into::into) }
        };
        Series { label: scheme.clone(), marks: measured.iter().map(mark).collect() }
    });
    let title = name_antennas(first.link.antennas());
    let series: Vec<_> = series.collect();
    let plot = Plot {
        title: &title,
        settings: &settings(&flowgraph, first),
        x_label: axis_label,
        y_label: "Goodput (Mb/s)",
        is_log: false,
        series: &series,
    };
    args.files.write_plot(|| plot.to_svg())
}

/// All that the plot depends on but the schemes and the axis.
fn settings(flowgraph: &Flowgraph, first: &Plan) -> Vec<String> {
    let (channel, compare) = (&first.channel, &flowgraph.compare);
    let mut keys = flowgraph.changed_settings();
    if first.is_simulated() {
        let usual = [
            ("snr_db", json!(channel.snr_db)),
            ("doppler_hz", json!(channel.doppler_hz)),
            ("cfo", json!(channel.cfo)),
        ];
        keys.extend(usual.map(|(name, value)| (format!("channel.{name}"), value)));
    }
    keys.extend([
        ("compare.seeds".into(), json!(compare.seeds)),
        ("run.duration_s".into(), json!(first.run.duration_s)),
    ]);
    let axis = match compare.against {
        Axis::Snr => "channel.snr_db",
        Axis::Doppler => "channel.doppler_hz",
        Axis::ReportBytes => "link.report_bytes",
    };
    let elsewhere = [
        axis,
        "compare.against",
        "compare.values",
        "compare.schemes",
        "link.scheme",
        "link.adapt",
        "channel.profile",
    ];
    keys.retain(|key, value| !value.is_null() && !elsewhere.contains(&key.as_str()));
    std::iter::once(describe_setup(first))
        .chain(keys.iter().map(|(key, value)| setting(key, value)))
        .collect()
}

fn row(value: &str, outcome: &Outcome) -> String {
    let Outcome { scheme, goodput_mbps, ci_low, ci_high, feedback_mbps, .. } = outcome;
    let (interval, relative) = (
        ci_low.zip(*ci_high).map_or("-".into(), |(low, high)| format!("{low:.1} to {high:.1}")),
        outcome.relative.map_or("-".into(), |ratio| format!("{ratio:.3}")),
    );
    let by_user = match &outcome.goodput_by_user_mbps[..] {
        several @ [_, _, ..] => format!("  {}", name_rates(several)),
        _ => String::new(),
    };
    format!(
        "{value:>14}  {scheme:<16}{goodput_mbps:>8.1}{interval:>18}{relative:>10}{feedback_mbps:>16.2}{by_user}"
    )
}

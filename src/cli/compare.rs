//! `compare`: the goodput of several schemes over the same channel, as a table and a plot.

use super::Console;
use super::curves::Files;
use super::flags::{Overrides, flags};
use super::link::LinkArgs;
use crate::Result;
use crate::error::require;
use crate::pipeline::Axis;
use crate::pipeline::compare::{Comparison, Outcome};
use crate::view::plot::{Mark, Plot, Series};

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
Rate control is on unless --qam or --code-rate is given.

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

/// Turns the flag that has several values into the axis.
fn axis_overrides(link: &LinkArgs) -> Result<Overrides> {
    let flags = [
        ("snr", "channel.snr_db", &link.link.snr),
        ("doppler", "channel.doppler_hz", &link.channel.doppler),
        ("report-bytes", "link.report_bytes", &link.link.report_bytes),
    ];
    let mut lists = flags.into_iter().filter_map(|(axis, key, text)| {
        Some((axis, key, text.as_ref().filter(|text| text.contains([',', ':']))?))
    });
    let Some((axis, key, text)) = lists.next() else { return Ok(Vec::new()) };
    require!(
        lists.next().is_none(),
        "only one of --snr, --doppler and --report-bytes can have several values"
    );
    let first = text.split([',', ':']).next().unwrap_or_default();
    let keys = [("compare.against", axis), ("compare.values", text), (key, first)];
    Ok(keys.map(|(key, value)| (key.into(), value.into())).into())
}

pub(super) fn run(args: &Args, console: &mut Console) -> Result<()> {
    let mut flowgraph = args.link.load([args.compare.overrides(), axis_overrides(&args.link)?].concat())?;
    let (link, compare) = (&mut flowgraph.link, &mut flowgraph.compare);
    let single = [&args.link.link.snr, &args.link.channel.doppler, &args.link.link.report_bytes]
        [compare.against as usize];
    if single.as_ref().is_some_and(|text| !text.contains([',', ':'])) {
        compare.values.clear();
    }
    link.adapt |= link.qam.is_none() && link.code_rate.is_none();
    // The antennas default as they would for a multiuser scheme, if there is one.
    if let Some(name) = compare.schemes.iter().find(|name| name.starts_with("mu-")) {
        link.scheme.clone_from(name);
    }
    let (against, plan) = (compare.against, flowgraph.plan()?);
    let comparison = Comparison::new(&plan, &flowgraph.compare)?;
    args.files.check(false)?;

    let axis_label = match against {
        Axis::Snr => "SNR (dB)",
        Axis::Doppler => "Doppler (Hz)",
        Axis::ReportBytes => "Report (bytes)",
    };
    console.text(format_args!(
        "{axis_label:>14}  {:<16}{:>8}{:>18}{:>10}{:>16}",
        "scheme", "Mb/s", "95 % interval", "relative", "feedback Mb/s"
    ))?;
    let (bar, mut measured) = (console.progress(Some(comparison.points.len() as u64)), Vec::new());
    for (value, point) in &comparison.points {
        bar.set_message(format!("{axis_label} {value}"));
        let Some(outcomes) = comparison.measure(point, &console.stop)? else { break };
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
        bar.inc(1);
    }
    bar.finish_and_clear();

    args.files.write_table(&COLUMNS, measured.iter().flat_map(|(_, outcomes)| outcomes))?;
    let series = comparison.schemes.iter().enumerate().map(|(index, scheme)| {
        let mark = |(x, outcomes): &(f64, Vec<Outcome>)| {
            let Outcome { goodput_mbps, ci_low, ci_high, .. } = outcomes[index];
            Mark { x: *x, y: goodput_mbps, interval: Some([ci_low, ci_high]) }
        };
        Series { label: scheme.clone(), marks: measured.iter().map(mark).collect() }
    });
    let title = super::link::name_antennas(plan.link.antennas());
    let series: Vec<_> = series.collect();
    args.files.write_plot(Plot {
        title: &title,
        x_label: axis_label,
        y_label: "Goodput (Mb/s)",
        is_log: false,
        series: &series,
    })
}

fn row(value: &str, outcome: &Outcome) -> String {
    let Outcome { scheme, goodput_mbps, ci_low, ci_high, feedback_mbps, .. } = outcome;
    let (interval, relative) = (
        format!("{ci_low:.1} to {ci_high:.1}"),
        outcome.relative.map_or("-".into(), |ratio| format!("{ratio:.3}")),
    );
    format!("{value:>14}  {scheme:<16}{goodput_mbps:>8.1}{interval:>18}{relative:>10}{feedback_mbps:>16.2}")
}

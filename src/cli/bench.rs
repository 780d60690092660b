//! `bench`: says what sample rate this machine sustains for a flowgraph, and which stage limits it.

use super::Console;
use super::link_flags::LinkArgs;
use crate::Result;
use crate::error::require_within;
use crate::experiment::bench;
use crate::flowgraph::Purpose;
use crate::simd::Isa;
use serde_json::json;
use std::time::Duration;

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  thp-sdr bench --scheme mu-thp --users 4 --adapt")]
pub(super) struct Args {
    /// How long to measure
    #[arg(long, default_value_t = 2.0)]
    seconds: f64,
    #[command(flatten)]
    link: LinkArgs,
}

pub(super) fn run(args: &Args, console: &mut Console) -> Result<()> {
    require_within("--seconds", args.seconds, 0.0..=600.0)?;
    let flowgraph = args.link.load(Vec::new())?;
    let plan = flowgraph.plan()?;
    console.warn_of_idle(&flowgraph, Purpose::Bench, std::slice::from_ref(&plan));
    let stages = bench::measure(&plan, Duration::from_secs_f64(args.seconds))?;
    let (cores, simd) = (std::thread::available_parallelism().map_or(1, usize::from), Isa::active());
    let (limits, rate_msps) =
        (bench::limits(&stages, plan.link.antennas().users, cores), plan.ofdm.sample_rate_hz / 1e6);
    let name = |stage: bench::Stage| format!("{stage:?}").to_lowercase();
    console.result(&json!({"simd": simd, "cores": cores, "stages": stages, "limits": limits}), || {
        let mut lines = vec![
            format!("{cores} cores, {simd:?}; the channel and the receiver are one user's\n"),
            format!(
                "{:<12}{:>14}{:>22}{:>26}",
                "stage",
                "MS/s per core",
                format!("cores at {rate_msps} MS/s"),
                "µs a frame: median, 99 %"
            ),
        ];
        lines.extend(stages.map(|speed| {
            let (msps, [median, worst]) = (speed.msps_per_core, speed.frame_us);
            format!(
                "{:<12}{:>14}{:>22.2}{median:>20.0} {worst:>5.0}",
                name(speed.stage),
                rounded(msps),
                rate_msps / msps
            )
        }));
        lines.push(String::new());
        lines.extend(limits.map(|limit| {
            format!(
                "{:<20} sustains {:>5} MS/s, limited by the {}",
                limit.setup,
                rounded(limit.sustained_msps),
                name(limit.limited_by)
            )
        }));
        lines.join("\n")
    })
}

/// With more decimals where it would read as zero.
fn rounded(msps: f64) -> String {
    format!("{msps:.*}", if msps < 1.0 { 3 } else { 1 })
}

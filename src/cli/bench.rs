//! `bench`: says what sample rate this machine sustains for a flowgraph, which stage limits it, and
//! how many cores it needs.

use super::Console;
use super::link_flags::LinkArgs;
use crate::error::require_within;
use crate::experiment::bench;
use crate::flowgraph::Purpose;
use crate::simd::Isa;
use crate::{Result, workers};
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
    let (cores, simd, users) = (workers::cores(), Isa::active(), plan.link.antennas().users);
    let (rate_msps, ldpc_mbps) = (plan.ofdm.sample_rate_hz / 1e6, bench::ldpc_mbps());
    let (limits, needs) = (bench::limits(&stages, users, cores), bench::needs(&stages, users, rate_msps));
    let name = |stage: bench::Stage| format!("{stage:?}").to_lowercase();
    let result = json!({
        "simd": simd, "cores": cores, "stages": stages, "limits": limits, "needs": needs, "ldpc_mbps": ldpc_mbps,
    });
    console.result(&result, || {
        let mut lines = vec![
            format!("{cores} cores, {simd:?}; the channel and the receiver are one user's\n"),
            format!(
                "{:<12}{:>14}{:>22}{:>26}{:>10}",
                "stage",
                "MS/s per core",
                format!("cores at {rate_msps} MS/s"),
                "µs a frame: median, 99 %",
                "parallel"
            ),
        ];
        lines.extend(stages.map(|speed| {
            let (msps, [median, worst]) = (speed.msps_per_core, speed.frame_us);
            format!(
                "{:<12}{:>14}{:>22.2}{median:>20.0} {worst:>5.0}{:>8.0} %",
                name(speed.stage),
                rounded(msps),
                rate_msps / msps,
                100.0 * speed.parallel_share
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
        lines.push(format!("\nProjected for {rate_msps} MS/s on cores like these:"));
        lines.extend(needs.map(|need| match need.cores {
            Some(1) => format!("{:<20} needs 1 core", need.setup),
            Some(cores) => format!("{:<20} needs {cores} cores", need.setup),
            None => format!(
                "{:<20} is held to {} MS/s by the {}, on any number",
                need.setup,
                rounded(need.most_msps),
                name(need.limited_by)
            ),
        }));
        lines.push(format!(
            "\nAt rate 3/4 and 10 iterations, one core decodes {ldpc_mbps:.0} Mb/s of LDPC code."
        ));
        lines.join("\n")
    })
}

/// With more decimals where it would read as zero.
fn rounded(msps: f64) -> String {
    format!("{msps:.*}", if msps < 1.0 { 3 } else { 1 })
}

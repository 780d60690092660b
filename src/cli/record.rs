//! `record`: writes what a radio receives as SigMF.

use super::flags::switch;
use super::link_flags::LinkArgs;
use super::watch::WatchFlags;
use super::{Console, link};
use crate::Result;
use crate::error::require;
use crate::flowgraph::Purpose;
use crate::pipeline::{self, Recorded, Role};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// Writes PATH.sigmf-meta and PATH.sigmf-data
    #[arg(long, short = 'o', visible_alias = "output", value_name = "PATH")]
    record: Option<String>,
    /// The format of the recording [default: cf32]
    #[arg(long, visible_alias = "format", value_name = "cf32|ci16")]
    record_format: Option<String>,
    /// Replaces a recording that exists
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    link: LinkArgs,
}

pub(super) fn run(args: &Args, console: &mut Console) -> Result<()> {
    let given = [("record.path", &args.record), ("record.format", &args.record_format)].into_iter();
    let values = given.filter_map(|(key, value)| Some((key.into(), value.as_deref()?.into())));
    let flowgraph = args.link.load(values.chain(switch("record.force", args.force)).collect())?;
    let plan = flowgraph.plan()?;
    require!(plan.record.path.is_some(), "say where to record with --record PATH");
    console.claim(&args.link.claims(&plan, Role::Loopback)?)?;
    let role = if plan.is_simulated() { Role::Loopback } else { Role::Rx };
    console.warn_of_idle(&flowgraph, Purpose::Link(role), std::slice::from_ref(&plan));
    // Nothing but our own transmitter is on the simulated air.
    if plan.is_simulated() {
        plan.check(Role::Loopback)?;
        return link::run_plan(plan, Role::Loopback, &WatchFlags::default(), console);
    }
    let in_ms = |seconds: f64| (seconds * 1e3) as u64;
    let (bar, mut shown_s) = (console.progress(plan.run.duration_s.map(in_ms)), 0.0);
    let outcome = pipeline::record(&plan, |seconds, dropped_samples, fill| {
        if seconds >= shown_s + 0.1 {
            shown_s = seconds;
            bar.set_position(in_ms(seconds));
            bar.set_message(format!(
                "{seconds:.1} s, buffer {:.0} % full, {dropped_samples} samples dropped",
                100.0 * fill
            ));
        }
        !console.is_stopped()
    });
    bar.finish_and_clear();
    let recorded @ Recorded { samples, air_seconds, gaps, overflows, dropped_samples, clipped_values } =
        outcome?;
    console.result(&recorded, || {
        format!(
            "{samples} samples per channel in {air_seconds:.3} s, with {gaps} gaps: {overflows} overflows, and \
             {dropped_samples} samples that the disk was too slow for; {clipped_values} values clipped"
        )
    })
}

//! `ber`: measures bit error rates.

use super::Console;
use super::curves::{self, Files};
use super::flags::{ChannelFlags, FlowgraphFlags, SchemeFlags, flags};
use crate::capture::Claims;
use crate::experiment::sweep::{Experiment, Journal, Point, Shard};
use crate::flowgraph::{Flowgraph, Purpose};
use crate::{Error, Result};
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// The most work that a crash can lose.
const SAVE_INTERVAL: Duration = Duration::from_secs(10);
const STEPS_PER_POINT: u64 = 100;

flags!(SweepFlags, "Sweep" {
    /// A list such as 10,20, or a range first:last:step [default: 0:30:5]
    snr "DB" => "sweep.snr_db",
    /// Bit errors to collect at each point [default: 1000]
    min_errors "N" => "sweep.min_errors",
    /// Gives a point up after this many bits [default: 100000 per error asked for]
    max_bits "N" => "sweep.max_bits",
    /// Channel draws at each point: exactly, or at most with --min-errors
    frames "N" => "run.frames",
    /// The same as air time
    duration "SECONDS" => "run.duration_s",
    /// Correlation of the reported channel with the present one, or a range LOW,HIGH
    csi_correlation "RHO" => "sweep.csi_correlation",
    /// Age of the reported channel, which with --doppler sets that correlation
    csi_delay "SECONDS" => "sweep.csi_delay_s",
    /// Variance of the error in each channel estimate
    csi_error "VARIANCE" => "sweep.csi_error",
    /// An .npy file of channel estimates to draw from
    measured "FILE" => "channel.measured",
});

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    flowgraph: FlowgraphFlags,
    /// Measures a curve for each of these schemes, such as mu-zf,mu-thp,mu-thp:mmse
    #[arg(long, value_name = "LIST", conflicts_with = "link.scheme")]
    schemes: Option<String>,
    #[command(flatten)]
    scheme: SchemeFlags,
    #[command(flatten)]
    channel: ChannelFlags,
    #[command(flatten)]
    sweep: SweepFlags,
    /// Keeps the points in this file as they grow, and resumes from it
    #[arg(long, value_name = "FILE")]
    results: Option<PathBuf>,
    /// Makes only the I-th of N shares of the draws, for `merge` to add up
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Threads [default: one per core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    #[command(flatten)]
    files: Files,
}

impl Args {
    pub fn pool(&self) -> rayon::ThreadPoolBuilder {
        rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0).into())
    }
}

pub(super) fn no_threads(cause: rayon::ThreadPoolBuildError) -> Error {
    Error::Failed(format!("cannot start the threads: {cause}"))
}

pub(super) fn run(args: &Args, console: &mut Console) -> Result<()> {
    let mut overrides = [args.scheme.overrides(), args.channel.overrides(), args.sweep.overrides()].concat();
    let listed = args.scheme.scheme.as_ref().filter(|names| names.contains([',', ':']));
    overrides.extend(
        args.schemes.as_ref().or(listed).into_iter().flat_map(|names| Flowgraph::curve_for_each(names)),
    );
    let flowgraph = args.flowgraph.load([overrides])?;
    let experiments = flowgraph.experiments()?;
    console.warn_of_idle(&flowgraph, Purpose::Sweep, &flowgraph.curve_plans()?);
    if console.host.is_none() {
        args.pool().build_global().map_err(no_threads)?;
    }
    let claims = || {
        args.flowgraph
            .claim(Claims::default())
            .reads(&flowgraph.channel.measured, "the measured channel")
            .writes(&args.results, true)
    };
    console.claim(&args.files.check(claims(), true)?)?;
    let mut journal = args.results.as_deref().map(Journal::open).transpose()?;
    let is_resumed = journal.as_ref().is_some_and(Journal::is_resumed);
    // The run that was interrupted has made its files already.
    args.files.check(claims(), is_resumed)?;
    if is_resumed {
        tracing::info!("resuming: the draws in the results file count, even beyond what is asked for");
    }
    console.has_files = args.files.are_wanted() || journal.is_some();
    let shard = args.shard.unwrap_or(Shard::WHOLE);
    let points = measure(&experiments, shard, journal.as_mut(), console)?;
    args.files.write(flowgraph.sweep.title.as_deref(), &points)?;
    match journal {
        _ if !console.is_interrupted() => Ok(()),
        Some(_) => Err(Error::Failed("interrupted; the same command resumes".into())),
        None => Err(Error::Failed("interrupted; with --results FILE a sweep can resume".into())),
    }
}

/// Measures and prints every point, or those up to an interruption.
pub(super) fn measure(
    experiments: &[Experiment],
    shard: Shard,
    mut journal: Option<&mut Journal>,
    console: &mut Console,
) -> Result<Vec<Point>> {
    let mut plan = Vec::new();
    for experiment in experiments {
        for &snr_db in experiment.snrs_db() {
            let mut point = experiment.empty_point(snr_db, shard);
            journal.as_ref().map_or(Ok(()), |journal| journal.resume(&mut point))?;
            plan.push((experiment, point));
        }
    }
    let bar = console.progress(Some(plan.len() as u64 * STEPS_PER_POINT));
    let mut save = |point: &Point| journal.as_mut().map_or(Ok(()), |journal| journal.record(point));
    let mut points: Vec<Point> = Vec::new();
    for (experiment, mut point) in plan {
        let (resumed, mut saved_at) = (point.clone(), Instant::now());
        experiment.complete_as_part(&console.parts, &mut point, |point, share| {
            bar.set_position(((points.len() as f64 + share) * STEPS_PER_POINT as f64) as u64);
            bar.set_message(format!("{} at {} dB: {} errors", point.curve, point.snr_db, point.errors()));
            if saved_at.elapsed() > SAVE_INTERVAL {
                saved_at = Instant::now();
                save(point)?;
            }
            Ok(!console.is_stopped())
        })?;
        if point != resumed {
            save(&point)?;
        }

        bar.suspend(|| curves::print(&point, points.last(), console))?;
        points.push(point);
        if console.is_stopped() {
            break;
        }
    }
    bar.finish_and_clear();
    Ok(points)
}

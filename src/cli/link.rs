//! `loopback`, `tx` and `rx`: run the link, show its progress, and print its summary.

use super::Console;
use super::flags::{flags, switch};
use super::link_flags::LinkArgs;
use super::progress::follow;
use super::replay::PlayFlags;
use super::summary::{describe, for_people};
use super::watch::{Watch, WatchFlags};
use crate::Result;
use crate::flowgraph::Purpose;
use crate::pipeline::{Plan, Role};
use std::time::Instant;

/// The air time of a `loopback` that nothing else ends.
const DEMO_SECONDS: f64 = 3.0;

flags!(EndFlags, "Payload and feedback" {
    /// The payload: a file, - for a pipe, or udp://PORT; without it, a test pattern
    input "FILE" => "run.input",
    /// Where the payload goes; with several users, put {user} in the name
    output "FILE" => "run.output",
    /// Carries the packets of an Ethernet interface; in loopback NAME0 is the base's, and NAME1 on the users'
    tap "NAME" => "run.tap",
    /// Writes the received samples as PATH.sigmf-meta and PATH.sigmf-data
    record "PATH" => "record.path",
    /// The format of the recording
    record_format "cf32|ci16" => "record.format",
    /// Which user rx is, from 0
    user "N" => "run.user",
    /// Where tx listens for feedback and rx sends it [default: 127.0.0.1:47800]
    feedback "HOST:PORT" => "feedback.address",
    /// The secret that both ends need when feedback leaves loopback, and for --tap on a radio
    key_file "FILE" => "feedback.key_file",
});

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// Replaces a recording or an export that exists
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    link: LinkArgs,
    #[command(flatten)]
    ends: EndFlags,
    #[command(flatten)]
    watch: WatchFlags,
    #[command(flatten)]
    play: PlayFlags,
}

pub(super) fn run(args: &Args, role: Role, console: &mut Console) -> Result<()> {
    let (play, implied) = args.play.open(role, args.link.scheme.sample_rate.as_deref())?.unzip();
    let more = [args.ends.overrides(), switch("record.force", args.force)].concat();
    let flowgraph = args.link.load_over(implied.unwrap_or_default(), more)?;
    let plan = Plan { play, ..flowgraph.plan()? };
    match role {
        Role::Tx if plan.play.is_some() => args.play.transmit(&plan, &args.watch, console),
        _ => {
            plan.check(role)?;
            console.claim(&args.watch.claim(args.link.claims(&plan, role)?, plan.record.force))?;
            console.warn_of_idle(&flowgraph, Purpose::Link(role), std::slice::from_ref(&plan));
            run_plan(plan, role, &args.watch, console)
        }
    }
}

pub(super) fn run_plan(mut plan: Plan, role: Role, watch: &WatchFlags, console: &mut Console) -> Result<()> {
    let run = &mut plan.run;
    // Someone who watches ends the run with Ctrl-C.
    if role == Role::Loopback
        && run.input.is_none()
        && run.tap.is_none()
        && run.frames.is_none()
        && watch.web.is_none()
    {
        run.duration_s.get_or_insert(DEMO_SECONDS);
    }
    console.make_way_for(run.output.as_deref().filter(|_| role != Role::Tx));
    let started = Instant::now();
    let (mut running, mut watch) = Watch::start(watch, &plan, role)?;
    tracing::info!("{}", describe(&plan));
    if plan.link.has_long_search() {
        tracing::warn!(
            "the receiver of {} searches over codewords, which is slow above --qam 4, so in real time it \
             may skip a frame's data; `thp-sdr bench` says what this machine sustains",
            plan.link.scheme
        );
    }
    let outcome = follow(&mut running, &plan, console, |running| watch.tick(running)).and(watch.finish());
    let summary = running.summary();
    if plan.is_free_running() {
        let seconds = started.elapsed().as_secs_f64();
        tracing::info!("took {seconds:.1} s: {:.2} times real time", summary.air_seconds / seconds);
    }
    console.result(&summary, || for_people(&summary))?;
    outcome
}

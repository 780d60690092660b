//! `loopback`, `tx` and `rx`: run the link, show its progress, and print its summary.

use super::Console;
use super::flags::{ChannelFlags, FlowgraphFlags, Overrides, RadioFlags, SchemeFlags, flags, switch};
use super::play::PlayFlags;
use super::watch::{Watch, WatchFlags};
use crate::Result;
use crate::flowgraph::Flowgraph;
use crate::pipeline::{Plan, Role, Running, Summary};
use crate::precoding::Antennas;
use std::fmt::Write;
use std::path::Path;
use std::time::{Duration, Instant};

/// The air time of a `loopback` that nothing else ends.
const DEMO_SECONDS: f64 = 3.0;

flags!(LinkFlags, "Run" {
    /// Signal-to-noise ratio of the simulated channel
    snr "DB" => "channel.snr_db",
    /// Exported channel estimates, as the simulated channel
    measured "FILE" => "channel.measured",
    /// Stops after this many data frames
    frames "N" => "run.frames",
    /// Stops after this much air time
    duration "SECONDS" => "run.duration_s",
    /// Most bytes of channel in a report
    report_bytes "N" => "link.report_bytes",
});

flags!(EndFlags, "Payload and feedback" {
    /// The payload: a file, - for a pipe, or udp://PORT; without it, a test pattern
    input "FILE" => "run.input",
    /// Where the payload goes; with several users, put {user} in the name
    output "FILE" => "run.output",
    /// Writes the received samples as PATH.sigmf-meta and PATH.sigmf-data
    record "PATH" => "record.path",
    /// The format of the recording
    record_format "cf32|ci16" => "record.format",
    /// Which user rx is, from 0
    user "N" => "run.user",
    /// Where tx listens for feedback and rx sends it [default: 127.0.0.1:47800]
    feedback "HOST:PORT" => "feedback.address",
    /// The secret that both ends need when feedback leaves loopback
    key_file "FILE" => "feedback.key_file",
});

/// The flags of every command that runs or models the link.
#[derive(Debug, clap::Args)]
pub(super) struct LinkArgs {
    #[command(flatten)]
    flowgraph: FlowgraphFlags,
    /// Lets rate control choose constellations, code rates, layers and users
    #[arg(long)]
    adapt: bool,
    /// Paces the simulated radio by the clock
    #[arg(long)]
    realtime: bool,
    #[command(flatten)]
    pub scheme: SchemeFlags,
    #[command(flatten)]
    pub link: LinkFlags,
    #[command(flatten)]
    pub channel: ChannelFlags,
    #[command(flatten)]
    radio: RadioFlags,
}

impl LinkArgs {
    /// The flowgraph, with these flags and then `more` applied.
    pub fn load(&self, more: Overrides) -> Result<Flowgraph> {
        self.load_over(Vec::new(), more)
    }

    /// The same, with `implied` in the place of a flowgraph if none is named.
    fn load_over(&self, mut implied: Overrides, more: Overrides) -> Result<Flowgraph> {
        implied.retain(|_| self.flowgraph.flowgraph.is_none());
        let switches = [switch("link.adapt", self.adapt), switch("run.realtime", self.realtime)];
        let values = [
            self.scheme.overrides(),
            self.link.overrides(),
            self.channel.overrides(),
            self.radio.overrides(),
        ];
        let given = switches.into_iter().chain(values).flatten();
        let overrides = given.filter(|(key, _)| more.iter().all(|(replaced, _)| key != replaced)).collect();
        let mut flowgraph = self.flowgraph.load([implied, overrides, more])?;
        // Flags override the file: asking for rate control sets aside the file's fixed rate.
        let link = &mut flowgraph.link;
        if self.adapt || self.scheme.scheme.as_ref().is_some_and(|_| link.adapts()) {
            link.qam = link.qam.filter(|_| self.scheme.qam.is_some());
            link.code_rate = link.code_rate.filter(|_| self.scheme.code_rate.is_some());
        } else if self.scheme.qam.is_some() || self.scheme.code_rate.is_some() {
            link.adapt = false;
        }
        Ok(flowgraph)
    }
}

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
    let plan = Plan { play, ..args.link.load_over(implied.unwrap_or_default(), more)?.plan()? };
    match role {
        Role::Tx if plan.play.is_some() => args.play.transmit(&plan, &args.watch, console),
        _ => run_plan(plan, role, &args.watch, console),
    }
}

pub(super) fn run_plan(mut plan: Plan, role: Role, watch: &WatchFlags, console: &mut Console) -> Result<()> {
    let run = &mut plan.run;
    // Someone who watches ends the run with Ctrl-C.
    if role == Role::Loopback && run.input.is_none() && run.frames.is_none() && watch.web.is_none() {
        run.duration_s.get_or_insert(DEMO_SECONDS);
    }
    if role != Role::Tx && run.output.as_deref() == Some(Path::new("-")) {
        console.divert_results();
    }
    let started = Instant::now();
    let (mut running, mut watch) = Watch::start(watch, &plan, role)?;
    tracing::info!("{}", describe(&plan));
    let outcome = follow(&mut running, &plan, console, |running| watch.tick(running)).and(watch.finish());
    let summary = running.summary();
    if plan.is_free_running() {
        let seconds = started.elapsed().as_secs_f64();
        tracing::info!("took {seconds:.1} s: {:.2} times real time", summary.air_seconds / seconds);
    }
    console.result(&summary, || for_people(&summary))?;
    outcome.map_err(|error| match (error, summary.advice.first()) {
        (crate::Error::Failed(cause), Some(advice)) if cause.starts_with("gave up") => {
            crate::Error::Failed(format!("{cause}. {advice}"))
        }
        (error, _) => error,
    })
}

/// Shows progress until the run ends, and passes Ctrl-C on to it. It calls `tick` every 10 ms.
pub(super) fn follow(
    running: &mut Running,
    plan: &Plan,
    console: &Console,
    mut tick: impl FnMut(&Running),
) -> Result<()> {
    const STEPS: u64 = 1000;
    let users = plan.link.antennas().users as f64;
    let share_done = |summary: &Summary| {
        let of_input =
            running.input_bytes().map(|bytes| summary.bytes_delivered as f64 / (bytes as f64 * users));
        let of_frames = plan.run.frames.map(|frames| summary.frames_sent as f64 / (frames as f64 * users));
        let of_time = plan.run.duration_s.map(|seconds| summary.air_seconds / seconds);
        [of_input, of_frames, of_time].into_iter().flatten().reduce(f64::max)
    };
    let bar = console.progress(share_done(&Summary::default()).map(|_| STEPS));
    let (mut drawn, mut logged) = (Instant::now(), Instant::now());
    while !running.is_finished() {
        if console.is_stopped() {
            running.stop();
        }
        std::thread::sleep(Duration::from_millis(10));
        tick(running);
        if drawn.elapsed() < Duration::from_millis(100) {
            continue;
        }
        drawn = Instant::now();
        let summary = running.summary();
        let Summary { air_seconds, frames_ok, frames_sent, goodput_mbps, .. } = summary;
        let line =
            format!("{air_seconds:.2} s of air, {frames_ok} of {frames_sent} frames, {goodput_mbps:.1} Mb/s");
        // Off a terminal there is no bar, and a line now and then takes its place.
        if bar.is_hidden() && logged.elapsed() > Duration::from_secs(2) {
            logged = drawn;
            tracing::info!("{line}");
        }
        bar.set_position((share_done(&summary).unwrap_or(0.0) * STEPS as f64) as u64);
        bar.set_message(line);
    }
    bar.finish_and_clear();
    running.wait()
}

pub(super) fn name_antennas(antennas: Antennas) -> String {
    match antennas.users {
        1 => format!("{}x{}", antennas.tx, antennas.rx),
        users => format!("{} antennas to {users} users", antennas.tx),
    }
}

fn describe(plan: &Plan) -> String {
    let (link, channel, antennas) = (&plan.link, &plan.channel, plan.link.antennas());
    let mut text = format!("{}, {}", link.scheme, name_antennas(antennas));
    let _ = match link.fixed_rate() {
        Some((qam, code_rate)) => write!(text, ", {qam} at rate {code_rate}"),
        None => write!(text, ", adaptive rate"),
    };
    let _ = write!(text, ", {} MS/s", plan.ofdm.sample_rate_hz / 1e6);
    if plan.is_simulated() {
        let (snr_db, cfo, doppler_hz) = (channel.snr_db, &channel.cfo, channel.doppler_hz);
        let _ = write!(
            text,
            "; simulated channel at {snr_db} dB, offset {cfo:?} subcarriers, Doppler {doppler_hz} Hz"
        );
    }
    text
}

fn for_people(summary: &Summary) -> String {
    let mut lines = Vec::new();
    let mut line = |label: &str, text: String| lines.push(format!("{label:<12}{text}"));
    let Summary { frames_sent, frames_ok, frames_precoded, goodput_mbps, air_seconds, csi_reports, .. } =
        summary;
    let megabytes = summary.bytes_delivered as f64 / 1e6;
    line("Goodput", format!("{goodput_mbps:.2} Mb/s: {megabytes:.3} MB in {air_seconds:.3} s of air time"));
    let share_ok =
        summary.frame_error_rate.map_or(String::new(), |rate| format!(" ({:.1} %)", 100.0 * (1.0 - rate)));
    line("Frames", format!("{frames_ok} of {frames_sent} whole{share_ok}, {frames_precoded} precoded"));
    summary.bit_error_rate.inspect(|rate| line("Bit errors", format!("{rate:.1e} after decoding")));
    for user in &summary.users {
        let measured = user.cfo_estimate.zip(user.snr_db);
        let measured = measured.map_or(String::new(), |(cfo, snr_db)| {
            format!("; SNR {snr_db:.1} dB, offset {cfo:.3} subcarriers")
        });
        let (label, frames) = (format!("User {}", user.user), user.frames);
        line(
            &label,
            format!(
                "{} preambles, {} headers, {} payloads{measured}",
                frames.detections, frames.headers, frames.payloads
            ),
        );
    }
    let age =
        summary.report_age_ms.map_or(String::new(), |[median, _]| format!(", used at {median:.1} ms old"));
    line("Feedback", format!("{csi_reports} reports, {:.2} Mb/s{age}", summary.feedback_mbps));
    if let Some([median, worst]) = summary.latency_ms {
        line("Latency", format!("{median:.1} ms until acknowledged, 99 % within {worst:.1} ms"));
    }
    let Summary { overflows, underflows, timestamp_jumps, late_bursts, stalls, .. } = summary;
    line(
        "Radio",
        format!(
            "{overflows} overflows, {underflows} underflows, {late_bursts} late bursts, {timestamp_jumps} timestamp jumps, {stalls} stalls"
        ),
    );
    summary.advice.iter().for_each(|advice| line("Advice", advice.clone()));
    lines.join("\n")
}

//! The progress of a running link.

use super::Console;
use crate::Result;
use crate::pipeline::{Plan, Running, Summary};
use std::time::{Duration, Instant};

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
        console.host.iter().for_each(|host| host.attend(running));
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

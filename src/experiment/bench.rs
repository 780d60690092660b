//! Times each stage of a link on one thread, to say what sample rate this machine sustains.

use crate::link::{Base, Job, Terminal};
use crate::phy::{Receiver, Transmitter};
use crate::pipeline::{Plan, Role};
use crate::radio::{Reading, RxStream, sim};
use crate::{Result, Sample};
use serde::Serialize;
use std::time::{Duration, Instant};

const PIECE_SAMPLES: usize = 8192;
/// The share of the processor to count on. Rings, drivers and the system take the rest.
const HEADROOM: f64 = 0.7;

/// The threads that do the work of a link.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Stage {
    Control,
    Modulator,
    /// Of one user, as is the next.
    Channel,
    Receiver,
}

const STAGES: [Stage; 4] = [Stage::Control, Stage::Modulator, Stage::Channel, Stage::Receiver];

#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct StageSpeed {
    pub stage: Stage,
    /// Million samples of air time per second of one core, in the median frame.
    pub msps_per_core: f64,
    /// The median and the 99th percentile of the time for one frame.
    pub frame_us: [f64; 2],
}

#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct Limit {
    pub setup: &'static str,
    pub sustained_msps: f64,
    /// The stage that takes most of the time.
    pub limited_by: Stage,
}

/// One user's half of the link.
struct End {
    stream: Box<dyn RxStream>,
    receiver: Receiver,
    terminal: Terminal,
    feedback: Vec<Vec<u8>>,
}

/// Runs the plan's link on the simulated radio for about `duration`, with the test pattern.
pub(crate) fn measure(plan: &Plan, duration: Duration) -> Result<[StageSpeed; 4]> {
    let mut plan = Plan {
        radio: Default::default(),
        run: Default::default(),
        record: Default::default(),
        ..plan.clone()
    };
    plan.channel.measured = None;
    plan.check(Role::Loopback)?;
    let antennas = plan.link.antennas();
    let sim::Opened { mut tx, rx, .. } =
        sim::open(&plan.channel, &crate::pipeline::radios::simulation_of(&plan), None)?;
    let new_end = |(user, stream)| {
        let (receiver, terminal) = (plan.receiver(user)?, Terminal::new(&plan.link, &plan.ofdm, user, 1));
        Ok(End { stream, receiver, terminal, feedback: Vec::new() })
    };
    let mut ends: Vec<End> = rx.into_iter().enumerate().map(new_end).collect::<Result<_>>()?;
    let mut base = Base::new(&plan.link, &plan.ofdm, None)?;
    let mut transmitter = Transmitter::new(&plan.ofdm, antennas.tx, plan.link.level_dbfs)?;
    let (mut job, mut sent, mut heard) =
        (Job::default(), vec![Vec::new(); antennas.tx], vec![Sample::ZERO; antennas.rx * PIECE_SAMPLES]);
    let (mut frames, mut time, started) = (Vec::<([f64; 4], usize)>::new(), 0, Instant::now());
    while frames.len() < 20 || started.elapsed() < duration {
        let (mut seconds, mut mark) = ([0.0; 4], Instant::now());
        let mut charge = |stage: Stage| {
            let share = if matches!(stage, Stage::Channel | Stage::Receiver) { antennas.users } else { 1 };
            seconds[stage as usize] +=
                std::mem::replace(&mut mark, Instant::now()).elapsed().as_secs_f64() / share as f64;
        };
        ends.iter_mut().flat_map(|end| end.feedback.drain(..)).for_each(|message| base.hear(&message, time));
        base.compose(&mut job, time, time);
        charge(Stage::Control);
        sent.iter_mut().for_each(Vec::clear);
        transmitter.frame(&job.header, &job.precoder, &job.payloads, &mut sent);
        charge(Stage::Modulator);
        for first in (0..job.samples).step_by(PIECE_SAMPLES) {
            let piece: Vec<_> =
                sent.iter().map(|samples| &samples[first..job.samples.min(first + PIECE_SAMPLES)]).collect();
            tx.write(time, &piece, first + PIECE_SAMPLES >= job.samples)?;
            time += piece[0].len() as i64;
            for (user, end) in ends.iter_mut().enumerate() {
                let clock_ratio = 1.0 + plan.channel.clock_ppm_of(user, plan.run.seed) * 1e-6;
                end.catch_up(
                    ((time - sim::LATENCY_SAMPLES - 2) as f64 * clock_ratio) as i64,
                    &mut heard,
                    &mut charge,
                )?;
            }
        }
        frames.push((seconds, job.samples));
    }
    Ok(STAGES.map(|stage| {
        let percentile = |share: f64, of: fn(f64, usize) -> f64| {
            let mut values: Vec<_> =
                frames[4..].iter().map(|(seconds, samples)| of(seconds[stage as usize], *samples)).collect();
            values.sort_by(f64::total_cmp);
            values[((values.len() - 1) as f64 * share) as usize]
        };
        StageSpeed {
            stage,
            msps_per_core: percentile(0.5, |seconds, samples| samples as f64 / seconds / 1e6),
            frame_us: [0.5, 0.99].map(|share| percentile(share, |seconds, _| seconds * 1e6)),
        }
    }))
}

impl End {
    fn catch_up(&mut self, until: i64, buffer: &mut [Sample], charge: &mut impl FnMut(Stage)) -> Result<()> {
        while self.receiver.time() < until {
            let mut antennas: Vec<_> = buffer.chunks_mut(PIECE_SAMPLES).collect();
            let Reading::Samples { count, .. } = self.stream.read(&mut antennas)? else { break };
            charge(Stage::Channel);
            let antennas: Vec<_> = antennas.iter().map(|samples| &samples[..count]).collect();
            self.receiver.push_by_stages(&antennas, &mut |stage, frame| {
                let mut message = Vec::new();
                if self.terminal.answer(stage, frame, &mut message) {
                    self.feedback.push(message);
                }
            })?;
            charge(Stage::Receiver);
        }
        Ok(())
    }
}

/// What each way of running the link sustains on `cores` cores. No stage can use more than one.
pub(crate) fn limits(speeds: &[StageSpeed; 4], users: usize, cores: usize) -> [Limit; 4] {
    let users = users as f64;
    [
        ("tx", [1.0, 1.0, 0.0, 0.0]),
        ("rx", [0.0, 0.0, 0.0, 1.0]),
        ("loopback --device", [1.0, 1.0, 0.0, users]),
        ("loopback --realtime", [1.0, 1.0, users, users]),
    ]
    .map(|(setup, threads)| {
        let running = || speeds.iter().zip(threads).filter(|(_, threads)| *threads > 0.0);
        let load = |(speed, threads): (&StageSpeed, f64)| threads / speed.msps_per_core;
        let slowest = running().map(|(speed, _)| speed.msps_per_core).fold(f64::MAX, f64::min);
        let heaviest = running().max_by(|&a, &b| load(a).total_cmp(&load(b)));
        Limit {
            setup,
            sustained_msps: HEADROOM * slowest.min(cores as f64 / running().map(load).sum::<f64>()),
            limited_by: heaviest.map_or(Stage::Receiver, |(speed, _)| speed.stage),
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limit_is_the_slowest_thread_or_the_sum_of_all() {
        let speeds = STAGES.map(|stage| StageSpeed {
            stage,
            msps_per_core: [100.0, 25.0, 100.0, 50.0][stage as usize],
            frame_us: [0.0; 2],
        });
        let rates = |cores| {
            limits(&speeds, 4, cores).map(|limit| (limit.sustained_msps / HEADROOM * 10.0).round() / 10.0)
        };
        assert_eq!((rates(2), rates(16)), ([25.0, 50.0, 15.4, 11.8], [25.0, 50.0, 25.0, 25.0]));
        assert_eq!(
            limits(&speeds, 4, 2).map(|limit| limit.limited_by)[..3],
            [Stage::Modulator, Stage::Receiver, Stage::Receiver]
        );
    }
}

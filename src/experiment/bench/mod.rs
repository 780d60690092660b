//! Times each stage of a link on one thread, to say what sample rate this machine sustains.

mod cores;
mod ldpc;
mod stopwatch;

pub(crate) use cores::{limits, needs};
pub(crate) use ldpc::ldpc_mbps;
#[cfg(feature = "kernels")]
pub(crate) use ldpc::{LDPC_CODED_BITS, ldpc_work};

use crate::link::{Base, Job, Terminal};
use crate::phy::{Receiver, Transmitter};
use crate::pipeline::{Plan, Role};
use crate::radio::{Reading, RxStream, sim};
use crate::tasks::Executor;
use crate::{Result, Sample};
use serde::Serialize;
use std::time::{Duration, Instant};
use stopwatch::Stopwatch;

const PIECE_SAMPLES: usize = 8192;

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
    /// The share of its time that is spent in tasks, which other threads can take.
    pub parallel_share: f64,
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
    let mut time = 0;
    let mut run_frame = |transmitter: &mut Transmitter, ends: &mut [End]| -> Result<_> {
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
        Ok((seconds, job.samples))
    };
    let (mut frames, started) = (Vec::new(), Instant::now());
    while frames.len() < 20 || started.elapsed() < duration.mul_f64(0.8) {
        frames.push(run_frame(&mut transmitter, &mut ends)?);
    }

    // A fifth as many again, to see how much of the work comes as tasks.
    let (stopwatches, mut totals) = (STAGES.map(|_| Stopwatch::default()), [0.0; 4]);
    transmitter.set_executor(Some(stopwatches[Stage::Modulator as usize].sibling()));
    for end in &mut ends {
        end.receiver.set_executor(Some(stopwatches[Stage::Receiver as usize].sibling()));
    }
    for _ in 0..frames.len() / 5 {
        let (seconds, _) = run_frame(&mut transmitter, &mut ends)?;
        totals.iter_mut().zip(seconds).for_each(|(total, seconds)| *total += seconds);
    }
    totals[Stage::Receiver as usize] *= antennas.users as f64;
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
            parallel_share: stopwatches[stage as usize].seconds() / totals[stage as usize].max(1e-9),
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

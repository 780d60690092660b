//! The control thread: takes in feedback and payload, designs precoders, and times the frames.

use crate::link::{self, Base, Job, Outbox};
use crate::pipeline::Plan;
use crate::pipeline::state::RunState;
use crate::pipeline::telemetry::counters::TxState;
use crate::radio::{Clock, Event, sim};
use crate::transport::feedback::{Mailbox, Message};
use crate::transport::payload::source::Source;
use crate::{Error, Result};
use crossbeam_channel::{Receiver, Sender};
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

/// The least silence between two frames, in which the echoes of the first die away.
const MIN_GAP_SAMPLES: usize = 16;
/// How long a free-running link waits for a pipe before each frame.
const PIPE_PATIENCE: Duration = Duration::from_millis(20);

pub(crate) struct Control {
    pub plan: Plan,
    pub base: Base,
    pub source: Option<Source>,
    pub mailbox: Mailbox,
    pub jobs: Sender<Box<Job>>,
    pub spare_jobs: Receiver<Box<Job>>,
    /// New settings, from whoever steers the run.
    pub changes: Receiver<link::Settings>,
    /// `None` if the radio waits for the host.
    pub clock: Option<Arc<dyn Clock>>,
    pub gap_samples: usize,
}

/// Where the run stands on the air.
#[derive(Default)]
struct Schedule {
    /// The start of the first frame, the end of the last, and the start of the next.
    first: Option<i64>,
    end: i64,
    next: i64,
    /// Feedback that the simulation has made but that is not due yet, for each user.
    pending: [VecDeque<Message>; crate::dsp::MAX_USERS],
    /// The air time at which the users last got something, and how much they had by then.
    progress: (i64, u64),
    stalls: u64,
}

impl Control {
    pub fn run(mut self, run: &RunState) -> Result<()> {
        let (mut schedule, mut state) = (Schedule::default(), TxState::default());
        while let Some(now) = self.await_turn(&mut schedule, run) {
            let first = *schedule.first.get_or_insert(schedule.next);
            self.take_feedback(&mut schedule, now, run);
            self.take_payload()?;
            if let Some(settings) = self.changes.try_iter().last() {
                self.base.set_contenders(&[settings])?;
            }
            self.describe(&mut state);
            run.counters.tx.offer(&state);
            if self.is_over(&mut schedule, &state, run) {
                break;
            }
            let Ok(mut job) = self.spare_jobs.recv() else { break };
            self.base.compose(&mut job, schedule.next, now);
            schedule.end = job.start + job.samples as i64;
            // With nothing to send, sounding twice per frame's length keeps the reports fresh enough.
            let rest = if job.has_data() { 0 } else { self.plan.link.data_symbols(&self.plan.ofdm) / 2 };
            let gap = self.gap_samples.max(MIN_GAP_SAMPLES).max(rest * self.plan.ofdm.symbol_samples());
            (schedule.next, state.air_samples) = (schedule.end + gap as i64, schedule.end - first);
            if self.jobs.send(job).is_err() {
                break;
            }
        }
        self.wind_down(&mut schedule, &mut state, run);
        Ok(())
    }

    /// Sleeps until the next frame is to be composed, and returns the time then.
    fn await_turn(&self, schedule: &mut Schedule, run: &RunState) -> Option<i64> {
        let Some(clock) = &self.clock else {
            run.lockstep.await_users(
                self.plan.link.antennas().users,
                self.horizon(schedule, schedule.next),
                &run.supervisor,
            );
            return (!run.supervisor.is_stopping()).then_some(schedule.next);
        };
        let lead = self.plan.ofdm.samples_in(self.plan.run.lead_s).max(4 * self.gap_samples as i64);
        while !run.supervisor.is_stopping() {
            let Some(now) = clock.now() else {
                std::thread::sleep(Duration::from_millis(1));
                continue;
            };
            // Behind the clock, or far ahead of one that has been set back.
            let is_lost =
                schedule.next < now + self.gap_samples as i64 || schedule.end > now + 4 * lead + (1 << 21);
            if is_lost || schedule.first.is_none() {
                schedule.first.inspect(|_| run.counters.count(Event::Underflow));
                schedule.next = now + lead;
            }
            match schedule.next - lead - now {
                ..=0 => return Some(now),
                early => self.sleep(early + lead / 32),
            }
        }
        None
    }

    fn sleep(&self, samples: i64) {
        std::thread::sleep(Duration::from_secs_f64(
            (samples as f64 / self.plan.ofdm.sample_rate_hz).clamp(0.0, 0.05),
        ));
    }

    /// In a simulation: the time, on the receivers' clock, up to which their feedback is in at `now`.
    /// It stays behind what has been sent, so that waiting for it cannot deadlock.
    fn horizon(&self, schedule: &Schedule, now: i64) -> i64 {
        let due = now - self.plan.ofdm.samples_in(self.plan.feedback.delay_s);
        let time = due.min(schedule.end - sim::LATENCY_SAMPLES - 2);
        (time as f64 * (1.0 + self.plan.channel.clock_ppm * 1e-6)) as i64
    }

    fn take_feedback(&mut self, schedule: &mut Schedule, now: i64, run: &RunState) {
        // A radio that has restarted leaves the reports worthless.
        let stalls = run.counters.events(Event::Stall);
        if std::mem::replace(&mut schedule.stalls, stalls) != stalls {
            self.base.forget_channels();
        }
        let horizon = if self.plan.is_simulated() { self.horizon(schedule, now) } else { i64::MAX };
        self.mailbox
            .messages
            .try_iter()
            .for_each(|message| schedule.pending[message.user].push_back(message));
        for pending in &mut schedule.pending {
            let due = pending.partition_point(|message| message.time <= horizon);
            for message in pending.drain(..due) {
                self.base.hear(&message.bytes, now);
                self.mailbox.recycle(message);
            }
        }
    }

    fn take_payload(&mut self) -> Result<()> {
        let Some(source) = &mut self.source else { return Ok(()) };
        for user in 0..self.base.outboxes.len() {
            if self.base.take_restart(user) {
                let can_reread = source.length().is_some();
                let what =
                    if can_reread { "the file from its start" } else { "what its last run had not taken" };
                tracing::warn!("user {user} has restarted, and is sent {what}");
                self.base.outboxes[user].start_over(!can_reread);
            }
        }
        source
            .feed(&mut self.base.outboxes, if self.clock.is_some() { Duration::ZERO } else { PIPE_PATIENCE })
    }

    fn describe(&self, state: &mut TxState) {
        let answers = std::mem::replace(&mut state.counts, self.base.counts).answers;
        for user in (0..answers.len()).filter(|&user| answers[user] != self.base.counts.answers[user]) {
            state.answered_at[user] = state.air_samples;
        }
        for (delivered, outbox) in state.delivered_bytes.iter_mut().zip(&self.base.outboxes) {
            *delivered = outbox.delivered();
        }
    }

    fn is_over(&self, schedule: &mut Schedule, state: &TxState, run: &RunState) -> bool {
        let (limits, outboxes) = (&self.plan.run, &self.base.outboxes);
        let delivered = state.delivered_bytes.iter().sum();
        let patience_s = self.plan.patience_s();
        let patience = self.plan.ofdm.samples_in(patience_s);
        // A slow reader is no fault of the link, as long as its receiver answers.
        let is_served = |(outbox, answered_at): (&Outbox, i64)| {
            outbox.is_settled() || (outbox.has_arrived() && state.air_samples - answered_at < patience / 4)
        };
        if delivered != schedule.progress.1 || outboxes.iter().zip(state.answered_at).all(is_served) {
            schedule.progress = (state.air_samples, delivered);
        }
        if state.air_samples - schedule.progress.0 > patience {
            run.supervisor.give_up(format_args!("nothing was delivered for {patience_s} s of air time"));
            return true;
        }
        (self.source.is_some() && outboxes.iter().all(Outbox::is_complete))
            || limits.frames.is_some_and(|frames| state.counts.transmissions >= frames)
            || limits
                .duration_s
                .is_some_and(|seconds| state.air_samples >= self.plan.ofdm.samples_in(seconds))
    }

    /// Lets the last frames go out and be acknowledged, and says if a file has been cut short.
    fn wind_down(mut self, schedule: &mut Schedule, state: &mut TxState, run: &RunState) {
        if let Some(now) =
            self.clock.as_ref().and_then(|clock| clock.now()).filter(|_| !run.supervisor.is_deaf())
        {
            let seconds = (schedule.end - now).max(0) as f64 / self.plan.ofdm.sample_rate_hz;
            std::thread::sleep(Duration::from_secs_f64(seconds.min(3.0) + 0.15));
            self.take_feedback(schedule, schedule.end.max(now), run);
        }
        self.describe(state);
        run.counters.tx.set(state);
        let is_cut_short = !self.base.outboxes.iter().all(Outbox::is_complete)
            && !run.supervisor.is_output_closed.load(Ordering::Relaxed);
        let reason = "stopped before the whole input was delivered";
        match self.source.filter(|_| is_cut_short) {
            Some(source) if source.length().is_some() => {
                run.supervisor.note_failure(Error::Failed(reason.into()))
            }
            // A pipe may have no end, so a stop is no failure.
            Some(_) if !self.base.outboxes[0].has_datagrams => tracing::warn!("{reason}"),
            _ => {}
        }
        // The simulated receivers end by themselves, after the last sample.
        if self.plan.is_simulated() { run.supervisor.stop() } else { run.supervisor.stop_listening() }
    }
}

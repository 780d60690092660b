//! The control thread: takes in feedback and payload, and composes each frame as late as it can.

use super::pacer::Pacer;
use super::transmit::Burst;
use crate::link::{self, Base, Outbox};
use crate::pipeline::Plan;
use crate::pipeline::state::RunState;
use crate::pipeline::telemetry::counters::TxState;
use crate::radio::Event;
use crate::transport::feedback::{Mailbox, Message};
use crate::transport::payload::source::Source;
use crate::transport::tap::Bridge;
use crate::{Error, Result};
use crossbeam_channel::{Receiver, Sender};
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::Ordering;
use std::time::Duration;

/// How long a free-running link waits for a pipe before each frame.
const PIPE_PATIENCE: Duration = Duration::from_millis(20);

/// The longest silence of an idle link, where packets or users wait for the next frame.
const TWO_WAY_REST_S: f64 = 5e-3;

pub(crate) struct Control {
    pub plan: Plan,
    pub base: Base,
    pub source: Option<Source>,
    pub bridge: Option<Bridge>,
    pub mailbox: Mailbox,
    /// Tells the uplink's receiver when to listen.
    pub windows: Sender<Range<i64>>,
    pub bursts: Sender<Box<Burst>>,
    pub spare_bursts: Receiver<Box<Burst>>,
    /// New settings, from whoever steers the run.
    pub changes: Receiver<link::Settings>,
    pub pacer: Pacer,
}

/// The control thread's own notes.
#[derive(Default)]
struct Notes {
    /// Feedback that the simulation has made but that is not due yet, for each user.
    pending: [VecDeque<Message>; crate::dsp::MAX_USERS],
    /// The air time at which the users last got something, and how much they had by then.
    progress: (i64, u64),
    /// The radio's events that have been acted on.
    stalls: u64,
    spoilt_bursts: u64,
}

impl Control {
    pub fn run(mut self, run: &RunState) -> Result<()> {
        let (mut notes, mut state) = (Notes::default(), TxState::default());
        self.base.timing.gap_samples = self.pacer.gap_samples;
        self.pacer.uplink.inspect(|&terms| self.base.open_uplink(terms));
        while let Ok(mut burst) = self.spare_bursts.recv() {
            self.pacer.note_modulated(&mut burst);
            // Before the wait, so that reading a file does not add to the lead.
            self.take_payload()?;
            let Some(now) = self.pacer.await_turn(run) else { break };
            self.take_events(&mut notes, now, run);
            self.take_feedback(&mut notes, now);
            if self
                .source
                .as_ref()
                .is_some_and(|source| source.length().is_none() && !self.pacer.is_free_running())
            {
                self.take_payload()?;
            }
            if let Some(bridge) = &mut self.bridge {
                bridge.exchange(
                    &mut self.base,
                    self.pacer.seconds(now),
                    self.pacer.seconds(self.pacer.lead),
                )?;
            }
            if let Some(settings) = self.changes.try_iter().last() {
                self.base.set_contenders(&[settings])?;
            }
            self.describe(&mut state);
            run.counters.tx.offer(&state);
            if self.is_over(&mut notes, &state, run) {
                break;
            }
            self.compose(&mut burst, now, &mut state, run);
            self.base.failure.take().map_or(Ok(()), Err)?;
            if self.bursts.send(burst).is_err() {
                break;
            }
        }
        self.wind_down(&mut notes, &mut state, run);
        Ok(())
    }

    fn compose(&mut self, burst: &mut Burst, now: i64, state: &mut TxState, run: &RunState) {
        let Self { pacer, plan, .. } = self;
        let free_from =
            |base: &Base, time| base.uplink.as_ref().map_or(time, |uplink| uplink.free_from(time).start);
        let start = pacer.start_frame(now, run);
        let start = pacer.defer(free_from(&self.base, start));
        self.base.compose(&mut burst.job, start, now);
        for window in self.base.uplink.iter().flat_map(|uplink| &uplink.new_windows) {
            // Only a receiver that has stopped leaves no room.
            let _ = self.windows.try_send(window.clone());
        }
        burst.due = start - pacer.lead;
        // With nothing to send, sounding twice per frame's length keeps the reports fresh enough.
        let rest_symbols = if burst.job.has_data() { 0 } else { plan.link.data_symbols(&plan.ofdm) / 2 };
        let is_two_way = self.bridge.is_some() || pacer.uplink.is_some();
        let longest_rest =
            if is_two_way { plan.ofdm.samples_in(TWO_WAY_REST_S) as usize } else { usize::MAX };
        pacer.end_frame(burst.job.samples, (rest_symbols * plan.ofdm.symbol_samples()).min(longest_rest));
        pacer.defer(free_from(&self.base, pacer.next));
        burst.silent_until = (pacer.uplink.is_some() && pacer.is_free_running()).then_some(pacer.next);
        // The slots that follow a frame count as its air time.
        let end = if pacer.uplink.is_some() { pacer.next } else { pacer.end };
        state.air_samples = end - pacer.first.unwrap_or(start);
        if pacer.lead > 0 {
            state.leads.add(*state.lead_s.insert(pacer.seconds(pacer.lead)));
        }
    }

    fn take_events(&mut self, notes: &mut Notes, now: i64, run: &RunState) {
        // A radio that has restarted leaves the reports worthless.
        let stalls = run.counters.events(Event::Stall);
        if std::mem::replace(&mut notes.stalls, stalls) != stalls {
            self.base.forget_channels();
        }
        let spoilt_bursts = run.counters.spoilt_bursts.load(Ordering::Relaxed);
        if std::mem::replace(&mut notes.spoilt_bursts, spoilt_bursts) != spoilt_bursts {
            self.base.excuse_frames_in_flight();
            self.pacer.note_late_burst(now);
        }
    }

    fn take_feedback(&mut self, notes: &mut Notes, now: i64) {
        let horizon = self.pacer.feedback_horizon(now);
        self.mailbox.messages.try_iter().for_each(|message| notes.pending[message.user].push_back(message));
        for pending in &mut notes.pending {
            let due = pending.partition_point(|message| message.time <= horizon);
            for mut message in pending.drain(..due) {
                let (base, arrived) = (&mut self.base, self.pacer.arrival(message.time, message.queued, now));
                match (&message.arrival, &mut self.bridge) {
                    (Some(arrival), _) => base.hear_burst(arrival, &message.bytes, arrived),
                    (None, Some(bridge)) => {
                        bridge.hear(base, &mut message.bytes, (arrived, self.pacer.seconds(now)))
                    }
                    (None, None) => base.hear(&message.bytes, arrived),
                }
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
        source.feed(
            &mut self.base.outboxes,
            if self.pacer.is_free_running() { PIPE_PATIENCE } else { Duration::ZERO },
        )
    }

    fn describe(&self, state: &mut TxState) {
        let answers = std::mem::replace(&mut state.counts, self.base.counts).answers;
        for user in (0..answers.len()).filter(|&user| answers[user] != self.base.counts.answers[user]) {
            state.answered_at[user] = state.air_samples;
        }
        for (delivered, outbox) in state.delivered_bytes.iter_mut().zip(&self.base.outboxes) {
            *delivered =
                outbox.delivered() + if self.bridge.is_some() { outbox.delivered_earlier } else { 0 };
        }
        state.packets = self.bridge.as_ref().map(|bridge| bridge.counts(&self.base));
    }

    fn is_over(&self, notes: &mut Notes, state: &TxState, run: &RunState) -> bool {
        let (limits, outboxes) = (&self.plan.run, &self.base.outboxes);
        let delivered = state.delivered_bytes.iter().sum();
        let patience_s = self.plan.patience_s();
        let patience = self.plan.ofdm.samples_in(patience_s);
        // A slow reader is no fault of the link, as long as its receiver answers.
        let is_served = |(outbox, answered_at): (&Outbox, i64)| {
            outbox.is_settled() || (outbox.has_arrived() && state.air_samples - answered_at < patience / 4)
        };
        if delivered != notes.progress.1 || outboxes.iter().zip(state.answered_at).all(is_served) {
            notes.progress = (state.air_samples, delivered);
        }
        // A network goes on without a user that has gone.
        if self.bridge.is_none() && state.air_samples - notes.progress.0 > patience {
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
    fn wind_down(mut self, notes: &mut Notes, state: &mut TxState, run: &RunState) {
        if let Some(now) = self.pacer.now().filter(|_| !run.supervisor.is_deaf()) {
            let seconds = self.pacer.seconds((self.pacer.end - now).max(0));
            std::thread::sleep(Duration::from_secs_f64(seconds.min(3.0) + 0.15));
            self.take_feedback(notes, self.pacer.now().unwrap_or(now).max(self.pacer.end));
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

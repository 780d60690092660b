//! When each frame is composed and when it starts, on a radio's clock or in a free-running simulation.

use super::transmit::Burst;
use crate::dsp::Numerology;
use crate::link::UplinkTerms;
use crate::pipeline::Plan;
use crate::pipeline::lead::Lead;
use crate::pipeline::margins::Margins;
use crate::pipeline::state::RunState;
use crate::radio::{Clock, Event, sim};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// All times are in samples, on the transmitter's clock.
pub(crate) struct Pacer {
    /// `None` if the radio waits for the host.
    clock: Option<Arc<dyn Clock>>,
    numerology: Numerology,
    /// The receivers whose feedback a free-running link waits for.
    receivers: usize,
    /// `None` where the lead is fixed.
    automatic: Option<Lead>,
    /// How long feedback takes, if that is simulated.
    feedback_delay: Option<i64>,
    pub uplink: Option<UplinkTerms>,
    pub gap_samples: usize,
    pub lead: i64,
    /// The start of the first frame, the end of the last, and the start of the next.
    pub first: Option<i64>,
    pub end: i64,
    pub next: i64,
}

impl Pacer {
    pub fn new(plan: &Plan, clock: Option<Arc<dyn Clock>>, radio_gap_samples: usize) -> Self {
        let margins = Margins::new(plan, clock.is_some(), radio_gap_samples);
        let Margins { gap_samples, lead, .. } = margins;
        let (numerology, is_air) = (plan.ofdm.clone(), plan.has_air_uplink());
        let uplink = is_air.then(|| margins.uplink_terms(plan));
        let feedback_delay = match is_air {
            true => clock.is_none().then_some(margins.turnaround_delay),
            false => plan.is_simulated().then(|| numerology.samples_in(plan.feedback.delay_s)),
        };
        Self {
            automatic: margins.automatic_lead(plan),
            feedback_delay,
            receivers: if is_air { 1 } else { plan.link.antennas().users },
            uplink,
            gap_samples,
            clock,
            numerology,
            lead,
            first: None,
            end: 0,
            next: 0,
        }
    }

    /// The radio's time, if it has a clock and has told it.
    pub fn now(&self) -> Option<i64> {
        self.clock.as_ref()?.now()
    }

    pub fn is_free_running(&self) -> bool {
        self.clock.is_none()
    }

    pub fn seconds(&self, samples: i64) -> f64 {
        samples as f64 / self.numerology.sample_rate_hz
    }

    /// Learns from a burst that the modulator has finished with.
    pub fn note_modulated(&mut self, burst: &mut Burst) {
        let times_s = burst.needed_lead.take().map(|needed| (self.seconds(burst.due), self.seconds(needed)));
        if let Some((lead, (due_s, needed_s))) = self.automatic.as_mut().zip(times_s) {
            lead.note_need(due_s, needed_s);
        }
    }

    pub fn note_late_burst(&mut self, now: i64) {
        let now_s = self.seconds(now);
        self.automatic.iter_mut().for_each(|lead| lead.note_late_burst(now_s));
    }

    /// Sleeps until the next frame is to be composed, and returns the time then.
    pub fn await_turn(&mut self, run: &RunState) -> Option<i64> {
        if self.is_free_running() {
            let now = self.next - self.lead;
            run.lockstep.await_users(self.receivers, self.feedback_horizon(now), &run.supervisor);
            return (!run.supervisor.is_stopping()).then_some(now);
        }
        while !run.supervisor.is_stopping() {
            let Some(now) = self.now() else {
                std::thread::sleep(Duration::from_millis(1));
                continue;
            };
            let now_s = self.seconds(now);
            self.lead = self
                .automatic
                .as_mut()
                .map_or(self.lead, |lead| self.numerology.samples_in(lead.seconds(now_s)));
            // Far ahead of a clock that has been set back.
            if self.first.is_none() || self.end > now + 4 * self.lead + (1 << 21) {
                self.next = now + self.lead;
            }
            match self.next - self.lead - now {
                ..=0 => return Some(now),
                early => std::thread::sleep(Duration::from_secs_f64(self.seconds(early).min(0.05))),
            }
        }
        None
    }

    /// Fixes the start of the frame that is composed `now`. If this thread has woken late, the
    /// frame starts late too: silence costs less than a burst that is dropped.
    pub fn start_frame(&mut self, now: i64, run: &RunState) -> i64 {
        if self.first.is_some() && self.next < now {
            run.counters.count(Event::Underflow);
        }
        self.next = self.next.max(now + self.lead - self.lead / 8);
        self.first.get_or_insert(self.next);
        self.next
    }

    /// Puts the next frame off until `time`, if that is later.
    pub fn defer(&mut self, time: i64) -> i64 {
        self.next = self.next.max(time);
        self.next
    }

    /// Ends that frame, and leaves at least `rest_samples` of silence after it.
    pub fn end_frame(&mut self, samples: usize, rest_samples: usize) {
        self.end = self.next + samples as i64;
        self.next = self.end + self.gap_samples.max(rest_samples) as i64;
    }

    /// Feedback that a user sent up to this time is in at `now`. In a simulation it stays behind
    /// what has been transmitted, so that waiting for it cannot deadlock.
    pub fn feedback_horizon(&self, now: i64) -> i64 {
        // With the uplink on the air, the silence until the next frame has been transmitted too.
        let reach = if self.uplink.is_some() { self.next } else { self.end - sim::LATENCY_SAMPLES - 2 };
        self.feedback_delay.map_or(i64::MAX, |delay| (now - delay).min(reach))
    }

    /// When a message came that a user sent at `sent` and this host queued at `queued`.
    pub fn arrival(&self, sent: i64, queued: Instant, now: i64) -> i64 {
        let least_delay = if self.uplink.is_some() {
            0
        } else {
            sim::LATENCY_SAMPLES + 2 + self.gap_samples as i64 - self.lead
        };
        let simulated = self.feedback_delay.map(|delay| sent + delay.max(least_delay));
        let measured =
            self.clock.as_ref().map(|_| now - self.numerology.samples_in(queued.elapsed().as_secs_f64()));
        simulated.max(measured).unwrap_or(now).min(now)
    }
}

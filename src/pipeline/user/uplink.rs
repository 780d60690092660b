//! Sends a user's bursts in their slots, on its own radio's clock. It runs in the receiver's thread,
//! so the samples that come in are what wakes it.

use crate::link::{Cipher, Job, UplinkSender};
use crate::phy::{Frame, Transmitter};
use crate::pipeline::Plan;
use crate::pipeline::lead::Lead;
use crate::pipeline::margins::Margins;
use crate::pipeline::state::RunState;
use crate::pipeline::telemetry::counters::SlotCounts;
use crate::radio::{Clock, Event, TxStream};
use crate::transport::feedback::Losses;
use crate::{Result, Sample};
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

pub(crate) struct Uplink {
    pub sender: UplinkSender,
    pub counts: SlotCounts,
    /// From the last sample that a burst rests on until it starts.
    pub lead: i64,
    automatic: Option<Lead>,
    stream: Box<dyn TxStream>,
    clock: Option<Arc<dyn Clock>>,
    transmitter: Transmitter,
    losses: Losses,
    rate_hz: f64,
    /// The bursts that the receiver has yet to pass, and the end of all that the radio has been given.
    pub own_bursts: VecDeque<Range<i64>>,
    written_until: i64,
    job: Job,
    samples: [Vec<Sample>; 1],
}

impl Uplink {
    pub fn new(plan: &Plan, sender: UplinkSender, stream: Box<dyn TxStream>, losses: Losses) -> Result<Self> {
        let clock = stream.clock();
        let margins = Margins::new(plan, clock.is_some(), stream.burst_gap_samples());
        Ok(Self {
            sender,
            counts: SlotCounts::default(),
            lead: margins.user_lead(),
            automatic: margins.automatic_lead(plan),
            stream,
            clock,
            transmitter: Transmitter::new(&plan.ofdm, 1, plan.link.level_dbfs)?,
            losses,
            rate_hz: plan.ofdm.sample_rate_hz,
            own_bursts: VecDeque::with_capacity(16),
            written_until: i64::MIN / 2,
            job: Job::default(),
            samples: Default::default(),
        })
    }

    pub fn hear_schedule(&mut self, frame: &Frame, cipher: &mut Cipher) {
        self.counts.granted += u64::from(self.sender.hear_schedule(frame, cipher));
    }

    /// Sends each burst that may rest on no sample after `heard`. `first_time` is the start of the run.
    pub fn send_due(
        &mut self,
        heard: i64,
        first_time: i64,
        cipher: &mut Cipher,
        run: &RunState,
    ) -> Result<()> {
        while let Some(start) = self.sender.next_slot().filter(|&start| start - self.lead <= heard) {
            let padding = self.stream.burst_gap_samples() as i64;
            let now = self.clock.as_ref().and_then(|clock| clock.now());
            let is_late = now.is_some_and(|now| now + padding > start);
            if is_late || start < self.written_until + padding {
                self.counts.late += 1;
                self.sender.skip_slot();
            } else if self.sender.compose(&mut self.job, self.lead, cipher)
                && !self.losses.strike(start - first_time)
            {
                self.transmit()?;
            }
            self.follow_host(start, is_late, run);
        }
        Ok(())
    }

    /// Lets a free-running base station go on: nothing will be sent that rests on the samples so far.
    pub fn promise_silence(&mut self, heard: i64) -> Result<()> {
        if self.clock.is_none() && heard + self.lead > self.written_until {
            self.written_until = heard + self.lead;
            self.stream.write(self.written_until, &[&[]], true)?;
        }
        Ok(())
    }

    /// Lets go of a slot that was granted too late for a free-running user, who must not seem
    /// faster where its samples happen to come in longer chunks.
    pub fn refuse_before(&mut self, heard: i64) {
        while self.clock.is_none() && self.sender.next_slot().is_some_and(|start| start - self.lead < heard) {
            self.counts.late += 1;
            self.sender.skip_slot();
        }
    }

    fn transmit(&mut self) -> Result<()> {
        let Self { job, samples, .. } = self;
        samples[0].clear();
        self.transmitter.frame(&job.header, &job.precoder, &job.payloads, samples);
        self.sender.correct_cfo(&mut samples[0]);
        self.written_until = job.start + job.samples as i64;
        self.own_bursts.push_back(job.start..self.written_until);
        self.counts.sent += 1;
        self.stream.write(job.start, &[&samples[0]], true)
    }

    /// Learns from how late the burst for `start` was ready, and from what the radio says of earlier ones.
    fn follow_host(&mut self, start: i64, mut was_late: bool, run: &RunState) {
        while let Some(event) = self.stream.next_event() {
            was_late |= event != Event::Stall;
            if event == Event::LateBurst {
                (self.counts.sent, self.counts.late) =
                    (self.counts.sent.saturating_sub(1), self.counts.late + 1);
            }
            run.counters.count(event);
        }
        let Some((lead, now)) =
            self.automatic.as_mut().zip(self.clock.as_ref().and_then(|clock| clock.now()))
        else {
            return;
        };
        let (now_s, due_s) = (now as f64 / self.rate_hz, (start - self.lead) as f64 / self.rate_hz);
        match was_late {
            // Perhaps the grant came too late, which would say nothing of how long this host takes.
            true => lead.note_late_burst(now_s),
            false => lead.note_need(now_s, now_s - due_s),
        }
        self.lead = (lead.seconds(now_s) * self.rate_hz) as i64;
    }
}

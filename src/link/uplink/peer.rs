//! What the base station knows of one user's uplink.

use super::burst::{Arrival, Sizer, Status};
use crate::link::Inbox;
use crate::link::scheduler::uplink_rate::UplinkRate;
use crate::phy::{Format, Grant};
use std::collections::VecDeque;

/// The room that is left for a burst whose delay is not known yet. It covers the path both ways,
/// and the filters of both radios.
pub(crate) const MAX_ROUND_TRIP_SAMPLES: i64 = 640;
/// After missing this many slots in a row, a user is only searched for now and then.
const ABSENT_MISSES: u32 = 8;
/// A user may miss its slots because they come too soon, so each miss but the first adds to its lead.
const LEAD_PER_MISS: f64 = 1.3;
/// An acknowledgement grows by a few bytes for each block that fails.
const ACKNOWLEDGEMENT_MARGIN_BYTES: usize = 16;
/// A small packet, such as a ping, goes without asking first.
const SPARE_BYTES: usize = 160;

#[derive(Debug, Clone, Copy)]
pub(super) struct Slot {
    pub sequence: u16,
    /// When the burst would arrive if it had no delay.
    pub start: i64,
    pub end: i64,
    pub stream_bytes: usize,
}

pub(super) struct Peer {
    pub inbox: Inbox,
    pub status: Status,
    /// The granting frame of the last burst that was heard.
    pub heard: Option<u16>,
    /// Slots in a row that brought no feedback.
    pub misses: u32,
    pub round_trip: Option<i64>,
    /// The start of the latest slot that asked for a report.
    pub last_report: i64,
    /// Those still to be heard of, in order of time.
    slots: VecDeque<Slot>,
    rate: UplinkRate,
    /// What the last burst brought of the stream, since more is likely to follow.
    streamed_bytes: usize,
}

impl Peer {
    /// `status` is a guess, until the user sends its own.
    pub fn new(status: Status) -> Self {
        Self {
            inbox: Inbox::default(),
            status,
            heard: None,
            misses: 0,
            round_trip: None,
            last_report: i64::MIN / 2,
            slots: VecDeque::with_capacity(64),
            rate: UplinkRate::new(),
            streamed_bytes: 0,
        }
    }

    pub fn is_absent(&self) -> bool {
        self.misses >= ABSENT_MISSES
    }

    /// One burst can be lost by chance, but two in a row point to a cause.
    pub fn is_failing(&self) -> bool {
        self.misses >= 2
    }

    /// Whether something may be wrong that a burst from it would disprove.
    pub fn is_in_doubt(&self) -> bool {
        self.heard.is_none() || self.is_failing()
    }

    pub fn lead_symbols(&self) -> usize {
        let raises = self.misses.clamp(1, ABSENT_MISSES) - 1;
        (self.status.lead_symbols as f64 * LEAD_PER_MISS.powi(raises as i32)) as usize
    }

    /// The bytes of its stream that no slot has been granted for.
    pub fn unserved_bytes(&self) -> usize {
        let granted = self.slots.iter().map(|slot| slot.stream_bytes).sum();
        if self.is_absent() { 0 } else { self.status.backlog_bytes.saturating_sub(granted) }
    }

    pub fn wanted_stream_bytes(&self) -> usize {
        if self.is_absent() { 0 } else { self.unserved_bytes() + self.streamed_bytes + SPARE_BYTES }
    }

    /// The feedback that a slot should have room for, before it is sealed.
    pub fn feedback_bytes(&self, wants_report: bool) -> usize {
        let [(acknowledgement, _), (report, _)] = self.status.messages;
        let report = if wants_report { report + report / 12 } else { 0 };
        Status::BYTES + acknowledgement + ACKNOWLEDGEMENT_MARGIN_BYTES + report
    }

    /// A grant at the present rate, with no time and no length yet.
    pub fn blank_grant(&self, user: usize, wants_report: bool) -> Grant {
        let (qam, rate_steps) = self.rate.choose(self.misses);
        Grant {
            user,
            first_symbol: 0,
            data_symbols: 0,
            qam,
            rate_steps,
            wants_report,
            note: Default::default(),
        }
    }

    /// Remembers a grant whose burst is to start at `start`.
    pub fn expect(&mut self, (grant, format): (&Grant, &Format), sequence: u16, start: i64) {
        let sizer = Sizer { grant, format };
        let (_, room) = super::burst::room(&sizer.header(sequence, grant.data_symbols));
        let stream_bytes = room.saturating_sub(self.feedback_bytes(grant.wants_report));
        let slot = Slot { sequence, start, end: start + sizer.samples(), stream_bytes };
        self.slots.insert(self.slots.partition_point(|earlier| earlier.start < start), slot);
        if grant.wants_report {
            self.last_report = start;
        }
    }

    /// Counts the slots that ended before `time` as missed, and returns how many there were.
    pub fn give_up_before(&mut self, time: i64) -> u64 {
        let over = self.slots.iter().take_while(|slot| slot.end < time).count();
        self.slots.drain(..over);
        self.misses = self.misses.saturating_add(over as u32);
        if self.is_absent() {
            self.round_trip = None;
        }
        over as u64
    }

    /// The slot that a burst came in, unless it came outside any.
    pub fn slot_of(&self, arrival: &Arrival) -> Option<Slot> {
        let delays = -MAX_ROUND_TRIP_SAMPLES..=2 * MAX_ROUND_TRIP_SAMPLES;
        let is_its = |slot: &&Slot| delays.contains(&arrival.start_sample.saturating_sub(slot.start));
        self.slots.iter().filter(|slot| slot.sequence == arrival.sequence).find(is_its).copied()
    }

    /// Takes in the share of a burst's blocks that failed.
    pub fn learn(&mut self, arrival: &Arrival, loss: f32) {
        self.rate.learn(arrival.snrs, loss);
    }

    /// Takes in a burst whose feedback was whole and authentic.
    pub fn hear(&mut self, arrival: &Arrival, status: Status, streamed_bytes: usize) {
        if let Some(slot) = self.slot_of(arrival) {
            self.round_trip = Some(arrival.start_sample - slot.start);
            self.slots.retain(|later| later.start > slot.start);
        }
        // The sizes vary from one message to the next, so they fall only slowly.
        let known =
            self.status.messages.map(|(size, _)| if self.heard.is_some() { size - size / 16 } else { 0 });
        let messages = std::array::from_fn(|index| (status.messages[index].0.max(known[index]), false));
        // A report that was left out is asked for again.
        if !status.messages[1].1 && status.messages[1].0 > self.status.messages[1].0 {
            self.last_report = i64::MIN / 2;
        }
        self.status = Status { messages, ..status };
        (self.heard, self.misses, self.streamed_bytes) = (Some(arrival.sequence), 0, streamed_bytes);
    }
}

//! A user's end of the uplink: grants in, bursts out.

use super::burst::{self, Sizer, Status};
use super::note;
use crate::Sample;
use crate::dsp::{Numerology, rotate};
use crate::link::feedback::Feedback;
use crate::link::{Cipher, Content, Job, Outbox};
use crate::phy::{Format, Frame, Grant, Stage};
use crate::simd::CLanes;
use std::collections::VecDeque;

/// The most slots that may lie ahead, and the most bursts that a receipt may lag by.
const MAX_SLOTS: usize = 64;

#[derive(Debug)]
struct Slot {
    /// On this user's clock.
    start: i64,
    sequence: u16,
    grant: Grant,
}

pub(crate) struct UplinkSender {
    /// What this user sends besides its feedback.
    pub outbox: Outbox,
    user: usize,
    format: Format,
    /// In order of time.
    slots: VecDeque<Slot>,
    /// The latest acknowledgement and the latest report.
    messages: [Vec<u8>; 2],
    /// The downlink's carrier offset, in subcarrier spacings.
    cfo: f64,
    bursts: u64,
    /// The granting frames of the latest bursts, the last first.
    sequences: VecDeque<u16>,
    receipt: Feedback,
    feedback: Vec<u8>,
}

impl UplinkSender {
    /// `session` must differ from that of any earlier run which the base station may remember.
    pub fn new(numerology: &Numerology, user: usize, session: u32) -> Self {
        Self {
            outbox: Outbox::new(session.max(1)),
            user,
            format: Format::new(numerology),
            slots: VecDeque::with_capacity(MAX_SLOTS),
            messages: Default::default(),
            cfo: 0.0,
            bursts: 0,
            sequences: VecDeque::with_capacity(MAX_SLOTS),
            receipt: Feedback::default(),
            feedback: Vec::new(),
        }
    }

    /// Takes in a frame as far as its schedule. Returns whether it grants this user a slot.
    pub fn hear_schedule(&mut self, frame: &Frame, cipher: &mut Cipher) -> bool {
        let Some(header) = frame.header.as_ref().filter(|header| !header.is_uplink) else { return false };
        let Some(grant) = header.grants.iter().find(|grant| grant.user == self.user) else { return false };
        if let Some((address, has_receipt)) = note::read(&grant.note, &mut self.receipt) {
            if let Some(address) = address.filter(|&address| address != cipher.peer) {
                cipher.peer = address;
                self.outbox.start_over(false);
            }
            let lag = self.sequences.iter().position(|&sequence| sequence == self.receipt.sequence);
            if let Some(lag) = lag.filter(|_| has_receipt) {
                self.outbox.acknowledge(&mut self.receipt, self.bursts - lag as u64, |_| false, |_| {});
            }
        }
        let offset = frame.samples + grant.first_symbol * self.format.numerology.symbol_samples();
        let slot = Slot {
            start: frame.start_sample + offset as i64,
            sequence: header.sequence,
            grant: grant.clone(),
        };
        self.slots.truncate(MAX_SLOTS - 1);
        self.slots.insert(self.slots.partition_point(|earlier| earlier.start < slot.start), slot);
        self.cfo = frame.mean_cfo();
        true
    }

    /// Keeps the terminal's answer to a stage of a frame for the next slot, in place of its last.
    pub fn keep(&mut self, stage: Stage, message: &[u8]) {
        message.clone_into(&mut self.messages[usize::from(stage != Stage::Whole)]);
    }

    /// When the next slot starts.
    pub fn next_slot(&self) -> Option<i64> {
        self.slots.front().map(|slot| slot.start)
    }

    /// Lets the next slot go unused.
    pub fn skip_slot(&mut self) {
        self.slots.pop_front();
    }

    /// Composes the burst of the next slot. Returns whether there is one, and it has room for anything.
    pub fn compose(&mut self, job: &mut Job, lead_samples: i64, cipher: &mut Cipher) -> bool {
        let Some(Slot { start, sequence, grant }) = self.slots.pop_front() else { return false };
        let (sizer, numerology) = (Sizer { grant: &grant, format: &self.format }, &self.format.numerology);
        let (feedback_room, room) = burst::room(&sizer.header(sequence, grant.data_symbols));
        let mut feedback_bytes = Status::BYTES + cipher.overhead_bytes();
        if feedback_bytes > feedback_room {
            return false;
        }
        let messages = [(&self.messages[0], true), (&self.messages[1], grant.wants_report)].map(
            |(message, is_wanted)| {
                let follows = is_wanted && feedback_bytes + message.len() <= feedback_room;
                feedback_bytes += if follows { message.len() } else { 0 };
                (message.len(), follows)
            },
        );
        let backlog = self.outbox.backlog() as usize;
        let status = Status {
            lead_symbols: (lead_samples as usize).div_ceil(numerology.symbol_samples()),
            backlog_bytes: backlog.saturating_sub(room.saturating_sub(feedback_bytes)),
            wants_receipt: !self.outbox.is_settled(),
            messages,
        };
        self.feedback.clear();
        status.write(&mut self.feedback);
        for (message, _) in self.messages.iter().zip(messages).filter(|(_, (_, follows))| *follows) {
            self.feedback.extend_from_slice(message);
        }
        cipher.seal(Content::Feedback, &mut self.feedback, 0);

        // A repeat takes a block to itself, so only a burst with no stream is cut to size.
        let mut header = sizer.header(sequence, grant.data_symbols);
        let needed = sizer.data_symbols(feedback_bytes, 0);
        if backlog == 0 && needed < grant.data_symbols {
            // What is left of the slot, up to as much again, makes the code stronger.
            let data_symbols = grant.data_symbols.min(2 * needed);
            header = crate::phy::Header { data_symbols, ..sizer.header(sequence, needed) };
        }
        self.bursts += 1;
        self.sequences.truncate(MAX_SLOTS - 1);
        self.sequences.push_front(sequence);
        let now_s = start as f64 / numerology.sample_rate_hz;
        burst::pack(&header, &self.feedback, &mut job.payloads[0].packets, |packet| {
            self.outbox.fill(packet, self.bursts, now_s)
        });

        job.precoder.reset(header.layout.clone(), 1, self.format.data.len());
        job.precoder.is_identity = true;
        for block in 0..job.precoder.beams.blocks() {
            job.precoder.beams[(0, 0)][block] = CLanes::real(job.precoder.beams.occupied(block));
        }
        (job.start, job.samples, job.header) = (start, header.frame_samples(&self.format), header);
        true
    }

    /// Moves a burst onto the base station's carrier. One oscillator serves both directions, so
    /// the offset that this user hears is the one that it must add.
    pub fn correct_cfo(&self, samples: &mut [Sample]) {
        rotate(samples, 0.0, self.cfo / self.format.fft_size() as f64);
    }
}

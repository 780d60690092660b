//! The whole link in one thread, a frame at a time.

use crate::Sample;
use crate::channel::{self, Setup, Stream};
use crate::dsp::from_db;
use crate::flowgraph::Flowgraph;
use crate::link::{Base, Job, Terminal};
use crate::phy::{Frame, Receiver, Stage, Transmitter};
use crate::pipeline::Plan;

const GAP_SAMPLES: usize = 16;

pub(super) fn plan(flowgraph: &str) -> Plan {
    Flowgraph::parse(flowgraph).and_then(|flowgraph| flowgraph.plan()).unwrap()
}

/// The base station and its modulator.
pub(super) struct Sender {
    pub base: Base,
    pub transmitter: Transmitter,
    pub job: Job,
    /// For each antenna, what has been sent up to `time`.
    pub air: Vec<Vec<Sample>>,
    pub time: i64,
}

impl Sender {
    pub fn new(plan: &Plan) -> Self {
        let antennas = plan.link.antennas().tx;
        Self {
            base: Base::new(&plan.link, &plan.ofdm, Some(1)).unwrap(),
            transmitter: Transmitter::new(&plan.ofdm, antennas, plan.link.level_dbfs).unwrap(),
            job: Job::default(),
            air: vec![Vec::new(); antennas],
            time: 0,
        }
    }

    /// Gives every user up to `count` more bytes of its payload.
    pub fn offer(&mut self, count: usize) {
        for (user, outbox) in self.base.outboxes.iter_mut().enumerate() {
            let offsets = (outbox.pushed()..).take(count.min(outbox.room()));
            outbox.push(&offsets.map(|offset| payload_byte(user, offset)).collect::<Vec<_>>());
        }
    }

    pub fn send(&mut self) {
        self.base.compose(&mut self.job, self.time, self.time);
        self.transmitter.frame(&self.job.header, &self.job.precoder, &self.job.payloads, &mut self.air);
        self.time += self.job.samples as i64;
        self.pause(GAP_SAMPLES);
    }

    fn pause(&mut self, samples: usize) {
        self.air.iter_mut().for_each(|air| air.resize(air.len() + samples, Sample::ZERO));
        self.time += samples as i64;
    }

    /// The time of the first sample in `air`.
    fn oldest(&self) -> i64 {
        self.time - self.air[0].len() as i64
    }
}

/// A byte that is misplaced, or goes to the wrong user, is unlikely to match.
fn payload_byte(user: usize, offset: u64) -> u8 {
    let mixed = (offset | (user as u64) << 56).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    ((mixed ^ mixed >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9) >> 56) as u8
}

/// A user, and the channel to it.
pub(super) struct User {
    pub channel: Stream,
    pub receiver: Receiver,
    pub terminal: Terminal,
    /// Feedback that has yet to be carried back.
    pub messages: Vec<Vec<u8>>,
    /// What it has received, if that is being kept.
    pub tape: Option<Vec<Vec<Sample>>>,
    number: usize,
}

impl User {
    fn new(plan: &Plan, number: usize) -> Self {
        let antennas = plan.link.antennas();
        let setup = Setup {
            settings: &plan.channel,
            measured: None,
            numerology: &plan.ofdm,
            antennas,
            tx_power: from_db(plan.link.level_dbfs) * antennas.tx as f64,
            seed: plan.run.seed,
        };
        let receiver = plan.receiver(number).unwrap();
        let terminal = Terminal::new(&plan.link, &plan.ofdm, number, 1);
        Self {
            channel: Stream::new(setup, number),
            receiver,
            terminal,
            messages: Vec::new(),
            tape: None,
            number,
        }
    }

    /// Misses at least this many samples, as in an overflow.
    #[cfg(test)]
    pub fn miss(&mut self, samples: i64) {
        self.channel.skip_to(self.channel.time() + samples);
        self.receiver.finish_by_stages(self.channel.time(), &mut |stage, frame| {
            answer(&mut self.terminal, stage, frame, &mut self.messages)
        });
    }

    /// Receives what is on the air, and checks every byte that it can hand over.
    fn listen(&mut self, sender: &Sender) {
        while self.channel.wanted().end <= sender.time {
            let first = self.channel.wanted().start - sender.oldest();
            for (room, air) in self.channel.input().zip(&sender.air) {
                // A delayed channel starts with the silence before time 0.
                let (silent, heard) = room.split_at_mut(((-first).max(0) as usize).min(room.len()));
                silent.fill(Sample::ZERO);
                heard.copy_from_slice(&air[first.max(0) as usize..][..heard.len()]);
            }
            self.channel.run();
            let output = self.channel.output();
            self.tape.iter_mut().flatten().zip(output).for_each(|(tape, block)| tape.extend(block));
            self.receiver
                .push_by_stages(output, &mut |stage, frame| {
                    answer(&mut self.terminal, stage, frame, &mut self.messages)
                })
                .unwrap();
        }
        let inbox = &mut self.terminal.inbox;
        while !inbox.ready().is_empty() {
            for (offset, &byte) in (inbox.delivered()..).zip(inbox.ready()) {
                assert_eq!(byte, payload_byte(self.number, offset), "byte {offset} of user {}", self.number);
            }
            inbox.consume(inbox.ready().len());
        }
    }
}

/// Gives a frame to a terminal, and adds its feedback to `messages`.
pub(super) fn answer(terminal: &mut Terminal, stage: Stage, frame: &Frame, messages: &mut Vec<Vec<u8>>) {
    let mut message = Vec::new();
    if terminal.answer(stage, frame, &mut message) {
        messages.push(message);
    }
}

pub(super) struct Rig {
    pub sender: Sender,
    pub users: Vec<User>,
}

impl Rig {
    pub fn new(plan: &Plan) -> Self {
        let users = (0..plan.link.antennas().users).map(|number| User::new(plan, number)).collect();
        Self { sender: Sender::new(plan), users }
    }

    /// Lets the users hear what has been sent, and returns their feedback.
    pub fn listen(&mut self) -> Vec<Vec<u8>> {
        self.users.iter_mut().for_each(|user| user.listen(&self.sender));
        let needed =
            self.users.iter().map(|user| user.channel.wanted().start).fold(self.sender.time, i64::min);
        let heard = (needed - self.sender.oldest()).max(0) as usize;
        self.sender.air.iter_mut().for_each(|air| drop(air.drain(..heard)));
        self.users.iter_mut().flat_map(|user| user.messages.drain(..)).collect()
    }

    /// Sends a frame, waits until it has been decoded, and carries back the feedback.
    pub fn round_trip(&mut self, plan: &Plan) -> Vec<Vec<u8>> {
        self.sender.offer(4000);
        self.sender.send();
        self.sender.pause(4 * plan.ofdm.fft_size + 2 * channel::BLOCK_SAMPLES);
        let messages = self.listen();
        messages.iter().for_each(|message| self.sender.base.hear(message, self.sender.time));
        messages
    }
}

//! The target for the uplink's grants, bursts and packets. The modem is left out, so that the
//! fuzzer reaches what lies behind the CRCs.

use super::input::Input;
use super::rig::{Sender, plan};
use crate::fec::CRC_BYTES;
use crate::link::{Arrival, Cipher, Content, Job, Secret, UplinkSender, UplinkTerms};
use crate::phy::{Format, Frame, Header, Stage};
use crate::transport::tap::{Codec, Port, Switch, open_envelope};
use std::ops::Range;

const USERS: usize = 2;
const LEAD_SAMPLES: i64 = 4000;

struct User {
    sender: UplinkSender,
    cipher: Cipher,
    /// Its own, and the base station's for it.
    codecs: [Codec; 2],
    /// How many packets it has sent, and the number after the last that has arrived.
    sent: u32,
    arrived: u32,
}

/// A base station and its users, whose frames reach each other as bytes.
pub(super) struct Cell {
    base: Sender,
    users: Vec<User>,
    format: Format,
    has_key: bool,
    windows: Vec<Range<i64>>,
    /// Packets that have come out at the base station.
    pub delivered: u32,
}

fn packet(number: u32) -> Vec<u8> {
    number.to_le_bytes().repeat(4 + number as usize * 37 % 300)
}

impl Cell {
    pub fn new(has_key: bool) -> Self {
        let plan = plan("link = { scheme = 'mu-thp', users = 2, adapt = true }\nofdm.sample_rate_hz = 2e6");
        let (mut base, secret) = (Sender::new(&plan), |run| has_key.then_some(Secret { key: [9; 32], run }));
        let terms =
            UplinkTerms { user_lead: LEAD_SAMPLES, patience: 20_000, turnaround: 16, carries_packets: true };
        base.base.open_uplink(terms);
        base.base.ciphers = (0..USERS).map(|user| Cipher::of_base(secret(1), user, true)).collect();
        let user = |number| User {
            sender: UplinkSender::new(&plan.ofdm, number, 1),
            cipher: Cipher::of_user(secret(2), number),
            codecs: Default::default(),
            sent: 0,
            arrived: 0,
        };
        Self {
            base,
            users: (0..USERS).map(user).collect(),
            format: Format::new(&plan.ofdm),
            has_key,
            windows: Vec::new(),
            delivered: 0,
        }
    }

    fn now_s(&self) -> f64 {
        self.base.time as f64 / self.format.numerology.sample_rate_hz
    }

    pub fn send_packet(&mut self, user: usize) {
        let (now_s, user) = (self.now_s(), &mut self.users[user]);
        user.codecs[0].enqueue(&packet(user.sent), &mut user.cipher, &mut user.sender.outbox, now_s);
        user.sent += 1;
    }

    /// Sends a frame, and the bursts that are due by its end. `spoil` gets each schedule and each burst's blocks.
    pub fn step(&mut self, mut spoil: impl FnMut(&mut Vec<u8>)) {
        let Sender { base, job, time, .. } = &mut self.base;
        *time = base.uplink.as_ref().unwrap().free_from(*time).start;
        base.compose(job, *time, *time);
        let span = *time..*time + job.samples as i64;
        self.windows.extend(base.uplink.as_ref().unwrap().new_windows.iter().cloned());
        assert!(
            self.windows.iter().all(|window| window.end <= span.start || span.end <= window.start),
            "{span:?}"
        );
        *time = span.end + 16;

        let (mut bytes, mut frame) = (Vec::new(), Frame::default());
        job.header.write(&mut bytes);
        let mut header = Header::read(&bytes, &self.format).unwrap();
        job.header.write_schedule(&mut bytes);
        header.clone().read_schedule(&bytes, &self.format);
        bytes.truncate(bytes.len() - 2);
        spoil(&mut bytes);
        bytes.extend(crate::fec::crc16(&bytes).to_le_bytes());
        header.read_schedule(&bytes, &self.format);
        (frame.start_sample, frame.samples, frame.header) = (span.start, job.samples, Some(header));
        frame.cfo.push(0.0);
        for number in 0..USERS {
            let user = &mut self.users[number];
            user.sender.hear_schedule(&frame, &mut user.cipher);
            while self.users[number]
                .sender
                .next_slot()
                .is_some_and(|start| start < self.base.time + LEAD_SAMPLES)
            {
                self.send_burst(number, &mut spoil);
            }
        }
    }

    fn send_burst(&mut self, number: usize, spoil: &mut impl FnMut(&mut Vec<u8>)) {
        let (now_s, user, mut job) = (self.now_s(), &mut self.users[number], Job::default());
        if user.sender.outbox.is_stalled(now_s, 0.1) {
            user.sender.outbox.start_over(false);
        }
        if !user.sender.compose(&mut job, LEAD_SAMPLES, &mut user.cipher) {
            return;
        }
        let (mut bytes, mut header) = (Vec::new(), job.header.clone());
        job.header.write_schedule(&mut bytes);
        header.layout.streams.clear();
        header.read_schedule(&bytes, &self.format);
        assert!(header.layout.streams.len() == 1 && header.schedule.unwrap().1 == bytes.len(), "{header:?}");

        let block_bytes = header.block_bytes[0] - CRC_BYTES;
        let mut blocks = job.payloads[0]
            .packets
            .chunks(header.block_bytes[0])
            .flat_map(|block| &block[..block_bytes])
            .copied()
            .collect();
        spoil(&mut blocks);
        let (sequence, start_sample) = (header.sequence, job.start + 80);
        let arrival = Arrival {
            user: number,
            sequence,
            start_sample,
            blocks: header.packets[0],
            block_bytes,
            snrs: [100.0; _],
        };
        let base = &mut self.base.base;
        base.hear_burst(&arrival, &blocks, self.base.time);
        user.codecs[1].drain(
            base.uplink.as_mut().unwrap().inbox(number),
            &mut base.ciphers[number],
            |bytes| {
                let count = u32::from_le_bytes(*bytes.first_chunk().unwrap());
                assert!(
                    !self.has_key || ((user.arrived..user.sent).contains(&count) && bytes == packet(count))
                );
                (user.arrived, self.delivered) = (count.saturating_add(1), self.delivered + 1);
            },
        );
    }
}

/// Whatever the grants and the bursts have been made to say, no frame runs into a window, every
/// burst has a valid header, and under a key only packets that were sent come out, once and in order.
pub fn uplink(input: &[u8]) {
    let input = &mut Input(input);
    let (mut cell, mut switch) = (Cell::new(input.below(2) == 1), Switch::default());
    for _ in 0..64 {
        let (step, size) = (input.below(8), input.below(256));
        match step {
            _ if input.is_empty() => return,
            0 => cell.step(|_| {}),
            1 | 2 => cell.step(|bytes| input.damage(bytes)),
            3 => cell.base.offer(64 * size),
            4 => (0..size / 16).for_each(|_| cell.send_packet(size % USERS)),
            5 => cell.users[size % USERS]
                .sender
                .keep(*input.pick(&[Stage::Sounded, Stage::Whole]), &input.take(8).repeat(size)),
            6 => {
                let user = &mut cell.users[0];
                let mut envelope =
                    user.codecs[0].envelope(Content::Packet, 0, &packet(7), &mut user.cipher).to_vec();
                input.damage(&mut envelope);
                if let Some((_, user, bytes)) = open_envelope(&mut envelope, &mut cell.base.base.ciphers) {
                    assert!(!cell.has_key || bytes == packet(7));
                    assert!(
                        switch.route(bytes, Port::User(user), USERS).all(|port| port != Port::User(user))
                    );
                }
            }
            _ => cell.base.time += 1 << (size / 12),
        }
    }
}

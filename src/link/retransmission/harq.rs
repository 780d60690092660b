//! The sending half of HARQ, for one user: keeps each frame's blocks until they are acknowledged,
//! and answers a failure with bits of the code that have not been sent yet.

use crate::fec::ldpc;
use crate::phy::{BlockSet, FailedBlocks, MAX_REPAIR_AGE, MAX_REPAIRS, Payload, Repair};
use std::collections::VecDeque;

/// Most frames kept. The oldest makes way, and is left to ARQ.
const MAX_FRAMES: usize = 64;

/// One frame's blocks.
struct Process {
    frame: u64,
    /// Repairs go in frames of the same settings, so that a comparison charges each for its own.
    contender: usize,
    packets: Vec<u8>,
    code: ldpc::Code,
    /// The bits of each block that were sent at first, and in all.
    first_bits: usize,
    sent_bits: usize,
    repairs: usize,
    /// The last frame that had bits of it.
    last_frame: u64,
    /// The blocks that wait for a repair.
    failed: Option<BlockSet>,
}

impl Process {
    fn blocks(&self) -> usize {
        8 * self.packets.len() / self.code.message_bits()
    }

    /// The blocks of a frame meet the same channel, so the share that failed shows by how much
    /// they missed. Each further repair is larger.
    fn next_repair(&self, frame: u64) -> Option<Repair> {
        let blocks = self.failed?;
        let share =
            (0.025 + 0.06 * blocks.len() as f32 / self.blocks() as f32) * 2.5f32.powi(self.repairs as i32);
        let bits = ((self.first_bits as f32 * share) as usize + LEAST_REPAIR_BITS).min(Repair::MAX_BITS);
        Some(Repair {
            age: (frame - self.frame) as usize,
            blocks,
            start: self.sent_bits % self.code.buffer_bits(),
            bits,
        })
    }
}

/// Short blocks miss by more.
const LEAST_REPAIR_BITS: usize = 96;

#[derive(Default)]
pub(crate) struct HarqSender {
    processes: VecDeque<Process>,
    spare: Vec<Vec<u8>>,
}

impl HarqSender {
    /// Remembers the packets of `frame`, of which `bits` coded bits each were sent.
    pub fn keep(&mut self, frame: u64, contender: usize, sent: &[u8], (code, bits): (ldpc::Code, usize)) {
        let oldest = self
            .processes
            .front()
            .filter(|_| self.processes.len() == MAX_FRAMES)
            .map(|process| process.frame);
        self.release(|process| Some(process.frame) == oldest);
        let mut packets = self.spare.pop().unwrap_or_default();
        packets.clear();
        packets.reserve(sent.len().max(4096).next_power_of_two());
        packets.extend_from_slice(sent);
        self.processes.push_back(Process {
            frame,
            contender,
            packets,
            code,
            first_bits: bits,
            sent_bits: bits,
            repairs: 0,
            last_frame: frame,
            failed: None,
        });
    }

    /// Takes in the blocks that the user held when it had heard `frame`.
    pub fn acknowledge(&mut self, frame: u64, failed: &FailedBlocks) {
        for process in self.processes.iter_mut().filter(|process| process.last_frame <= frame) {
            let listed = failed.iter().find(|(sequence, _)| *sequence == process.frame as u16);
            let is_ours = |blocks: &BlockSet| blocks.iter().all(|block| block < process.blocks());
            process.failed =
                listed.map(|&(_, blocks)| blocks).filter(is_ours).filter(|_| process.repairs < MAX_REPAIRS);
        }
        self.release(|process| process.last_frame <= frame && process.failed.is_none());
    }

    pub fn is_under_repair(&self, frame: u64) -> bool {
        self.processes.iter().any(|process| process.frame == frame)
    }

    /// Gives up what `frame` could no longer name, and returns the coded bits that it should carry.
    pub fn due_bits(&mut self, frame: u64, contender: usize) -> usize {
        self.release(|process| frame - process.frame > MAX_REPAIR_AGE as u64);
        self.due(frame, contender).map(|repair| repair.total_bits()).sum()
    }

    /// The repairs that `frame` should carry, the oldest first.
    pub fn due(&self, frame: u64, contender: usize) -> impl Iterator<Item = Repair> {
        let ours = self.processes.iter().filter(move |process| process.contender == contender);
        ours.filter_map(move |process| process.next_repair(frame))
    }

    /// Takes the oldest repair that is due, if it fits in `room_bits` of `frame`, and adds its
    /// packets to `payload`. One that is too large even as the frame's first is left to ARQ.
    pub fn take_repair(
        &mut self,
        frame: u64,
        contender: usize,
        room_bits: usize,
        payload: &mut Payload,
    ) -> Option<Repair> {
        let is_due = |process: &&mut Process| process.contender == contender && process.failed.is_some();
        let process = self.processes.iter_mut().find(is_due)?;
        let repair = process.next_repair(frame)?;
        if repair.total_bits() > room_bits {
            let too_large = payload.repeat_codes.is_empty().then_some(process.frame);
            self.release(|process| Some(process.frame) == too_large);
            return None;
        }
        let packet_bytes = process.code.message_bits() / 8;
        for block in repair.blocks.iter() {
            payload.repeats.extend_from_slice(&process.packets[block * packet_bytes..][..packet_bytes]);
        }
        payload.repeat_codes.push(process.code);
        (process.last_frame, process.failed) = (frame, None);
        (process.repairs, process.sent_bits) = (process.repairs + 1, process.sent_bits + repair.bits);
        Some(repair)
    }

    pub fn clear(&mut self) {
        self.release(|_| true);
    }

    fn release(&mut self, is_done: impl Fn(&Process) -> bool) {
        self.processes.retain_mut(|process| {
            let is_done = is_done(process);
            self.spare.extend(is_done.then(|| std::mem::take(&mut process.packets)));
            !is_done
        });
    }
}

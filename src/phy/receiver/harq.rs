//! Decodes a stream's LDPC blocks, and keeps the soft bits of those that fail until repairs come.

use super::frame::{Frame, Repaired};
use crate::fec::{crc32_holds, ldpc};
use crate::phy::{BlockSet, FailedBlocks, Format, Header, MAX_REPAIR_AGE, MAX_REPAIRS};
use crate::tasks::{Executor, Queue, Task};
use std::collections::VecDeque;

/// Most blocks held at once. Each takes up to 25 kB, and the oldest makes way.
const MAX_HELD_BLOCKS: usize = 320;

/// The circular buffer of the longest block.
const MAX_BUFFER_BITS: usize = 66 * 384;

/// A block's user, the sequence number of the frame that first had it, and its place in that frame.
type Name = (usize, u16, usize);

#[derive(Clone)]
struct Held {
    user: usize,
    sequence: u16,
    block: usize,
    code: ldpc::Code,
    repairs: usize,
    /// Its circular buffer; empty while an [`Attempt`] has it.
    soft: Vec<i8>,
}

impl Held {
    fn name(&self) -> Name {
        (self.user, self.sequence, self.block)
    }
}

/// The decoding of one block.
#[derive(Clone, Default)]
struct Attempt {
    block: Option<Held>,
    decoder: ldpc::Decoder,
    message: Vec<u8>,
    crc_holds: bool,
}

impl Task for Attempt {
    fn run(&mut self) {
        let Some(Held { user, sequence, code, soft, .. }) = &self.block else { return };
        self.message.resize(code.message_bits() / 8, 0);
        self.decoder.decode(*code, soft, ldpc::MAX_ITERATIONS, &mut self.message);
        Format::data_scrambler(*sequence, *user).apply(&mut self.message);
        self.crc_holds = crc32_holds(&self.message);
    }
}

#[derive(Clone, Default)]
pub(super) struct Harq {
    /// Has the soft bits of the frame's stream.
    pub interleaver: ldpc::Interleaver,
    attempts: Queue<Attempt>,
    store: Store,
}

#[derive(Clone, Default)]
struct Store {
    /// In the order in which they were first sent.
    held: VecDeque<Held>,
    spare: Vec<Vec<i8>>,
}

impl Harq {
    pub fn set_executor(&mut self, executor: Option<Box<dyn Executor>>) {
        self.attempts.set_executor(executor);
    }

    /// Drops every block.
    pub fn clear(&mut self) {
        self.store.release(|_| true);
    }

    /// Fills `frame` with the packets of stream number `index`, and with those that it repairs.
    pub fn decode(&mut self, header: &Header, index: usize, format: &Format, frame: &mut Frame) {
        let user = header.layout.streams[index].user;
        self.store.release(|held| held.user == user && held.sequence == header.sequence);
        for repair in &header.repairs[index] {
            let sequence = header.sequence.wrapping_sub(repair.age as u16);
            for block in repair.blocks.iter() {
                self.repair((user, sequence, block), (repair.start, repair.bits), frame);
            }
        }
        let (code, bits) = header.block_code(index, format);
        for block in 0..header.packets[index] {
            let mut soft = self.store.spare.pop().unwrap_or_else(|| Vec::with_capacity(MAX_BUFFER_BITS));
            soft.clear();
            soft.resize(code.buffer_bits(), 0);
            self.attempt(
                Held { user, sequence: header.sequence, block, code, repairs: 0, soft },
                (0, bits),
                frame,
            );
        }
        self.settle_all(frame);
    }

    fn repair(&mut self, name: Name, span: (usize, usize), frame: &mut Frame) {
        // A header may name a block twice, and the second repair builds on the first.
        if self.store.held.iter().any(|held| held.name() == name && held.soft.is_empty()) {
            self.settle_all(frame);
        }
        let Some(held) = self.store.held.iter_mut().find(|held| held.name() == name) else {
            return self.interleaver.skip(span.1);
        };
        let block = Held { repairs: held.repairs + 1, soft: std::mem::take(&mut held.soft), ..*held };
        self.attempt(block, span, frame);
    }

    /// Adds the next soft bits to a block, and has it decoded.
    fn attempt(&mut self, mut block: Held, span: (usize, usize), frame: &mut Frame) {
        self.interleaver.take(block.code, span, &mut block.soft);
        let mut attempt = self.attempts.spare_or(Attempt::default);
        attempt.block = Some(block);
        self.attempts.push(attempt);
        while let Some(attempt) = self.attempts.pop_ready() {
            self.store.settle(attempt, frame);
        }
    }

    fn settle_all(&mut self, frame: &mut Frame) {
        while let Some(attempt) = self.attempts.pop() {
            self.store.settle(attempt, frame);
        }
    }

    /// Drops the blocks that a frame after number `sequence` could not name, and lists the others.
    pub fn list(&mut self, sequence: u16, failed: &mut FailedBlocks) {
        self.store.release(|held| usize::from(sequence.wrapping_sub(held.sequence)) >= MAX_REPAIR_AGE);
        failed.clear();
        for held in self.store.held.iter().rev() {
            if failed.last().is_none_or(|(sequence, _)| *sequence != held.sequence)
                && failed.try_push((held.sequence, BlockSet::default())).is_err()
            {
                break;
            }
            failed.last_mut().into_iter().for_each(|(_, blocks)| blocks.insert(held.block));
        }
    }
}

impl Store {
    /// Gives the frame what came of an attempt, and holds the block if a repair may yet save it.
    fn settle(&mut self, attempt: &mut Attempt, frame: &mut Frame) {
        let Some(block) = attempt.block.take() else { return };
        if block.repairs == 0 {
            frame.payload.extend_from_slice(&attempt.message);
            frame.packet_holds.push(attempt.crc_holds);
            return if attempt.crc_holds { self.spare.push(block.soft) } else { self.hold(block) };
        }
        let Some(place) = self.held.iter().position(|held| held.name() == block.name()) else { return };
        if attempt.crc_holds {
            let bytes = frame.repaired_bytes.len()..frame.repaired_bytes.len() + attempt.message.len();
            frame.repaired_bytes.extend_from_slice(&attempt.message);
            frame.repaired.push(Repaired { sequence: block.sequence, packet: block.block, bytes });
        } else if block.repairs < MAX_REPAIRS {
            self.held[place] = block;
            return;
        }
        self.held.remove(place);
        self.spare.push(block.soft);
    }

    fn hold(&mut self, held: Held) {
        if self.held.len() == MAX_HELD_BLOCKS {
            self.spare.extend(self.held.pop_front().map(|oldest| oldest.soft));
        }
        self.held.push_back(held);
    }

    fn release(&mut self, is_done: impl Fn(&Held) -> bool) {
        self.held.retain_mut(|held| {
            self.spare.extend(is_done(held).then(|| std::mem::take(&mut held.soft)));
            !is_done(held)
        });
    }
}

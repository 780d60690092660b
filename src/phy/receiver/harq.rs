//! Decodes a stream's LDPC blocks, and keeps the soft bits of those that fail until repairs come.

use super::frame::{Frame, Repaired};
use crate::fec::{crc32_holds, ldpc};
use crate::phy::{BlockSet, FailedBlocks, Format, Header, MAX_REPAIR_AGE, MAX_REPAIRS};
use std::collections::VecDeque;

/// Most blocks held at once. Each takes up to 25 kB, and the oldest makes way.
const MAX_HELD_BLOCKS: usize = 320;

/// The circular buffer of the longest block.
const MAX_BUFFER_BITS: usize = 66 * 384;

#[derive(Clone)]
struct Held {
    user: usize,
    sequence: u16,
    block: usize,
    code: ldpc::Code,
    repairs: usize,
    /// Its circular buffer.
    soft: Vec<i8>,
}

#[derive(Clone, Default)]
pub(super) struct Harq {
    /// Has the soft bits of the frame's stream.
    pub interleaver: ldpc::Interleaver,
    decoder: ldpc::Decoder,
    /// In the order in which they were first sent.
    held: VecDeque<Held>,
    spare: Vec<Vec<i8>>,
    message: Vec<u8>,
}

impl Harq {
    /// Fills `frame` with the packets of stream number `index`, and with those that it repairs.
    pub fn decode(&mut self, header: &Header, index: usize, format: &Format, frame: &mut Frame) {
        let user = header.layout.streams[index].user;
        self.release(|held| held.user == user && held.sequence == header.sequence);
        for repair in &header.repairs[index] {
            let sequence = header.sequence.wrapping_sub(repair.age as u16);
            for block in repair.blocks.iter() {
                self.repair((user, sequence, block), (repair.start, repair.bits), frame);
            }
        }
        let (code, bits) = header.block_code(index, format);
        for block in 0..header.packets[index] {
            let mut soft = self.spare.pop().unwrap_or_else(|| Vec::with_capacity(MAX_BUFFER_BITS));
            soft.clear();
            soft.resize(code.buffer_bits(), 0);
            let mut held = Held { user, sequence: header.sequence, block, code, repairs: 0, soft };
            let holds = self.combine(&mut held, (0, bits));
            frame.payload.extend_from_slice(&self.message);
            frame.packet_holds.push(holds);
            if holds {
                self.spare.push(held.soft);
            } else {
                self.hold(held);
            }
        }
    }

    fn repair(&mut self, name: (usize, u16, usize), span: (usize, usize), frame: &mut Frame) {
        let place = self.held.iter().position(|held| (held.user, held.sequence, held.block) == name);
        let Some((place, mut held)) = place.and_then(|place| Some((place, self.held.remove(place)?))) else {
            return self.interleaver.skip(span.1);
        };
        held.repairs += 1;
        if self.combine(&mut held, span) {
            let bytes = frame.repaired_bytes.len()..frame.repaired_bytes.len() + self.message.len();
            frame.repaired_bytes.extend_from_slice(&self.message);
            frame.repaired.push(Repaired { sequence: held.sequence, packet: held.block, bytes });
        } else if held.repairs < MAX_REPAIRS {
            return self.held.insert(place, held);
        }
        self.spare.push(held.soft);
    }

    /// Adds the next soft bits to a block, decodes it into `message`, and says whether its CRC holds.
    fn combine(&mut self, held: &mut Held, span: (usize, usize)) -> bool {
        self.message.resize(held.code.message_bits() / 8, 0);
        self.interleaver.take(held.code, span, &mut held.soft, &mut self.decoder, &mut self.message);
        Format::data_scrambler(held.sequence, held.user).apply(&mut self.message);
        crc32_holds(&self.message)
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

    /// Drops the blocks that a frame after number `sequence` could not name, and lists the others.
    pub fn list(&mut self, sequence: u16, failed: &mut FailedBlocks) {
        self.release(|held| usize::from(sequence.wrapping_sub(held.sequence)) >= MAX_REPAIR_AGE);
        failed.clear();
        for held in self.held.iter().rev() {
            if failed.last().is_none_or(|(sequence, _)| *sequence != held.sequence)
                && failed.try_push((held.sequence, BlockSet::default())).is_err()
            {
                break;
            }
            failed.last_mut().into_iter().for_each(|(_, blocks)| blocks.insert(held.block));
        }
    }
}

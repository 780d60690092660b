//! HARQ on the air: more coded bits for blocks of an earlier frame that failed to decode.

use crate::phy::{BitReader, BitWriter};
use arrayvec::ArrayVec;

/// Times that a block is repaired before both ends give it up, and leave its bytes to ARQ.
pub(crate) const MAX_REPAIRS: usize = 3;
/// The age, in frames, at which a block can no longer be named.
pub(crate) const MAX_REPAIR_AGE: usize = 255;

/// Those of one stream in one frame.
pub(crate) type Repairs = ArrayVec<Repair, 3>;

/// The blocks that a user holds for repair, by the sequence number of their frame, the latest first.
pub(crate) type FailedBlocks = ArrayVec<(u16, BlockSet), 15>;

/// Some of the blocks of one stream in one frame.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct BlockSet([u64; 4]);

impl BlockSet {
    pub fn insert(&mut self, block: usize) {
        self.0[block / 64] |= 1 << (block % 64);
    }

    pub fn len(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    pub fn iter(self) -> impl DoubleEndedIterator<Item = usize> {
        (0..256).filter(move |block| self.contains(*block))
    }

    fn contains(&self, block: usize) -> bool {
        self.0[block / 64] >> (block % 64) & 1 == 1
    }

    /// Writes the last block's number, and a flag for each before it. The set must not be empty.
    pub fn write(&self, bits: &mut BitWriter) {
        let last = self.iter().next_back().unwrap_or(0);
        bits.put(last, 8);
        (0..last).for_each(|block| bits.put(self.contains(block).into(), 1));
    }

    pub fn read(bits: &mut BitReader) -> Option<Self> {
        let (mut set, last) = (Self::default(), bits.take(8)?);
        for block in 0..=last {
            if block == last || bits.take_flag()? {
                set.insert(block);
            }
        }
        Some(set)
    }
}

impl FromIterator<usize> for BlockSet {
    fn from_iter<I: IntoIterator<Item = usize>>(blocks: I) -> Self {
        let mut set = Self::default();
        blocks.into_iter().for_each(|block| set.insert(block));
        set
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Repair {
    /// How many frames ago the blocks were first sent.
    pub age: usize,
    pub blocks: BlockSet,
    /// Each block gets `bits` bits of its circular buffer, from `start` on.
    pub start: usize,
    pub bits: usize,
}

impl Repair {
    pub const MAX_BITS: usize = (1 << 15) - 1;

    pub fn total_bits(&self) -> usize {
        self.blocks.len() * self.bits
    }

    pub(super) fn write(&self, bits: &mut BitWriter) {
        bits.put_all([(self.age, 8), (self.start, 15), (self.bits, 15)]);
        self.blocks.write(bits);
    }

    pub(super) fn read(bits: &mut BitReader) -> Option<Self> {
        Some(Self {
            age: bits.take(8)?,
            start: bits.take(15)?,
            bits: bits.take(15)?,
            blocks: BlockSet::read(bits)?,
        })
    }
}

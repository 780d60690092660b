//! What a user sends in a slot: a frame of version 2 from one antenna, under LDPC.
//!
//! Each block starts with two bytes that say which piece of the feedback it holds. The rest of the
//! block, if there is room, is a packet of the user's byte stream.

use crate::dsp::Qam;
use crate::fec::{CRC_BYTES, Code, CodeRate};
use crate::link::job::{MAX_BLOCK_BYTES, MAX_LOW_RATE_BLOCK_BYTES};
use crate::link::retransmission::packet::LABEL_BYTES;
use crate::phy::{
    BitReader, BitWriter, Format, Frame, GRANT_RATE_STEPS, Grant, Header, MAX_PACKETS, Version,
};
use crate::precoding::{Layout, SUBBANDS, subband_carriers};

const PREFIX_BYTES: usize = 2;
const BLOCK_OVERHEAD_BYTES: usize = PREFIX_BYTES + CRC_BYTES;
/// One stream with one constellation, and the CRC.
const SCHEDULE_BYTES: usize = 8;
/// The feedback can lie in this many blocks.
const MAX_PIECES: usize = 16;

/// The size of a burst at the rate of a grant.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sizer<'a> {
    pub grant: &'a Grant,
    pub format: &'a Format,
}

impl Sizer<'_> {
    /// The bits of message in `GRANT_RATE_STEPS` symbols.
    fn bits_per_steps(self) -> usize {
        self.format.data.len() * self.grant.qam.bits() * self.grant.rate_steps
    }

    fn longest_block_bytes(self) -> usize {
        if 3 * self.grant.rate_steps < GRANT_RATE_STEPS { MAX_LOW_RATE_BLOCK_BYTES } else { MAX_BLOCK_BYTES }
    }

    /// The data symbols that hold this much feedback, and this much of the stream.
    pub fn data_symbols(self, feedback_bytes: usize, stream_bytes: usize) -> usize {
        // A byte more in each block, since they are all of one size.
        let overhead = BLOCK_OVERHEAD_BYTES + 1 + if stream_bytes > 0 { LABEL_BYTES } else { 0 };
        let bytes = feedback_bytes + stream_bytes;
        let bytes = bytes + overhead * bytes.div_ceil(self.longest_block_bytes() - overhead);
        (8 * bytes * GRANT_RATE_STEPS).div_ceil(self.bits_per_steps())
    }

    pub fn header(self, sequence: u16, data_symbols: usize) -> Header {
        let Grant { user, qam, .. } = *self.grant;
        let mut header = Header {
            version: Version::Two,
            fec: Code::Ldpc,
            is_uplink: true,
            takes_early_reports: true,
            sequence,
            tx_antennas: 1,
            data_symbols,
            layout: Layout::single(qam, CodeRate::Half),
            // The convolutional code of the schedule needs a few decibels more than the data's.
            schedule: Some((Qam::ALL[(qam as usize).saturating_sub(1).min(2)], SCHEDULE_BYTES)),
            unfolded: [!0; SUBBANDS],
            ..Header::default()
        };
        let bytes = data_symbols * self.bits_per_steps() / GRANT_RATE_STEPS / 8;
        let blocks = bytes.div_ceil(self.longest_block_bytes()).clamp(1, MAX_PACKETS);
        header.layout.streams[0].user = user;
        (header.packets[0], header.block_bytes[0]) =
            (blocks, (bytes / blocks).min(self.longest_block_bytes()));
        header
    }

    /// The length of the longest burst that the grant allows.
    pub fn samples(self) -> i64 {
        self.header(0, self.grant.data_symbols).frame_samples(self.format) as i64
    }
}

/// The bytes of feedback that a burst can hold, and the bytes of feedback and stream together.
pub(super) fn room(header: &Header) -> (usize, usize) {
    let (blocks, each) = (header.packets[0], header.block_bytes[0].saturating_sub(BLOCK_OVERHEAD_BYTES));
    (blocks.min(MAX_PIECES) * each, blocks * each.saturating_sub(LABEL_BYTES))
}

/// Fills a burst's blocks with the feedback, and has `fill` make a packet of each rest.
pub(super) fn pack(
    header: &Header,
    mut feedback: &[u8],
    blocks: &mut Vec<u8>,
    mut fill: impl FnMut(&mut [u8]),
) {
    blocks.clear();
    blocks.resize(header.packets[0] * header.block_bytes[0], 0);
    for (index, block) in blocks.chunks_mut(header.block_bytes[0]).enumerate() {
        let (prefix, body) = block[..header.block_bytes[0] - CRC_BYTES].split_at_mut(PREFIX_BYTES);
        let piece;
        (piece, feedback) = feedback.split_at(feedback.len().min(body.len()));
        let word = piece.len() | (index % MAX_PIECES) << 11 | usize::from(feedback.is_empty()) << 15;
        prefix.copy_from_slice(&(word as u16).to_le_bytes());
        let (front, rest) = body.split_at_mut(piece.len());
        front.copy_from_slice(piece);
        if rest.len() > LABEL_BYTES {
            fill(rest);
        }
    }
}

/// Gathers the feedback from those blocks that passed their CRC, and hands over each packet.
/// Returns whether the feedback is whole.
pub(super) fn unpack<'a>(
    blocks: impl Iterator<Item = &'a [u8]>,
    feedback: &mut Vec<u8>,
    mut take: impl FnMut(&[u8]),
) -> bool {
    let (mut pieces, mut is_whole) = (0, false);
    feedback.clear();
    for (&prefix, body) in blocks.filter_map(<[u8]>::split_first_chunk) {
        let word = usize::from(u16::from_le_bytes(prefix));
        let Some((piece, packet)) = body.split_at_checked(word & 0x7FF) else { continue };
        if !piece.is_empty() && !is_whole && word >> 11 & 0xF == pieces {
            feedback.extend_from_slice(piece);
            (pieces, is_whole) = (pieces + 1, word >> 15 == 1);
        }
        take(packet);
    }
    is_whole
}

/// The start of the feedback: what the user needs of its next slots.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Status {
    /// From hearing a grant until it can be on the air.
    pub lead_symbols: usize,
    /// What is left of its stream after this burst.
    pub backlog_bytes: usize,
    pub wants_receipt: bool,
    /// The sizes of its latest acknowledgement and report, and whether each follows.
    pub messages: [(usize, bool); 2],
}

impl Status {
    pub const BYTES: usize = 8;

    pub fn write(&self, bytes: &mut Vec<u8>) {
        let bits = &mut BitWriter::new(bytes);
        bits.put_all([self.lead_symbols, self.backlog_bytes].map(|count| (count.min(0xFFFF), 16)));
        bits.put(self.wants_receipt.into(), 1);
        self.messages.iter().for_each(|&(size, follows)| bits.put_all([(size, 14), (follows.into(), 1)]));
    }

    /// Also gives the two messages, which are empty if they do not follow.
    pub fn read(feedback: &[u8]) -> Option<(Self, [&[u8]; 2])> {
        let (bits, rest) = (&mut BitReader::new(feedback), feedback.get(Self::BYTES..)?);
        let status = Self {
            lead_symbols: bits.take(16)?,
            backlog_bytes: bits.take(16)?,
            wants_receipt: bits.take_flag()?,
            messages: [(bits.take(14)?, bits.take_flag()?), (bits.take(14)?, bits.take_flag()?)],
        };
        let [first, second] = status.messages.map(|(size, follows)| if follows { size } else { 0 });
        (first + second == rest.len()).then(|| (status, rest.split_at(first).into()))
    }
}

/// What the base station's receiver says of a burst.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Arrival {
    pub user: usize,
    /// That of the frame which granted its slot.
    pub sequence: u16,
    pub start_sample: i64,
    pub blocks: usize,
    /// Of each block, without its CRC.
    pub block_bytes: usize,
    /// In each subband, with all antennas combined.
    pub snrs: [f32; SUBBANDS],
}

impl Arrival {
    /// Also replaces `bytes` with the blocks that passed their CRC.
    pub fn of(frame: &Frame, bytes: &mut Vec<u8>) -> Option<Self> {
        let header = frame.header.as_ref().filter(|header| header.is_uplink && frame.repaired.is_empty())?;
        bytes.clear();
        frame.packets().for_each(|block| bytes.extend_from_slice(block));
        let snr = |carrier| {
            let paths = frame.noise_variance.iter().enumerate();
            paths.map(|(rx, noise)| frame.channel.get(rx, 0, carrier).norm_sqr() / noise).sum::<f32>()
        };
        Some(Self {
            user: frame.user()?,
            sequence: header.sequence,
            start_sample: frame.start_sample,
            blocks: frame.packet_holds.len(),
            block_bytes: frame.packet_bytes().checked_sub(CRC_BYTES).filter(|&bytes| bytes > 0)?,
            snrs: std::array::from_fn(|subband| {
                let carriers = subband_carriers(subband, frame.channel.carriers());
                carriers.clone().map(snr).sum::<f32>() / carriers.len().max(1) as f32
            }),
        })
    }
}

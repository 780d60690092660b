//! Our header: all that a receiver needs to decode the frame. [`super::v1`] and [`super::v2`] put it in bits.

use super::grant::Grant;
use super::repair::Repairs;
use super::{v1, v2};
use crate::dsp::{MAX_LAYERS, MAX_USERS, Qam};
use crate::fec::{CRC_BYTES, Code, TAIL_BITS, crc16, ldpc};
use crate::phy::wifi::SIGNAL_BITS;
use crate::phy::{BitReader, Format, max_data_symbols, single_carrier};
use crate::precoding::levels::Levels;
use crate::precoding::pulse::Taps;
use crate::precoding::{LayerSet, Layout, SUBBANDS, Stream};
use arrayvec::ArrayVec;

/// The sizes that a header comes in, CRC included: 5, 7 or 9 symbols of 802.11a.
pub(crate) const CLASS_BYTES: [usize; 3] = [14, 20, 26];

/// Most packets of one stream in a frame.
pub(crate) const MAX_PACKETS: usize = 255;
/// Most rounds of sounding, and of training.
pub(crate) const MAX_ROUNDS: usize = 7;
/// The sounding comes after a multiple of this many data symbols, which every block code divides.
pub(crate) const SOUNDING_STEP: usize = 8;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Version {
    /// One header, for up to four users and layers under the convolutional code.
    #[default]
    One = 1,
    /// A header for all, and then a schedule for those who have data.
    Two = 2,
}

/// Why bytes are no header.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Refusal {
    /// They are damaged, or describe no possible frame.
    Invalid,
    /// They are whole, but of this later version.
    Version(usize),
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Header {
    pub version: Version,
    pub sequence: u16,
    /// How many frames ago the oldest report behind the precoder was measured; 0 for none.
    pub report_age: u8,
    /// Whether the payload is the known test pattern.
    pub is_pattern: bool,
    /// Whether the sender takes a report ahead of the acknowledgement. The first release does not.
    pub takes_early_reports: bool,
    /// Whether a user sent it.
    pub is_uplink: bool,
    pub tx_antennas: usize,
    /// A round is a symbol per antenna. With one antenna and none, the long training serves.
    pub sounding_rounds: usize,
    /// The data symbols that precede the sounding. With none, it precedes the training too.
    pub sounding_after: usize,
    /// A round is a symbol per layer. With none, each layer has its own antenna.
    pub training_rounds: usize,
    pub data_symbols: usize,
    pub fec: Code,
    /// The constellation and the size of the schedule, if there is one.
    pub schedule: Option<(Qam, usize)>,
    /// In version 2, its streams and all that follows are in the schedule.
    pub layout: Layout,
    /// How many equal packets each stream holds.
    pub packets: [usize; MAX_USERS],
    /// Under LDPC a packet is a code block, of this size with its CRC.
    pub block_bytes: [usize; MAX_USERS],
    /// What each stream sends, ahead of its packets, for blocks that failed before.
    pub repairs: [Repairs; MAX_USERS],
    /// The layers that are not folded, in each subband.
    pub unfolded: [LayerSet; SUBBANDS],
    /// For each layer, the gain that it is designed to have where it is folded.
    pub levels: Option<[Levels; MAX_LAYERS]>,
    /// The feedback filter of single-carrier THP.
    pub feedback_taps: Taps,
    pub grants: ArrayVec<Grant, MAX_USERS>,
}

impl Header {
    pub fn sounding_symbols(&self) -> usize {
        self.sounding_rounds * self.tx_antennas
    }

    pub fn training_symbols(&self) -> usize {
        self.training_rounds * self.layout.layers
    }

    pub fn preface_symbols(&self) -> usize {
        if self.data_symbols > 0 { self.layout.preface_slots() } else { 0 }
    }

    /// The symbols that follow the header and the schedule.
    pub fn body_symbols(&self) -> usize {
        self.sounding_symbols() + self.training_symbols() + self.preface_symbols() + self.data_symbols
    }

    pub fn schedule_symbols(&self, format: &Format) -> usize {
        self.schedule.map_or(0, |(qam, bytes)| format.control_symbols(8 * bytes).div_ceil(qam.bits()))
    }

    /// The symbols of SIGNAL, header and schedule.
    pub fn control_symbols(&self, format: &Format) -> usize {
        format.control_symbols(SIGNAL_BITS)
            + format.control_symbols(8 * CLASS_BYTES[self.class()])
            + self.schedule_symbols(format)
    }

    /// The length of the whole frame.
    pub fn frame_samples(&self, format: &Format) -> usize {
        format.frame_samples(self.control_symbols(format) + self.body_symbols())
    }

    /// The time from the start of the frame to the middle of what a report is measured on.
    pub fn sounding_sample(&self, format: &Format) -> usize {
        let before = match self.sounding_after {
            _ if self.sounding_rounds == 0 => return format.frame_samples(0),
            0 => 0,
            data => self.training_symbols() + self.preface_symbols() + data,
        };
        format.frame_samples(self.control_symbols(format) + before + self.sounding_symbols() / 2)
    }

    /// The bytes that a stream has for packets.
    pub fn capacity_bytes(&self, stream: usize, format: &Format) -> usize {
        if self.fec == Code::Ldpc {
            return self.packets[stream] * self.block_bytes[stream];
        }
        let shape = self.layout.shape(&self.layout.streams[stream], format.data.len());
        (self.layout.symbols_in(self.data_symbols) * shape.data_bits()).saturating_sub(TAIL_BITS) / 8
    }

    /// The size of each of a stream's packets, CRC included.
    pub fn packet_bytes(&self, stream: usize, format: &Format) -> usize {
        self.capacity_bytes(stream, format) / self.packets[stream].max(1)
    }

    /// Under LDPC, the coded bits that a stream's repairs leave for its new blocks.
    pub fn fresh_bits(&self, stream: usize, format: &Format) -> usize {
        let symbol_bits = self.layout.symbol_bits(&self.layout.streams[stream], format.data.len());
        let repair_bits = self.repairs[stream].iter().map(|repair| repair.total_bits()).sum();
        (self.layout.symbols_in(self.data_symbols) * symbol_bits).saturating_sub(repair_bits)
    }

    /// The code of a stream's new blocks, and the bits that are sent of each.
    pub fn block_code(&self, stream: usize, format: &Format) -> (ldpc::Code, usize) {
        let bits = self.fresh_bits(stream, format) / self.packets[stream];
        (ldpc::Code::new(8 * self.block_bytes[stream], bits), bits)
    }

    /// How many axes of `feedback_taps` are sent.
    pub(super) fn listed_axes(&self) -> usize {
        let scheme = self.layout.scheme;
        if scheme.folds && scheme.is_single_carrier() { self.feedback_taps.0.len() } else { 0 }
    }

    /// The smallest size class that holds this header.
    pub fn class(&self) -> usize {
        if self.version == Version::One { v1::class(self) } else { 0 }
    }

    /// Replaces `bytes` with the header.
    pub fn write(&self, bytes: &mut Vec<u8>) {
        bytes.clear();
        match self.version {
            Version::One => v1::write(self, bytes),
            Version::Two => v2::write(self, bytes),
        }
        bytes.resize(CLASS_BYTES[self.class()] - 2, 0);
        bytes.extend(crc16(bytes).to_le_bytes());
    }

    /// Replaces `bytes` with the schedule.
    pub fn write_schedule(&self, bytes: &mut Vec<u8>) {
        bytes.clear();
        v2::write_schedule(self, bytes);
        bytes.extend(crc16(bytes).to_le_bytes());
    }

    pub fn read(bytes: &[u8], format: &Format) -> Result<Self, Refusal> {
        let mut bits = checked(bytes).ok_or(Refusal::Invalid)?;
        let header = match bits.take(4) {
            Some(1) => v1::read(&mut bits),
            Some(2) => v2::read(&mut bits),
            Some(later @ 3..) => return Err(Refusal::Version(later)),
            _ => None,
        };
        header.filter(|header| header.is_possible(format)).ok_or(Refusal::Invalid)
    }

    /// Adds the schedule. If that is damaged or impossible, the header is left with no streams.
    pub fn read_schedule(&mut self, bytes: &[u8], format: &Format) {
        let is_read = checked(bytes).and_then(|mut bits| v2::read_schedule(self, &mut bits)).is_some();
        if !is_read || !self.is_possible(format) {
            self.layout.streams.clear();
            self.grants.clear();
        }
    }

    fn is_possible(&self, format: &Format) -> bool {
        let layout = &self.layout;
        let stream_fits = |(index, stream): (usize, &Stream)| {
            stream.group < layout.groups
                && stream.first_layer + stream.qams.len() <= layout.rows()
                && (stream.loading.is_empty() || self.can_load())
                && (!layout.scheme.searches() || stream.qams[0] <= Qam::Qam256)
                && self.packets[index] > 0
                && self.packet_bytes(index, format) > CRC_BYTES
                && (self.fec == Code::Conv || self.blocks_fit(index, format))
        };
        let has_training = self.training_rounds > 0 && !layout.scheme.is_single_carrier();
        layout.layers <= self.tx_antennas
            && !layout.scheme.is_sweep_only()
            && (!layout.scheme.is_single_carrier() || single_carrier::is_possible(self, format))
            && layout.code.is_none_or(|code| code.fits(layout.layers))
            && (self.sounding_rounds > 0 || self.tx_antennas == 1)
            && (self.training_rounds > 0 || layout.layers == self.tx_antennas || layout.streams.is_empty())
            && (self.sounding_after == 0 || has_training && self.sounding_rounds > 0)
            && (self.sounding_after..=max_data_symbols(&format.numerology)).contains(&self.data_symbols)
            && self.data_symbols.is_multiple_of(layout.block_slots())
            && layout.streams.iter().enumerate().all(stream_fits)
            && self.grants.iter().all(|grant| grant.data_symbols <= max_data_symbols(&format.numerology))
    }

    /// Whether subbands may differ in their constellation.
    fn can_load(&self) -> bool {
        self.fec == Code::Ldpc && self.layout.can_load()
    }

    /// A block must have more coded bits than message, so air time bounds the work of decoding.
    fn blocks_fit(&self, stream: usize, format: &Format) -> bool {
        let message_bits = 8 * self.block_bytes[stream];
        (ldpc::Code::MIN_MESSAGE_BITS..=ldpc::Code::MAX_MESSAGE_BITS).contains(&message_bits)
            && self.fresh_bits(stream, format) / self.packets[stream] > message_bits
    }
}

/// The fields of `bytes`, if they end in their CRC.
fn checked(bytes: &[u8]) -> Option<BitReader<'_>> {
    let (fields, crc) = bytes.split_last_chunk()?;
    (crc16(fields).to_le_bytes() == *crc).then(|| BitReader::new(fields))
}

//! Our header: all that a receiver needs to decode the frame, under a CRC-16.

use crate::dsp::{MAX_USERS, Qam};
use crate::fec::{CRC_BYTES, CodeRate, TAIL_BITS, crc16};
use crate::phy::wifi::SIGNAL_BITS;
use crate::phy::{BitReader, BitWriter, Format, max_data_symbols, single_carrier};
use crate::precoding::pulse::{TAP_BITS, Taps};
use crate::precoding::{BlockCode, Layout, SUBBANDS, Scheme, Stream};

const VERSION: usize = 1;

/// The sizes that a header comes in, CRC included: 5, 7 or 9 symbols of 802.11a.
pub(crate) const CLASS_BYTES: [usize; 3] = [14, 20, 26];

/// Most packets of one stream in a frame.
pub(crate) const MAX_PACKETS: usize = 255;
/// Most rounds of sounding, and of training.
pub(crate) const MAX_ROUNDS: usize = 7;

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Header {
    pub sequence: u16,
    /// How many frames ago the oldest report behind the precoder was measured; 0 for none.
    pub report_age: u8,
    /// Whether the payload is the known test pattern.
    pub is_pattern: bool,
    pub tx_antennas: usize,
    /// A round is a symbol per antenna. With one antenna and none, the long training serves.
    pub sounding_rounds: usize,
    /// A round is a symbol per layer. With none, each layer has its own antenna.
    pub training_rounds: usize,
    pub data_symbols: usize,
    pub layout: Layout,
    /// How many equal packets each stream holds.
    pub packets: [usize; MAX_USERS],
    /// The layer that is not folded, in each subband.
    pub first_layers: [u8; SUBBANDS],
    /// The feedback filter of single-carrier THP.
    pub feedback_taps: Taps,
}

impl Header {
    pub fn sounding_symbols(&self) -> usize {
        self.sounding_rounds * self.tx_antennas
    }

    pub fn training_symbols(&self) -> usize {
        self.training_rounds * self.layout.layers
    }

    /// The symbols that follow the header.
    pub(crate) fn body_symbols(&self) -> usize {
        self.sounding_symbols() + self.training_symbols() + self.layout.preface_slots() + self.data_symbols
    }

    /// The length of the whole frame.
    pub fn frame_samples(&self, format: &Format) -> usize {
        let control = [SIGNAL_BITS, 8 * CLASS_BYTES[self.class()]].map(|bits| format.control_symbols(bits));
        format.frame_samples(control[0] + control[1] + self.body_symbols())
    }

    /// The bytes that a stream has for packets.
    pub fn capacity_bytes(&self, stream: usize, format: &Format) -> usize {
        let shape = self.layout.shape(&self.layout.streams[stream], format.data.len());
        (self.layout.symbols_in(self.data_symbols) * shape.data_bits()).saturating_sub(TAIL_BITS) / 8
    }

    /// The size of each of a stream's packets, CRC included.
    pub fn packet_bytes(&self, stream: usize, format: &Format) -> usize {
        self.capacity_bytes(stream, format) / self.packets[stream].max(1)
    }

    fn lists_first_layers(&self) -> bool {
        self.layout.scheme.folds && self.layout.layers > 1
    }

    /// How many axes of `feedback_taps` are sent.
    fn listed_axes(&self) -> usize {
        let scheme = self.layout.scheme;
        if scheme.folds && scheme.is_single_carrier() { self.feedback_taps.0.len() } else { 0 }
    }

    /// The smallest size class that holds this header.
    pub(crate) fn class(&self) -> usize {
        let streams: usize = self.layout.streams.iter().map(|stream| 18 + 3 * stream.qams.len()).sum();
        let bits = 65
            + streams
            + TAP_BITS * self.listed_axes()
            + if self.lists_first_layers() { 2 * SUBBANDS } else { 0 }
            + 16;
        CLASS_BYTES.iter().position(|bytes| bits <= 8 * bytes).unwrap_or(CLASS_BYTES.len() - 1)
    }

    /// Replaces `bytes` with the header.
    pub fn write(&self, bytes: &mut Vec<u8>) {
        bytes.clear();
        let (layout, mut bits) = (&self.layout, BitWriter::new(bytes));
        for (value, width) in [
            (VERSION, 4),
            (layout.scheme.id.into(), 6),
            (self.sequence.into(), 16),
            (self.report_age.into(), 8),
            (self.is_pattern.into(), 1),
            (self.tx_antennas - 1, 3),
            (self.sounding_rounds, 3),
            (self.training_rounds, 3),
            (self.data_symbols, 12),
            (layout.layers - 1, 2),
            (layout.code.map_or(0, |code| code as usize + 1), 2),
            (layout.groups - 1, 2),
            (layout.streams.len(), 3),
        ] {
            bits.put(value, width);
        }
        for (stream, packets) in layout.streams.iter().zip(self.packets) {
            for value in [
                stream.user,
                stream.group,
                stream.first_layer,
                stream.code_rate as usize,
                stream.qams.len() - 1,
            ] {
                bits.put(value, 2);
            }
            bits.put(packets, 8);
            stream.qams.iter().for_each(|&qam| bits.put(qam as usize, 3));
        }
        if self.lists_first_layers() {
            self.first_layers.iter().for_each(|&layer| bits.put(layer.into(), 2));
        }
        self.feedback_taps.0[..self.listed_axes()].iter().for_each(|&axis| bits.put(axis.into(), TAP_BITS));
        bytes.resize(CLASS_BYTES[self.class()] - 2, 0);
        bytes.extend(crc16(bytes).to_le_bytes());
    }

    /// Reads a header, unless it is damaged, of another version, or describes no possible frame.
    pub fn read(bytes: &[u8], format: &Format) -> Option<Self> {
        let (fields, crc) = bytes.split_last_chunk()?;
        let mut bits = BitReader::new(fields);
        if crc16(fields).to_le_bytes() != *crc || bits.take(4)? != VERSION {
            return None;
        }
        let scheme = Scheme::with_id(bits.take(6)? as u8)?;
        let mut header = Self {
            sequence: bits.take(16)? as u16,
            report_age: bits.take(8)? as u8,
            is_pattern: bits.take(1)? == 1,
            tx_antennas: bits.take(3)? + 1,
            sounding_rounds: bits.take(3)?,
            training_rounds: bits.take(3)?,
            data_symbols: bits.take(12)?,
            layout: Layout {
                scheme,
                layers: bits.take(2)? + 1,
                code: bits.take(2)?.checked_sub(1).map(|index| BlockCode::ALL[index]),
                groups: bits.take(2)? + 1,
                ..Layout::default()
            },
            ..Self::default()
        };
        for index in 0..bits.take(3)? {
            let (user, group, first_layer) = (bits.take(2)?, bits.take(2)?, bits.take(2)?);
            let (code_rate, layers) = (CodeRate::ALL[bits.take(2)?], bits.take(2)? + 1);
            *header.packets.get_mut(index)? = bits.take(8)?;
            let qams = (0..layers).map(|_| Qam::ALL.get(bits.take(3)?).copied()).collect::<Option<_>>()?;
            header.layout.streams.push(Stream { user, group, first_layer, qams, code_rate });
        }
        for subband in 0..if header.lists_first_layers() { SUBBANDS } else { 0 } {
            header.first_layers[subband] = bits.take(2)? as u8;
        }
        for axis in 0..header.listed_axes() {
            header.feedback_taps.0[axis] = bits.take(TAP_BITS)? as u8;
        }
        header.is_possible(format).then_some(header)
    }

    fn is_possible(&self, format: &Format) -> bool {
        let layout = &self.layout;
        let stream_fits = |(index, stream): (usize, &Stream)| {
            stream.group < layout.groups
                && stream.first_layer + stream.qams.len() <= layout.rows()
                && self.packets[index] > 0
                && self.packet_bytes(index, format) > CRC_BYTES
        };
        layout.layers <= self.tx_antennas
            && !layout.scheme.is_sweep_only()
            && (!layout.scheme.is_single_carrier() || single_carrier::is_possible(self, format))
            && layout.code.is_none_or(|code| code.fits(layout.layers))
            && (self.sounding_rounds > 0 || self.tx_antennas == 1)
            && (self.training_rounds > 0 || layout.layers == self.tx_antennas || layout.streams.is_empty())
            && self.data_symbols <= max_data_symbols(&format.numerology)
            && self.data_symbols.is_multiple_of(layout.block_slots())
            && layout.streams.iter().enumerate().all(stream_fits)
    }
}

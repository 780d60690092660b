//! A frame on its way to the modulator, and how its fields are sized.

use super::retransmission::packet::LABEL_BYTES;
use crate::dsp::MAX_USERS;
use crate::fec::CRC_BYTES;
use crate::phy::{Format, Header, MAX_PACKETS, MAX_ROUNDS, single_carrier};
use crate::precoding::{BlockCode, Precoder, Reception, SUBBANDS};

const OVERHEAD_BYTES: usize = LABEL_BYTES + CRC_BYTES;

#[derive(Debug, Default)]
pub(crate) struct Job {
    pub start: i64,
    pub samples: usize,
    pub header: Header,
    pub precoder: Precoder,
    /// For each stream, its packets with room for their CRCs.
    pub payloads: [Vec<u8>; MAX_USERS],
}

impl Job {
    pub fn has_data(&self) -> bool {
        !self.header.layout.streams.is_empty()
    }

    /// Starts a frame that only sounds the channel.
    pub(super) fn start(&mut self, start: i64, sequence: u16, tx_antennas: usize, is_pattern: bool) {
        let sounding_rounds = if tx_antennas > 1 { 2 } else { 0 };
        self.start = start;
        self.header = Header { sequence, is_pattern, tx_antennas, sounding_rounds, ..Header::default() };
    }

    /// Gives the frame data fields, no longer than the users' backlogs call for.
    pub(super) fn set_data(
        &mut self,
        precoder: &Precoder,
        backlogs: &[u64; MAX_USERS],
        most_symbols: usize,
        packet_bytes: usize,
        format: &Format,
    ) {
        self.precoder.copy_from(precoder);
        let (header, layout, carriers) = (&mut self.header, &precoder.layout, format.data.len());
        header.layout.clone_from(layout);
        header.first_layers = std::array::from_fn(|subband| {
            precoder.first_layer((subband * carriers).div_ceil(SUBBANDS)) as u8
        });

        let slots = layout.block_slots();
        let blocks_for = |stream, bytes: u64| {
            let block_bits = layout.symbols_in(slots) * layout.shape(stream, carriers).data_bits();
            (bytes.saturating_add(1).saturating_mul(8)).div_ceil(block_bits as u64).min(1 << 16) as usize
        };
        let with_overhead = |bytes: u64| {
            let packets = bytes / packet_bytes as u64 + 2;
            bytes.saturating_add(packets.saturating_mul(2 * OVERHEAD_BYTES as u64))
        };
        let wanted =
            layout.streams.iter().map(|stream| blocks_for(stream, with_overhead(backlogs[stream.user])));
        let least = layout.streams.iter().map(|stream| blocks_for(stream, 2 * OVERHEAD_BYTES as u64));
        let most = most_symbols / slots;
        header.data_symbols = slots * wanted.max().unwrap_or(0).min(most).max(least.max().unwrap_or(1));
        for stream in 0..layout.streams.len() {
            let packets = (header.capacity_bytes(stream, format) + packet_bytes / 2) / packet_bytes;
            header.packets[stream] =
                packets.min(header.capacity_bytes(stream, format) / 32).clamp(1, MAX_PACKETS);
        }

        // Training costs air time in proportion to its length and SNR in inverse proportion, so
        // the best length grows as the root of the frame's.
        let rounds = |share: f32, layers: usize| {
            let symbols = share * 0.6 * (header.data_symbols as f32).sqrt();
            ((symbols / layers as f32).round() as usize).clamp(1, MAX_ROUNDS)
        };
        // A code with silent slots is sent louder than the sounding is.
        let is_trained = !precoder.is_identity || layout.code == Some(BlockCode::RateThreeQuarters);
        let (sounding, training) = match (layout.scheme.reception, layout.scheme.folds) {
            // A single gain per antenna takes less, unless folded symbols magnify its error.
            (Reception::PerAntenna, false) => (0.7, 0.6),
            (Reception::PerAntenna, true) => (1.0, 1.0),
            _ => (if is_trained { 0.7 } else { 1.0 }, 1.0),
        };
        let (sounding, training) = (rounds(sounding, header.tx_antennas), rounds(training, layout.layers));
        header.sounding_rounds = if header.tx_antennas > 1 { sounding } else { 0 };
        header.training_rounds = if is_trained { training } else { 0 };
        if layout.scheme.is_single_carrier() {
            (header.training_rounds, header.feedback_taps) =
                (single_carrier::training_symbols(format), precoder.taps);
        }
    }
}

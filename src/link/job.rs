//! A frame on its way to the modulator, and how its fields are sized.

use super::retransmission::packet::OVERHEAD_BYTES;
use crate::dsp::{MAX_USERS, Qam, USUAL_LAYERS};
use crate::fec::{Code, ldpc};
use crate::phy::{
    Format, Header, MAX_PACKETS, MAX_ROUNDS, Payload, Version, max_data_symbols, single_carrier,
};
use crate::precoding::{BlockCode, Precoder, Reception, subband_carriers};

const LEAST_PACKET_BYTES: usize = 2 * OVERHEAD_BYTES;
pub(super) const MAX_BLOCK_BYTES: usize = ldpc::Code::MAX_MESSAGE_BITS / 8;
/// The longest block of base graph 2, which alone goes under a rate of 1/3 without repeating.
pub(super) const MAX_LOW_RATE_BLOCK_BYTES: usize = 480;
/// The SNRs from which the schedule goes as QPSK and as 16-QAM, with a margin for fading.
const SCHEDULE_SNRS: [(f64, Qam); 2] = [(20.0, Qam::Qpsk), (80.0, Qam::Qam16)];

#[derive(Debug, Default)]
pub(crate) struct Job {
    pub start: i64,
    pub samples: usize,
    pub header: Header,
    pub precoder: Precoder,
    /// For each stream.
    pub payloads: [Payload; MAX_USERS],
    scratch: Vec<u8>,
}

/// What one user has to send, and how much of it a frame may hold.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Demand {
    pub backlog_bytes: u64,
    pub repair_bits: usize,
    /// Under LDPC.
    pub code_rate: f32,
    /// Whether that is a prediction for long blocks, which short ones must stay under.
    pub is_predicted: bool,
    pub packet_bytes: usize,
}

impl Demand {
    /// The backlog as packets, with a margin for repeats that fill only part of one.
    fn packet_stream_bytes(&self) -> usize {
        let bytes = self.backlog_bytes.min(1 << 24) as usize;
        bytes + (bytes / self.packet_bytes.min(MAX_BLOCK_BYTES) + 2) * 2 * OVERHEAD_BYTES
    }

    /// The code rate for blocks of this size. What a short one loses falls as the root of its length.
    fn rate_of(&self, block_bytes: usize) -> f32 {
        let spread = |bytes: usize| (8.0 * bytes as f32).sqrt().recip();
        let loss = if self.is_predicted {
            1.5 * (spread(block_bytes) - spread(MAX_BLOCK_BYTES)) / self.code_rate.sqrt()
        } else {
            0.0
        };
        (self.code_rate * (1.0 - loss)).min(if block_bytes < 48 { 5.0 / 6.0 } else { 1.0 })
    }

    /// The coded bits that one block of the least size takes.
    pub fn least_bits(&self) -> usize {
        (8.0 * LEAST_PACKET_BYTES as f32 / self.rate_of(LEAST_PACKET_BYTES)).ceil() as usize
    }

    fn block_bytes(&self) -> usize {
        self.packet_bytes.min(if self.code_rate < 0.3 { MAX_LOW_RATE_BLOCK_BYTES } else { MAX_BLOCK_BYTES })
    }
}

impl Job {
    pub fn has_data(&self) -> bool {
        !self.header.layout.streams.is_empty()
    }

    /// Starts a frame that only sounds the channel.
    pub(super) fn start(&mut self, start: i64, header: Header) {
        let sounding_rounds = if header.tx_antennas > 1 { 2 } else { 0 };
        (self.start, self.header) = (start, Header { sounding_rounds, takes_early_reports: true, ..header });
    }

    /// Gives the frame data fields, no longer than the users' demands call for.
    pub(super) fn set_data(
        &mut self,
        precoder: &Precoder,
        demands: &[Demand; MAX_USERS],
        most_symbols: usize,
        format: &Format,
    ) {
        self.precoder.copy_from(precoder);
        let (header, layout, carriers) = (&mut self.header, &precoder.layout, format.data.len());
        header.layout.clone_from(layout);
        header.levels = precoder.levels;
        header.unfolded = std::array::from_fn(|subband| {
            precoder.unfolded_layers(subband_carriers(subband, carriers).start)
        });
        if layout.layers > USUAL_LAYERS
            || layout.scheme.is_custom()
            || layout.streams.iter().any(|stream| stream.qams.contains(&Qam::Qam1024))
        {
            header.version = Version::Two;
        }

        // Counted in blocks of the space-time code.
        let slots = layout.block_slots();
        let (mut wanted, mut least, mut most) = (1, 1, most_symbols / slots);
        for stream in &layout.streams {
            let (demand, symbols) = (&demands[stream.user], layout.symbols_in(slots));
            let bytes = demand.packet_stream_bytes();
            let (wanted_bits, least_bits, block_bits) = match header.fec {
                Code::Conv => (
                    8 * (bytes + 1),
                    8 * (LEAST_PACKET_BYTES + 1),
                    symbols * layout.shape(stream, carriers).data_bits(),
                ),
                Code::Ldpc => {
                    let block_bits = symbols * layout.symbol_bits(stream, carriers);
                    let coded_bits = |bytes: usize| {
                        (8.0 * bytes as f32 / demand.rate_of(bytes.min(demand.block_bytes()))) as usize
                    };
                    most = most.min(coded_bits(MAX_PACKETS * MAX_BLOCK_BYTES) / block_bits);
                    (coded_bits(bytes) + demand.repair_bits, demand.least_bits(), block_bits)
                }
            };
            (wanted, least) =
                (wanted.max(wanted_bits.div_ceil(block_bits)), least.max(least_bits.div_ceil(block_bits)));
        }
        header.data_symbols =
            slots * wanted.min(most).max(least).min(max_data_symbols(&format.numerology) / slots);
        self.set_training(format);
    }

    fn set_training(&mut self, format: &Format) {
        let (header, precoder, layout) = (&mut self.header, &self.precoder, &self.precoder.layout);
        // Training costs air time in proportion to its length and SNR in inverse proportion, so
        // the best length grows as the root of the frame's.
        let rounds = |share: f32, layers: usize| {
            let symbols = share * 0.6 * (header.data_symbols as f32).sqrt();
            ((symbols / layers as f32).round() as usize).clamp(1, MAX_ROUNDS)
        };
        // A code with silent slots is sent louder than the sounding is.
        let is_trained = !precoder.is_identity || layout.code == Some(BlockCode::RateThreeQuarters);
        let needs_gains = precoder.levels.is_none() && header.unfolded.iter().any(|&unfolded| unfolded != !0);
        let (sounding, training) = match (layout.scheme.reception, layout.scheme.folds) {
            (Reception::PerAntenna, folds) if header.fec == Code::Ldpc => {
                (0.85, if folds && needs_gains { 0.9 } else { 0.4 })
            }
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

    /// Cuts what a stream's repairs leave into packets.
    pub(super) fn set_packets(&mut self, stream: usize, demand: &Demand, format: &Format) {
        let header = &mut self.header;
        if header.fec == Code::Conv {
            let capacity = header.capacity_bytes(stream, format);
            let packets = (capacity + demand.packet_bytes / 2) / demand.packet_bytes;
            header.packets[stream] = packets.min(capacity / LEAST_PACKET_BYTES).clamp(1, MAX_PACKETS);
            return;
        }
        // With little to send, what is left of the frame makes the code stronger.
        let coded_bits = header.fresh_bits(stream, format) as f32;
        let bytes_at = |rate: f32| ((coded_bits * rate / 8.0) as usize).min(demand.packet_stream_bytes());
        let bytes = bytes_at(demand.code_rate);
        let blocks =
            bytes.div_ceil(demand.block_bytes()).min(bytes / LEAST_PACKET_BYTES).clamp(1, MAX_PACKETS);
        let block_bytes =
            bytes_at(demand.rate_of((bytes / blocks).clamp(LEAST_PACKET_BYTES, MAX_BLOCK_BYTES))) / blocks;
        (header.packets[stream], header.block_bytes[stream]) =
            (blocks, block_bytes.clamp(OVERHEAD_BYTES + 1, MAX_BLOCK_BYTES));
    }

    /// Sizes the schedule, once all else is set. `snr` is that of the weakest user who must read it.
    pub(super) fn set_schedule(&mut self, snr: f64) {
        if self.header.version == Version::Two {
            self.header.write_schedule(&mut self.scratch);
            let qam =
                SCHEDULE_SNRS.iter().rfind(|(least, _)| snr >= *least).map_or(Qam::Bpsk, |&(_, qam)| qam);
            self.header.schedule = Some((qam, self.scratch.len()));
        }
    }
}

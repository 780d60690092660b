//! What the receiver says about a frame.

use crate::dsp::{Grid, MAX_ANTENNAS, to_db};
use crate::fec::{CRC_BYTES, crc32_holds};
use crate::phy::{FailedBlocks, Header};
use arrayvec::ArrayVec;
use std::ops::Range;

/// How far frames got. Each count includes the next.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Counts {
    /// Periodic stretches that were no preamble: noise, a tone, or a carrier offset out of range.
    /// The other counts leave these out.
    pub false_starts: u64,
    /// Preambles.
    pub detections: u64,
    /// Valid headers, or SIGNAL fields of plain 802.11a/g frames.
    pub headers: u64,
    /// Frames with data for this receiver.
    pub addressed: u64,
    /// Frames in which every packet passed its CRC.
    pub payloads: u64,
}

impl Counts {
    /// Applies `operation` to each count of the two.
    pub(crate) fn combine(self, other: Self, operation: fn(u64, u64) -> u64) -> Self {
        Self {
            false_starts: operation(self.false_starts, other.false_starts),
            detections: operation(self.detections, other.detections),
            headers: operation(self.headers, other.headers),
            addressed: operation(self.addressed, other.addressed),
            payloads: operation(self.payloads, other.payloads),
        }
    }
}

/// The data symbols of a frame, kept for looking at: the stream's layers × time.
#[derive(Debug, Clone, Default)]
pub(crate) struct Inspection {
    /// After the feedforward filter.
    pub equalised: Grid,
    /// After the modulo.
    pub folded: Grid,
    /// The offset of each from the nearest point of its constellation.
    pub errors: Grid,
}

/// A packet of an earlier frame that has now passed its CRC.
#[derive(Debug, Clone)]
pub(crate) struct Repaired {
    pub sequence: u16,
    /// Its place in that frame.
    pub packet: usize,
    pub bytes: Range<usize>,
}

/// A frame with a valid header. The receiver reuses it for the next one.
#[derive(Debug, Clone, Default)]
pub struct Frame {
    pub(crate) start_sample: i64,
    pub(crate) samples: usize,
    /// The receiver had no need of any sample from this time on, however the samples came.
    pub(crate) known_at: i64,
    /// For each antenna, in subcarrier spacings.
    pub(crate) cfo: ArrayVec<f64, MAX_ANTENNAS>,
    pub(crate) spacing_hz: f64,
    pub(crate) snr: f32,
    pub(crate) wifi_rate_mbps: Option<u32>,
    /// `None` for a plain 802.11a/g frame.
    pub(crate) header: Option<Header>,
    /// Which of the header's streams was decoded.
    pub(crate) stream: Option<usize>,
    /// The packets, one after another, with their CRCs.
    pub(crate) payload: Vec<u8>,
    pub(crate) packet_holds: Vec<bool>,
    /// The packets that its repairs completed, and their bytes with the CRCs.
    pub(crate) repaired: Vec<Repaired>,
    pub(crate) repaired_bytes: Vec<u8>,
    /// What the receiver still holds for repair.
    pub(crate) failed_blocks: FailedBlocks,
    /// Whether the samples ended, or had a gap, before it did.
    pub(crate) is_cut_short: bool,
    /// Receive antennas × transmit antennas on the data subcarriers, for unit transmit energy.
    pub(crate) channel: Grid,
    /// The variance of the error in each entry of `channel`, over `noise_variance`.
    pub(crate) channel_error: f32,
    /// For each antenna, per subcarrier, in the units of `channel`.
    pub(crate) noise_variance: ArrayVec<f32, MAX_ANTENNAS>,
    /// What the samples were multiplied by to get these units.
    pub(crate) gain: f32,
    /// Empty unless the receiver is inspecting.
    pub(crate) inspection: Inspection,
}

impl Frame {
    /// The time of the first sample of the short training, good to a few samples.
    pub fn start_sample(&self) -> i64 {
        self.start_sample
    }

    /// The length of the frame.
    pub fn samples(&self) -> usize {
        self.samples
    }

    /// The carrier offset, averaged over the antennas.
    pub fn cfo_hz(&self) -> f64 {
        self.mean_cfo() * self.spacing_hz
    }

    pub(crate) fn mean_cfo(&self) -> f64 {
        self.cfo.iter().sum::<f64>() / self.cfo.len() as f64
    }

    /// The SNR per used subcarrier and antenna, from the long training.
    pub fn snr_db(&self) -> f64 {
        to_db(self.snr.into())
    }

    /// The rate of a plain 802.11a/g frame; `None` for one of ours.
    pub fn wifi_rate_mbps(&self) -> Option<u32> {
        self.wifi_rate_mbps
    }

    /// The decoded bytes, right or wrong, with their CRCs. Empty if the frame had none for this receiver.
    pub fn payload(&self) -> &[u8] {
        &self.payload
    }

    /// Whether there are packets, and each passed its CRC.
    pub fn crc_ok(&self) -> bool {
        !self.packet_holds.is_empty() && self.packet_holds.iter().all(|&holds| holds)
    }

    /// The packets that passed their CRC, without it. Under LDPC those of earlier frames that this
    /// one repaired come first.
    pub fn packets(&self) -> impl Iterator<Item = &[u8]> {
        let packets = self.payload.chunks(self.packet_bytes()).zip(&self.packet_holds);
        let repaired = self.repaired.iter().map(|repaired| &self.repaired_bytes[repaired.bytes.clone()]);
        let whole = packets.filter(|(_, holds)| **holds).map(|(packet, _)| packet);
        repaired.chain(whole).map(|packet| &packet[..packet.len() - CRC_BYTES])
    }

    pub(crate) fn packet_bytes(&self) -> usize {
        (self.payload.len() / self.packet_holds.len().max(1)).max(1)
    }

    /// The user whose stream was decoded.
    pub(crate) fn user(&self) -> Option<usize> {
        Some(self.header.as_ref()?.layout.streams[self.stream?].user)
    }

    /// Becomes a copy of `source`, reusing its memory.
    pub(crate) fn copy_from(&mut self, source: &Self) {
        /// `source` is taken apart, so that no field can be forgotten.
        macro_rules! copy {
            ($($field:ident)*) => {
                let Self { $($field,)* inspection: Inspection { equalised, folded, errors } } = source;
                $(self.$field.clone_from($field);)*
                self.inspection.equalised.clone_from(equalised);
                self.inspection.folded.clone_from(folded);
                self.inspection.errors.clone_from(errors);
            };
        }
        copy! {
            start_sample samples known_at cfo spacing_hz snr wifi_rate_mbps header stream payload packet_holds
            repaired repaired_bytes failed_blocks is_cut_short channel channel_error noise_variance gain
        }
    }

    pub(super) fn clear_payload(&mut self) {
        self.payload.clear();
        self.packet_holds.clear();
        self.repaired.clear();
        self.repaired_bytes.clear();
        let Inspection { equalised, folded, errors } = &mut self.inspection;
        [equalised, folded, errors].into_iter().for_each(|grid| grid.reshape(0, 0, 0));
    }

    pub(super) fn check_packets(&mut self, packet_bytes: usize) {
        self.packet_holds.clear();
        self.packet_holds.extend(self.payload.chunks(packet_bytes).map(crc32_holds));
    }
}

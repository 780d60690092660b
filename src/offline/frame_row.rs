//! A frame as a line of results.

use crate::dsp::Numerology;
use crate::phy::Frame;
use serde::{Serialize, Serializer};
use std::fmt;

/// What `decode` prints about a frame. Making one allocates nothing.
#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct FrameRow {
    /// A position in the file, at the file's own rate.
    pub start_sample: u64,
    /// Since the first sample, gaps and pauses included.
    pub time_s: f64,
    pub crc_ok: bool,
    /// Bytes, CRCs included.
    pub length: usize,
    pub cfo_hz: f64,
    pub snr_db: f64,
    /// The mean power of the preamble on one antenna.
    pub level_dbfs: f64,
    /// The centre frequency of the capture that holds it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frequency_hz: Option<f64>,
    #[serde(flatten)]
    pub kind: FrameKind,
}

/// What only one kind of frame has.
#[derive(Debug, Clone, Copy, Serialize)]
#[serde(untagged)]
pub(crate) enum FrameKind {
    Wifi {
        #[serde(serialize_with = "whole_if_it_is")]
        rate_mbps: f64,
        fcs: Fcs,
    },
    Ours {
        scheme: &'static str,
        sequence: u16,
        user: Option<usize>,
        packets: usize,
        packets_ok: usize,
        /// Whether that user sent it.
        #[serde(skip_serializing_if = "std::ops::Not::not")]
        uplink: bool,
    },
}

/// 802.11a's own rates stay whole numbers in JSON.
fn whole_if_it_is<S: Serializer>(value: &f64, out: S) -> Result<S::Ok, S::Error> {
    if value.fract() == 0.0 { out.serialize_u64(*value as u64) } else { out.serialize_f64(*value) }
}

/// The last four bytes of an 802.11 frame, in the order sent.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Fcs([u8; 4]);

impl fmt::Display for Fcs {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{:08x}", u32::from_be_bytes(self.0))
    }
}

impl Serialize for Fcs {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(self)
    }
}

impl FrameRow {
    pub fn new(frame: &Frame, start_sample: u64, numerology: &Numerology) -> Self {
        // The rates in SIGNAL are for symbols of 4 µs.
        let speed = numerology.sample_rate_hz / numerology.symbol_samples() as f64 / 250e3;
        let in_hundredths = |value: f64| (value * 100.0).round() / 100.0;
        let kind = match &frame.header {
            Some(header) => FrameKind::Ours {
                scheme: header.layout.scheme.name,
                sequence: header.sequence,
                user: frame.user(),
                packets: frame.packet_holds.len(),
                // Not those of earlier frames that this one has repaired.
                packets_ok: frame.packet_holds.iter().filter(|&&holds| holds).count(),
                uplink: header.is_uplink,
            },
            None => FrameKind::Wifi {
                rate_mbps: (f64::from(frame.wifi_rate_mbps().unwrap_or_default()) * speed * 1e6).round()
                    / 1e6,
                fcs: Fcs(frame.payload().last_chunk().copied().unwrap_or_default()),
            },
        };
        Self {
            start_sample,
            time_s: frame.start_sample().max(0) as f64 / numerology.sample_rate_hz,
            crc_ok: frame.crc_ok(),
            length: frame.payload().len(),
            cfo_hz: in_hundredths(frame.cfo_hz()),
            snr_db: in_hundredths(frame.snr_db()),
            level_dbfs: in_hundredths(-20.0 * f64::from(frame.gain).log10()),
            frequency_hz: None,
            kind,
        }
    }

    /// Whether the frame had data for its receiver. One that only sounds the channel has none.
    pub fn has_data(&self) -> bool {
        self.length > 0
    }

    /// The heading of the table whose lines `Display` gives.
    pub const HEADING: &str = "      sample  CRC   bytes   CFO kHz  SNR dB  frame";
}

impl fmt::Display for FrameRow {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Self { start_sample, length, snr_db, .. } = self;
        let (crc, cfo_khz) = (if self.crc_ok { "ok" } else { "bad" }, self.cfo_hz / 1e3);
        write!(out, "{start_sample:>12}  {crc:<3} {length:>7} {cfo_khz:>9.2} {snr_db:>7.1}  ")?;
        match self.kind {
            FrameKind::Wifi { rate_mbps, fcs } => write!(out, "802.11a/g {rate_mbps:>2} Mb/s, FCS {fcs}"),
            FrameKind::Ours { scheme, sequence, user, packets, packets_ok, uplink } => {
                let (scheme, user) = (if uplink { "uplink" } else { scheme }, user.unwrap_or_default());
                write!(out, "{scheme} #{sequence}, user {user}, {packets_ok} of {packets} packets")
            }
        }
    }
}

//! 802.11 frames as a pcap file with radiotap headers and nanosecond times.

use crate::capture::create_file;
use crate::error::require_within;
use crate::{Error, Result};
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

const NANOSECOND_MAGIC: u32 = 0xA1B2_3C4D;
const LINKTYPE_RADIOTAP: u32 = 127;
const MAX_PACKET_BYTES: usize = 65_535;
/// Radiotap's fields, by their bits in the mask of those present.
const HAS_FLAGS: u8 = 1 << 1;
const HAS_RATE: u8 = 1 << 2;
const HAS_CHANNEL: u8 = 1 << 3;
const HAS_SIGNAL_AND_NOISE: u8 = 1 << 5 | 1 << 6;
const FLAG_ENDS_IN_FCS: u8 = 0x10;
const FLAG_BAD_FCS: u8 = 0x40;
const CHANNEL_OFDM: u16 = 0x0040;
const CHANNEL_2_GHZ: u16 = 0x0080;
const CHANNEL_5_GHZ: u16 = 0x0100;
const CHANNEL_HALF_RATE: u16 = 0x4000;
const CHANNEL_QUARTER_RATE: u16 = 0x8000;

/// How a frame was received.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Radiotap {
    pub rate_mbps: f64,
    pub frequency_hz: Option<f64>,
    /// 20 MHz, or less if the clock is slowed as in 802.11p.
    pub bandwidth_hz: f64,
    /// These go into the fields for dBm, the only levels that packet tools show.
    pub signal_dbfs: f64,
    pub noise_dbfs: f64,
}

impl Radiotap {
    /// A value that its field cannot hold is left out.
    fn header(&self, flags: u8) -> Vec<u8> {
        let mut header = vec![0, 0, 0, 0, HAS_FLAGS | HAS_SIGNAL_AND_NOISE, 0, 0, 0, flags];
        let half_megabits = 2.0 * self.rate_mbps;
        if half_megabits.fract() == 0.0 && half_megabits < 128.0 {
            header[4] |= HAS_RATE;
            header.push(half_megabits as u8);
        }
        if let Some(channel) = self.channel() {
            header[4] |= HAS_CHANNEL;
            header.resize(header.len().next_multiple_of(2), 0);
            header.extend(channel.map(u16::to_le_bytes).as_flattened());
        }
        header.extend([self.signal_dbfs, self.noise_dbfs].map(|level| (level.round() as i8).cast_unsigned()));
        header[2] = header.len() as u8;
        header
    }

    /// The frequency in MHz, and the flags.
    fn channel(&self) -> Option<[u16; 2]> {
        let mhz =
            Some((self.frequency_hz? / 1e6).round()).filter(|mhz| (1.0..=65_535.0).contains(mhz))? as u16;
        let band = match mhz {
            2400..2500 => CHANNEL_2_GHZ,
            4900..5950 => CHANNEL_5_GHZ,
            _ => 0,
        };
        let clock = match self.bandwidth_hz {
            10e6 => CHANNEL_HALF_RATE,
            5e6 => CHANNEL_QUARTER_RATE,
            _ => 0,
        };
        Some([mhz, CHANNEL_OFDM | band | clock])
    }
}

/// Writes frames for Wireshark and tcpdump.
pub(crate) struct PcapWriter {
    path: PathBuf,
    file: BufWriter<File>,
}

impl PcapWriter {
    pub fn create(path: &Path, force: bool) -> Result<Self> {
        let mut writer = Self { path: path.into(), file: BufWriter::new(create_file(path, force)?) };
        let version_2_4 = 2 | 4 << 16;
        let header = [NANOSECOND_MAGIC, version_2_4, 0, 0, MAX_PACKET_BYTES as u32, LINKTYPE_RADIOTAP];
        writer.write(header.map(u32::to_le_bytes).as_flattened())?;
        Ok(writer)
    }

    /// Appends a frame that ends in its FCS, and flags it if that is wrong. `time` counts from 1970,
    /// or from the start of a recording that has no date.
    pub fn push(&mut self, time: Duration, radiotap: &Radiotap, psdu: &[u8]) -> Result<()> {
        let sound =
            psdu.split_last_chunk().is_some_and(|(body, fcs)| crc32fast::hash(body).to_le_bytes() == *fcs);
        let radiotap = radiotap.header(FLAG_ENDS_IN_FCS | if sound { 0 } else { FLAG_BAD_FCS });
        let size = radiotap.len() + psdu.len();
        require_within("the size of a pcap packet", size, 0..=MAX_PACKET_BYTES)?;
        let seconds = u32::try_from(time.as_secs()).unwrap_or(u32::MAX);
        let header = [seconds, time.subsec_nanos(), size as u32, size as u32].map(u32::to_le_bytes);
        [header.as_flattened(), &radiotap, psdu].into_iter().try_for_each(|part| self.write(part))
    }

    pub fn flush(&mut self) -> Result<()> {
        self.file.flush().map_err(|cause| Error::failed_file(&self.path, cause))
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.write_all(bytes).map_err(|cause| Error::failed_file(&self.path, cause))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::outside;

    #[test]
    fn scapy_reads_the_frames_and_their_flags() {
        let folder = tempfile::tempdir().unwrap();
        let ack = [0xD4, 0, 0, 0, 2, 0, 0, 0, 0, 1];
        let good = [&ack[..], &crc32fast::hash(&ack).to_le_bytes()].concat();
        let bad = [&ack[..], &[0; 4]].concat();
        for (name, frequency_hz) in [("tuned.pcap", Some(5.18e9)), ("untuned.pcap", None)] {
            let mut pcap = PcapWriter::create(&folder.path().join(name), false).unwrap();
            let at = |rate_mbps, bandwidth_hz| Radiotap {
                rate_mbps,
                frequency_hz,
                bandwidth_hz,
                signal_dbfs: -20.2,
                noise_dbfs: -50.0,
            };
            pcap.push(Duration::new(7, 50), &at(54.0, 20e6), &good).unwrap();
            pcap.push(Duration::new(8, 0), &at(2.25, 5e6), &bad).unwrap();
            assert!(pcap.push(Duration::ZERO, &at(6.0, 20e6), &[0; 70_000]).is_err());
            pcap.flush().unwrap();
        }
        outside::python("scapy", "exports.py", "pcap", folder.path());
    }
}

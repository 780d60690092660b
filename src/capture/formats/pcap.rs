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
/// Radiotap fields: flags and rate, and the channel.
const HAS_FLAGS_AND_RATE: u8 = 0b0110;
const HAS_CHANNEL: u8 = 0b1000;
const FLAG_ENDS_IN_FCS: u8 = 0x10;
const FLAG_BAD_FCS: u8 = 0x40;
const CHANNEL_OFDM: u16 = 0x0040;
const CHANNEL_2_GHZ: u16 = 0x0080;
const CHANNEL_5_GHZ: u16 = 0x0100;

/// Writes frames for Wireshark and tcpdump.
pub(crate) struct PcapWriter {
    path: PathBuf,
    file: BufWriter<File>,
    /// The radiotap channel field: MHz and flags.
    channel: Option<[u16; 2]>,
}

impl PcapWriter {
    /// Creates the file for frames received at `frequency_hz`, if that is known.
    pub fn create(path: &Path, frequency_hz: Option<f64>, force: bool) -> Result<Self> {
        let mhz = frequency_hz.map(|hz| (hz / 1e6).round()).filter(|mhz| (1.0..=65_535.0).contains(mhz));
        let channel = mhz.map(|mhz| mhz as u16).map(|mhz| match mhz {
            2400..2500 => [mhz, CHANNEL_OFDM | CHANNEL_2_GHZ],
            4900..5950 => [mhz, CHANNEL_OFDM | CHANNEL_5_GHZ],
            _ => [mhz, CHANNEL_OFDM],
        });
        let mut writer = Self { path: path.into(), file: BufWriter::new(create_file(path, force)?), channel };
        let version_2_4 = 2 | 4 << 16;
        let header = [NANOSECOND_MAGIC, version_2_4, 0, 0, MAX_PACKET_BYTES as u32, LINKTYPE_RADIOTAP];
        writer.write(header.map(u32::to_le_bytes).as_flattened())?;
        Ok(writer)
    }

    /// Appends a frame that ends in its FCS, and flags it if that is wrong. `time` counts from 1970,
    /// or from the start of a recording that has no date.
    pub fn push(&mut self, time: Duration, rate_mbps: u8, psdu: &[u8]) -> Result<()> {
        let sound =
            psdu.split_last_chunk().is_some_and(|(body, fcs)| crc32fast::hash(body).to_le_bytes() == *fcs);
        let flags = FLAG_ENDS_IN_FCS | if sound { 0 } else { FLAG_BAD_FCS };
        let present = HAS_FLAGS_AND_RATE | self.channel.map_or(0, |_| HAS_CHANNEL);
        let mut radiotap = vec![0, 0, 0, 0, present, 0, 0, 0, flags, rate_mbps.saturating_mul(2)];
        radiotap.extend(self.channel.iter().flatten().flat_map(|word| word.to_le_bytes()));
        radiotap[2] = radiotap.len() as u8;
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
            let mut pcap = PcapWriter::create(&folder.path().join(name), frequency_hz, false).unwrap();
            pcap.push(Duration::new(7, 50), 54, &good).unwrap();
            pcap.push(Duration::new(8, 0), 6, &bad).unwrap();
            assert!(pcap.push(Duration::ZERO, 6, &[0; 70_000]).is_err());
            pcap.flush().unwrap();
        }
        outside::python("scapy", "exports.py", "pcap", folder.path());
    }
}

//! Checksums: 802.11's CRC-32 for packets, and a CRC-16 for headers.

/// The length of a packet's checksum.
pub(crate) const CRC_BYTES: usize = 4;

/// Overwrites the last four bytes of `packet` with the CRC-32 of the rest.
pub(crate) fn seal_with_crc32(packet: &mut [u8]) {
    if let Some((body, crc)) = packet.split_last_chunk_mut() {
        *crc = crc32fast::hash(body).to_le_bytes();
    }
}

/// Whether `packet` ends in the CRC-32 of the rest. An empty body would pass as four zeros, so fails.
pub(crate) fn crc32_holds(packet: &[u8]) -> bool {
    packet
        .split_last_chunk()
        .is_some_and(|(body, crc)| !body.is_empty() && *crc == crc32fast::hash(body).to_le_bytes())
}

/// CRC-16/IBM-3740, which is not zero for a run of zeros.
pub(crate) fn crc16(bytes: &[u8]) -> u16 {
    static CRC: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_IBM_3740);
    CRC.checksum(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_catalogue_check_values_come_out() {
        let mut packet = *b"123456789....";
        seal_with_crc32(&mut packet);
        assert_eq!(packet[9..], 0xCBF4_3926_u32.to_le_bytes());
        assert!(crc32_holds(&packet) && !crc32_holds(&packet[1..]) && !crc32_holds(&[0; 4]));
        assert_eq!(crc16(b"123456789"), 0x29B1);
    }
}

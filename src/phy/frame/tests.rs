use super::grant::Grant;
use super::header::Refusal;
use crate::dsp::{Numerology, Qam};
use crate::fec::{Code, CodeRate, crc16};
use crate::phy::{Format, Header, Repair, Version};
use crate::precoding::{BlockCode, Layout, MU_THP, Stream};

fn four_users() -> Header {
    let stream = |user| Stream::new(user, 0, user, 1, Qam::Qam16);
    Header {
        sequence: 40_000,
        report_age: 2,
        tx_antennas: 4,
        sounding_rounds: 2,
        training_rounds: 2,
        data_symbols: 120,
        layout: Layout {
            scheme: &MU_THP,
            layers: 4,
            streams: (0..4).map(stream).collect(),
            ..Layout::default()
        },
        packets: [1, 2, 3, 4, 0, 0, 0, 0],
        unfolded: std::array::from_fn(|subband| 1 << (subband % 4)),
        takes_early_reports: true,
        ..Header::default()
    }
}

/// Everything that version 2 adds.
fn eight_users() -> Header {
    let stream = |user: usize| {
        let mut stream = Stream::new(user, 0, user, 1, Qam::Bpsk);
        stream.set_loading(&[std::array::from_fn(|subband| Qam::ALL.get((subband + user) % 7).copied())]);
        stream
    };
    let mut header = Header {
        version: Version::Two,
        fec: Code::Ldpc,
        tx_antennas: 8,
        sounding_after: 104,
        schedule: Some((Qam::Qam16, 100)),
        packets: [2; 8],
        block_bytes: std::array::from_fn(|user| 300 + user),
        unfolded: std::array::from_fn(|subband| (subband * 23) as u8),
        grants: [Grant {
            user: 7,
            first_symbol: 40_000,
            data_symbols: 60,
            qam: Qam::Qam64,
            rate_steps: 21,
            wants_report: true,
            note: [1, 2, 255].into_iter().collect(),
        }]
        .into_iter()
        .collect(),
        ..four_users()
    };
    (header.layout.layers, header.layout.streams) = (8, (0..8).map(stream).collect());
    let level = |layer: usize, subband: usize| {
        if header.unfolded[subband] >> layer & 1 == 0 { (layer + subband) as u8 % 16 } else { 15 }
    };
    header.levels = Some(std::array::from_fn(|layer| std::array::from_fn(|subband| level(layer, subband))));
    header.repairs[5].push(Repair {
        age: 200,
        blocks: [0, 7, 254].into_iter().collect(),
        start: 20_000,
        bits: 500,
    });
    header
}

/// Both parts of a header of version 2, through their bits. `damage` gets the first.
fn sent_and_read(header: &Header, damage: impl Fn(&mut [u8])) -> Result<Header, Refusal> {
    let (format, mut bytes) = (Format::new(&Numerology::default()), Vec::new());
    header.write(&mut bytes);
    damage(&mut bytes);
    let (fields, crc) = bytes.split_last_chunk_mut().unwrap();
    *crc = crc16(fields).to_le_bytes();
    let mut read = Header::read(&bytes, &format)?;
    header.write_schedule(&mut bytes);
    read.read_schedule(&bytes, &format);
    Ok(read)
}

#[test]
fn a_header_of_version_2_comes_back_whole() {
    assert_eq!(sent_and_read(&eight_users(), |_| {}), Ok(eight_users()));
}

#[test]
fn an_unknown_scheme_is_received_as_the_header_says_and_an_unknown_version_is_named() {
    // The scheme's number is in bits 67 to 72.
    let read = sent_and_read(&eight_users(), |bytes| bytes[8] |= 0xF8).unwrap();
    let scheme = read.layout.scheme;
    assert_eq!((scheme.name, scheme.reception, scheme.folds), ("custom", MU_THP.reception, true));
    assert_eq!(read.layout.streams, eight_users().layout.streams);
    assert_eq!(sent_and_read(&eight_users(), |bytes| bytes[0] |= 1), Err(Refusal::Version(3)));
}

#[test]
fn an_impossible_schedule_leaves_the_outline_of_the_frame() {
    let faults: [fn(&mut Header); 3] = [
        |header| header.block_bytes[3] = 1057,
        |header| header.packets[0] = 200,
        |header| header.repairs[5][0].bits = 30_000,
    ];
    for fault in faults {
        let (mut header, format) = (eight_users(), Format::new(&Numerology::default()));
        fault(&mut header);
        let read = sent_and_read(&header, |_| {}).unwrap();
        assert!(
            read.layout.streams.is_empty() && read.frame_samples(&format) == header.frame_samples(&format)
        );
    }
}

#[test]
fn headers_of_each_size_come_back_and_no_damage_passes() {
    let (format, mut bytes) = (Format::new(&Numerology::default()), Vec::new());
    let widest = four_users();
    let mut coded = Header {
        tx_antennas: 3,
        sounding_rounds: 1,
        data_symbols: 8,
        packets: [1, 0, 0, 0, 0, 0, 0, 0],
        unfolded: [1; _],
        ..Header::default()
    };
    coded.layout = Layout::single(Qam::Qam256, CodeRate::FiveSixths);
    (coded.layout.layers, coded.layout.code) = (3, Some(BlockCode::RateHalf));
    let mut two_users = Header { packets: [3, 1, 0, 0, 0, 0, 0, 0], ..widest.clone() };
    two_users.layout.streams.truncate(2);
    for (class, header) in [coded, two_users, widest].into_iter().enumerate() {
        header.write(&mut bytes);
        assert_eq!((header.class(), Header::read(&bytes, &format)), (class, Ok(header)));
        for bit in 0..8 * bytes.len() {
            bytes[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(Header::read(&bytes, &format), Err(Refusal::Invalid));
            bytes[bit / 8] ^= 1 << (bit % 8);
        }
    }
}

#[test]
fn a_header_that_describes_no_possible_frame_is_refused() {
    let (format, sound, mut bytes) = (Format::new(&Numerology::default()), four_users(), Vec::new());
    sound.write(&mut bytes);
    assert!(Header::read(&bytes, &format).is_ok());
    let faults: [fn(&mut Header); 5] = [
        |header| header.tx_antennas = 2,
        |header| header.packets[1] = 0,
        |header| header.data_symbols = 4000,
        |header| header.layout.code = Some(BlockCode::Alamouti),
        |header| header.layout.streams[0] = Stream { group: 1, ..header.layout.streams[0].clone() },
    ];
    for fault in faults {
        let mut header = sound.clone();
        fault(&mut header);
        header.write(&mut bytes);
        assert_eq!(Header::read(&bytes, &format), Err(Refusal::Invalid));
    }
}

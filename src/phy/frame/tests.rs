use crate::dsp::{Numerology, Qam};
use crate::fec::CodeRate;
use crate::phy::{Format, Header};
use crate::precoding::{BlockCode, Layout, MU_THP, Stream};

fn four_users() -> Header {
    let stream = |user| Stream {
        user,
        group: 0,
        first_layer: user,
        qams: [Qam::Qam16].into_iter().collect(),
        code_rate: CodeRate::Half,
    };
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
        packets: [1, 2, 3, 4],
        first_layers: std::array::from_fn(|subband| subband as u8 % 4),
        ..Header::default()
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
        packets: [1, 0, 0, 0],
        ..Header::default()
    };
    coded.layout = Layout::single(Qam::Qam256, CodeRate::FiveSixths);
    (coded.layout.layers, coded.layout.code) = (3, Some(BlockCode::RateHalf));
    let mut two_users = Header { packets: [3, 1, 0, 0], ..widest.clone() };
    two_users.layout.streams.truncate(2);
    for (class, header) in [coded, two_users, widest].into_iter().enumerate() {
        header.write(&mut bytes);
        assert_eq!((header.class(), Header::read(&bytes, &format)), (class, Some(header)));
        for bit in 0..8 * bytes.len() {
            bytes[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(Header::read(&bytes, &format), None);
            bytes[bit / 8] ^= 1 << (bit % 8);
        }
    }
}

#[test]
fn a_header_that_describes_no_possible_frame_is_refused() {
    let (format, sound, mut bytes) = (Format::new(&Numerology::default()), four_users(), Vec::new());
    sound.write(&mut bytes);
    assert!(Header::read(&bytes, &format).is_some());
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
        assert_eq!(Header::read(&bytes, &format), None);
    }
}

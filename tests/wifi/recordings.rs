//! Frames that other transmitters sent and an independent decoder listed.

use crate::outside;
use thp_sdr::Sample;
use thp_sdr::capture::{ReadOptions, Reader};
use thp_sdr::dsp::Numerology;
use thp_sdr::phy::{Frame, Receiver};

#[test]
fn every_listed_frame_is_found() {
    let Some(folder) = outside::shared("captures") else { return };
    let expected: serde_json::Value =
        serde_json::from_slice(&std::fs::read(folder.join("expected.json")).unwrap()).unwrap();
    let mut total = 0;
    for (name, listing) in expected.as_object().unwrap() {
        let mut options = ReadOptions::default();
        options.sample_rate_hz = listing["sample_rate"].as_f64();
        let mut reader = Reader::open(folder.join(name), &options).unwrap();
        let (mut receiver, mut found) = (Receiver::new(&Numerology::default(), 1).unwrap(), Vec::new());
        let mut note = |frame: &Frame| {
            if frame.crc_ok() {
                let fcs: String =
                    frame.payload().iter().rev().take(4).rev().map(|byte| format!("{byte:02x}")).collect();
                found.push((
                    frame.start_sample(),
                    fcs,
                    frame.wifi_rate_mbps().map(u64::from),
                    frame.cfo_hz(),
                ));
            }
        };
        let mut samples = vec![Sample::ZERO; 5000];
        while let Some(chunk) = reader.read(&mut [&mut samples]).unwrap() {
            receiver.push(&[&samples[..chunk.count]], &mut note).unwrap();
        }
        receiver.finish(0, &mut note);
        for frame in listing["frames"].as_array().unwrap() {
            let near =
                found.iter().find(|found| found.0.abs_diff(frame["start_sample"].as_i64().unwrap()) <= 4);
            let (_, fcs, rate_mbps, cfo_hz) =
                near.unwrap_or_else(|| panic!("{name}: {frame} is not among {found:?}"));
            assert_eq!(
                (Some(fcs.as_str()), *rate_mbps),
                (frame["fcs"].as_str(), frame["rate_mbps"].as_u64())
            );
            assert!(
                (cfo_hz - frame["cfo_hz"].as_f64().unwrap()).abs() < 6e3,
                "{name}: {frame} has {cfo_hz} Hz"
            );
            total += 1;
        }
    }
    assert_eq!(total, 234);
}

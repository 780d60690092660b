//! The exports of a recording of 802.11a frames.

use crate::captures::{CAPTURE, samples_of};
use crate::field::pcap_packets;
use crate::{decode, json_lines, outside};
use serde_json::json;
use std::fs;

#[test]
fn numpy_and_scapy_read_the_exports_and_no_metadata_reaches_the_table() {
    let Some(path) = outside::shared(CAPTURE) else { return };
    let (folder, formula) = (tempfile::tempdir().unwrap(), "=HYPERLINK(A1)");
    let metadata = json!({
        "global": {"core:datatype": "ci16_le", "core:sample_rate": 20e6, "core:description": formula},
        "captures": [{"core:sample_start": 0, "core:frequency": 5.18e9, "core:datetime": "2023-11-14T22:13:20Z"}],
        "annotations": [{"core:sample_start": 0, "core:label": formula}],
    });
    fs::write(folder.path().join("=run.sigmf-meta"), metadata.to_string()).unwrap();
    fs::copy(path, folder.path().join("=run.sigmf-data")).unwrap();
    let flags =
        "--csv frames.csv --pcap frames.pcap --symbols z.npy --channel-estimates h.npy --output payload";
    decode("=run", flags).current_dir(&folder).assert().success();
    assert!(!fs::read_to_string(folder.path().join("frames.csv")).unwrap().contains('='));
    outside::python("scapy", "link.py", "wifi", folder.path());
}

#[test]
fn a_payload_on_standard_output_has_it_to_itself() {
    let Some(path) = outside::shared(CAPTURE) else { return };
    let assertion = decode(path, "--sample-rate 20M --output - --json").assert().success();
    let output = assertion.get_output();
    let frames = serde_json::Deserializer::from_slice(&output.stderr).into_iter::<serde_json::Value>();
    let bytes: u64 = frames.map(|frame| frame.unwrap()["length"].as_u64().unwrap() - 4).sum();
    assert!(bytes > 0 && output.stdout.len() as u64 == bytes);
}

#[test]
fn each_capture_has_its_own_time_frequency_and_level() {
    let Some(path) = outside::shared(CAPTURE) else { return };
    let (folder, loud) = (tempfile::tempdir().unwrap(), samples_of(&path));
    let both = [loud.clone(), loud.iter().map(|sample| sample / 10.0).collect()].concat();
    let metadata = json!({
        "global": {"core:datatype": "cf32_le", "core:sample_rate": 5e6},
        "captures": [
            {"core:sample_start": 0, "core:frequency": 5.18e9, "core:datetime": "1970-01-01T01:01:40+01:00"},
            {"core:sample_start": loud.len(), "core:frequency": 5.2e9, "core:datetime": "1970-01-01T00:01:42.5Z"},
        ],
    });
    fs::write(folder.path().join("run.sigmf-meta"), metadata.to_string()).unwrap();
    fs::write(folder.path().join("run.sigmf-data"), bytemuck::cast_slice(&both)).unwrap();
    let frames = json_lines(decode("run", "--pcap out").current_dir(&folder));
    let packets = pcap_packets(&fs::read(folder.path().join("out")).unwrap());
    assert_eq!((frames.len(), packets.len()), (38, 38));
    for (index, (frame, (time_s, rate_mbps, level_dbfs))) in frames.iter().zip(packets).enumerate() {
        let (start, is_later) = (frame["start_sample"].as_u64().unwrap() as usize, index >= 19);
        let expected_s = (start % loud.len()) as f64 / 5e6 + if is_later { 2.5 } else { 0.0 };
        let power = both[start..][..320].iter().map(|sample| sample.norm_sqr()).sum::<f32>() / 320.0;
        assert!(
            (frame["time_s"].as_f64().unwrap() - expected_s).abs() < 1e-6
                && (time_s - 100.0 - expected_s).abs() < 1e-6
        );
        assert_eq!(frame["frequency_hz"], if is_later { 5.2e9 } else { 5.18e9 });
        // At a quarter of the clock, 24 Mb/s is 6.
        assert!(frame["rate_mbps"] == 6 && rate_mbps == 6.0);
        assert!((f32::from(level_dbfs) - 10.0 * power.log10()).abs() < 1.5, "{level_dbfs} dBFS for {power}");
    }
}

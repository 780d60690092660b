//! The exports of a recording of 802.11a frames.

use crate::captures::CAPTURE;
use crate::{decode, outside};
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

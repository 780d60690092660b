//! Files of version 0.1 that no script remakes: TOML in the forms that people write, and the oldest
//! recording and results.

use crate::{Release, assert_kept, toml_as_json};
use serde_json::Value;
use thp_sdr::flowgraph::Flowgraph;

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/release/written");

fn lines(words: &str) -> Vec<Value> {
    Release::copy_of("written").run_without_warning(words)
}

#[test]
fn every_key_of_a_flowgraph_is_read() {
    let text = include_str!("written/every-key.toml");
    let now = Flowgraph::parse(text).unwrap().to_toml().unwrap();
    assert_kept(&toml_as_json(text), &toml_as_json(&now), "flowgraph");
}

#[test]
fn the_flowgraph_runs_as_it_says() {
    let summary = lines("loopback flowgraph.toml").pop().unwrap();
    assert_eq!(summary["frames_sent"], 20);
    assert!(summary["frames_ok"].as_u64() > Some(15) && summary["frames_precoded"].as_u64() > Some(10));
    assert!((summary["cfo_estimate"].as_f64().unwrap() + 0.2).abs() < 0.01);
}

#[test]
fn the_profile_keeps_its_meaning() {
    let mut flowgraph = Flowgraph::default();
    flowgraph.radio.hardware = Some(format!("{FOLDER}/profile.toml"));
    let profile = flowgraph.plan().unwrap().hardware.unwrap();
    assert_eq!((profile.frequency_hz, profile.max_sample_rate_hz), (Some([100e6, 3e9]), vec![40e6, 20e6]));
    assert_eq!((profile.burst.lead_samples, profile.tx.gain_db), (200, Some([-10.0, 50.0])));
    assert_eq!(profile.rx.default_ports[0].below_hz, Some(1e9));
}

#[test]
fn the_recorded_frames_decode() {
    let frames = lines("decode thp.sigmf-meta --verify");
    assert!(frames.iter().all(|frame| frame["crc_ok"] == true));
    let schemes: Vec<_> = frames.iter().map(|frame| frame["scheme"].as_str().unwrap()).collect();
    assert_eq!(schemes, ["plain", "plain", "thp", "thp"]);
    // 0.3 of a spacing of 312.5 kHz.
    assert!(frames.iter().all(|frame| (frame["cfo_hz"].as_f64().unwrap() - 93_750.0).abs() < 1000.0));
}

#[test]
fn the_shards_of_the_sweep_add_up() {
    let stored = include_str!("written/sweep.jsonl").lines().map(|line| serde_json::from_str(line).unwrap());
    let (stored, merged): (Vec<Value>, _) = (stored.collect(), lines("merge sweep.jsonl"));
    assert_eq!((stored.len(), merged.len()), (4, 2));
    for (point, key) in merged.iter().flat_map(|point| [(point, "bits"), (point, "errors")]) {
        let shards = stored.iter().filter(|shard| shard["snr_db"] == point["snr_db"]);
        assert_eq!(point[key], shards.map(|shard| shard[key].as_u64().unwrap()).sum::<u64>());
    }
}

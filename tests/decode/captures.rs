//! Recordings of other people's 802.11a transmitters.

use crate::{decode, json_lines, outside, refusal};
use serde_json::{Value, json};
use std::f64::consts::TAU;
use std::fs;
use std::io::Write;
use std::process::{Command, Stdio};
use thp_sdr::Sample;

pub const CAPTURE: &str = "captures/conducted_11a_24mbps.cs16";

pub fn samples_of(cs16: &std::path::Path) -> Vec<Sample> {
    let values: Vec<i16> = bytemuck::pod_collect_to_vec(&fs::read(cs16).unwrap());
    values.chunks(2).map(|iq| Sample::new(iq[0].into(), iq[1].into()) / 32768.0).collect()
}

/// At twice the rate, by padding the spectrum.
pub fn doubled(samples: &[Sample]) -> Vec<Sample> {
    let (count, mut planner) = (samples.len(), rustfft::FftPlanner::new());
    let mut spectrum: Vec<_> = samples.iter().map(|sample| sample / count as f32).collect();
    planner.plan_fft_forward(count).process(&mut spectrum);
    spectrum.splice(count / 2..count / 2, vec![Sample::ZERO; count]);
    planner.plan_fft_inverse(2 * count).process(&mut spectrum);
    spectrum
}

/// The start and FCS of each frame that passed.
fn sound(frames: &[Value]) -> Vec<(u64, String)> {
    let passed = frames.iter().filter(|frame| frame["crc_ok"] == true);
    passed.map(|frame| (frame["start_sample"].as_u64().unwrap(), frame["fcs"].to_string())).collect()
}

#[test]
fn all_234_listed_frames_are_printed() {
    let Some(folder) = outside::shared("captures") else { return };
    let expected: Value = serde_json::from_slice(&fs::read(folder.join("expected.json")).unwrap()).unwrap();
    let mut total = 0;
    for (name, listing) in expected.as_object().unwrap() {
        let found = json_lines(&mut decode(folder.join(name), "--sample-rate 20M"));
        let start = |frame: &Value| frame["start_sample"].as_u64().unwrap();
        for frame in listing["frames"].as_array().unwrap() {
            let near = found.iter().find(|found| start(found).abs_diff(start(frame)) <= 4);
            let near = near.unwrap_or_else(|| panic!("{name}: {frame} is missing"));
            assert_eq!(near["crc_ok"], true);
            for key in ["fcs", "rate_mbps", "length"] {
                assert_eq!(near[key], frame[key], "{name}: {key}");
            }
            assert!((near["cfo_hz"].as_f64().unwrap() - frame["cfo_hz"].as_f64().unwrap()).abs() < 6e3);
            total += 1;
        }
    }
    assert_eq!(total, 234);
}

#[test]
fn people_get_a_table_and_the_counts() {
    let Some(path) = outside::shared(CAPTURE) else { return };
    let text = decode(path, "--sample-rate 20e6").assert().success().get_output().stdout.clone();
    let text = String::from_utf8(text).unwrap();
    assert_eq!(text.matches("802.11a/g 24 Mb/s").count(), 19, "{text}");
    assert!(text.ends_with("19 sound headers, 19 of 19 payloads pass their CRC\n"), "{text}");
}

#[test]
fn what_cannot_be_known_is_asked_for_by_name() {
    let Some(path) = outside::shared(CAPTURE) else { return };
    assert!(refusal(&mut decode(&path, "")).contains("--sample-rate"));
    assert!(refusal(decode("-", "--sample-rate 20M").write_stdin([0; 64])).contains("--format"));
    assert!(refusal(&mut decode(&path, "--sample-rate 20M --users 2")).contains("2 users"));
    for (name, word) in
        [("example", "metadata"), ("example2", "metadata"), ("test1", "real"), ("sigmf_logo", "real")]
    {
        let message = refusal(&mut decode(path.with_file_name("sigmf").join(name), ""));
        assert!(message.contains(word), "{message}");
    }
}

#[test]
fn a_mirrored_shifted_and_oversampled_pipe_gives_the_same_frames() {
    let Some(path) = outside::shared(CAPTURE) else { return };
    let fast = doubled(&samples_of(&path));
    let moved = fast.iter().enumerate().map(|(n, x)| x * Sample::cis((TAU * (n % 8) as f64 / 8.0) as f32));
    let bytes: Vec<u8> = moved.flat_map(|x| [x.im, x.re]).flat_map(f32::to_le_bytes).collect();

    let flags = "--format cf32 --sample-rate 40M --swap-iq --frequency-shift -5MHz";
    let found = sound(&json_lines(decode("-", flags).write_stdin(bytes)));
    let plain = sound(&json_lines(&mut decode(&path, "--sample-rate 20M")));
    assert_eq!((found.len(), plain.len()), (19, 19));
    for (found, plain) in found.iter().zip(&plain) {
        assert!(found.1 == plain.1 && found.0.abs_diff(2 * plain.0) <= 4, "{found:?} is not {plain:?}");
    }
}

#[test]
fn after_a_gap_positions_count_in_the_file_and_times_on_the_air() {
    let Some(path) = outside::shared(CAPTURE) else { return };
    let (folder, bytes) = (tempfile::tempdir().unwrap(), fs::read(&path).unwrap());
    let count = bytes.len() as u64 / 4;
    let metadata = json!({
        "global": {"core:datatype": "ci16_le", "core:sample_rate": 20e6},
        "captures": [
            {"core:sample_start": 0, "core:global_index": 700},
            {"core:sample_start": count, "core:global_index": 20_000_700},
        ],
    });
    fs::write(folder.path().join("twice.sigmf-meta"), metadata.to_string()).unwrap();
    fs::write(folder.path().join("twice.sigmf-data"), bytes.repeat(2)).unwrap();
    let frames = json_lines(&mut decode(folder.path().join("twice"), ""));
    assert_eq!(sound(&frames).len(), 38);
    for (first, second) in frames.iter().zip(&frames[19..]) {
        let later = |key: &str| second[key].as_f64().unwrap() - first[key].as_f64().unwrap();
        assert!(later("start_sample") == count as f64 && (later("time_s") - 1.0).abs() < 1e-6);
    }
}

#[test]
fn a_closed_output_ends_an_endless_pipe_quietly() {
    let Some(path) = outside::shared(CAPTURE) else { return };
    let mut command = Command::new(env!("CARGO_BIN_EXE_thp-sdr"));
    command.args("decode - --format cs16 --sample-rate 20M --json".split(' '));
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    let (mut input, bytes) = (child.stdin.take().unwrap(), fs::read(path).unwrap());
    assert!((0..1000).any(|_| input.write_all(&bytes).is_err()), "it kept reading");
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}

//! Where frames fail, `decode` names the one correction that works, or else the cause.

use crate::captures::{CAPTURE, doubled, samples_of};
use crate::{decode, json_lines, outside};
use rand::{RngExt, SeedableRng};
use std::f64::consts::TAU;
use std::fs;
use std::path::Path;
use thp_sdr::Sample;

fn warnings(file: &Path, flags: &str) -> String {
    let log = decode(file, flags).assert().success().get_output().stderr.clone();
    String::from_utf8(log).unwrap().lines().filter(|line| line.contains("WARN")).collect()
}

fn turned(samples: &[Sample], turns_per_sample: f64) -> Vec<Sample> {
    let turn = |n: usize| Sample::cis((TAU * (n as f64 * turns_per_sample).fract()) as f32);
    samples.iter().enumerate().map(|(n, sample)| sample * turn(n)).collect()
}

fn noise(count: usize, level: f32) -> Vec<Sample> {
    let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    let mut normal = || rng.sample::<f32, _>(rand_distr::StandardNormal) * level;
    (0..count).map(|_| Sample::new(normal(), normal())).collect()
}

fn save(folder: &tempfile::TempDir, samples: &[Sample]) -> std::path::PathBuf {
    let path = folder.path().join("in.cf32");
    fs::write(&path, bytemuck::cast_slice(samples)).unwrap();
    path
}

#[test]
fn the_correction_that_is_named_brings_all_frames_back() {
    let Some(path) = outside::shared(CAPTURE) else { return };
    let (folder, plain) = (tempfile::tempdir().unwrap(), samples_of(&path));
    let (fast, mirror) =
        (doubled(&plain), |samples: &[Sample]| samples.iter().map(Sample::conj).collect::<Vec<_>>());
    let two_channels = plain.iter().flat_map(|&sample| [sample, sample * Sample::I]).collect();
    let late = [noise(500_000, 1e-4), mirror(&plain)].concat();
    for (samples, flags, correction) in [
        (late, "--sample-rate 20M", "--swap-iq"),
        (plain.clone(), "--sample-rate 20M --format cs16", "--format cf32"),
        (turned(&plain, 0.2), "--sample-rate 20M", "--frequency-shift -4M"),
        (mirror(&turned(&fast, -0.125)), "--sample-rate 40M", "--frequency-shift 5M --swap-iq"),
        (fast.clone(), "--sample-rate 20M", "--air-rate 10M"),
        (plain.clone(), "--sample-rate 25M", "--air-rate 25M"),
        (doubled(&fast), "--sample-rate 50M", "--sample-rate 80M"),
        (two_channels, "--sample-rate 20M", "--channels 2"),
    ] {
        let file = save(&folder, &samples);
        let said = warnings(&file, flags);
        assert!(said.contains(&format!("Try {correction}:")), "{correction}: {said}");
        let frames = json_lines(&mut decode(&file, &format!("{flags} {correction}")));
        assert_eq!(frames.iter().filter(|frame| frame["crc_ok"] == true).count(), 19, "{correction}");
    }
    let piped = decode("-", "--format cf32 --sample-rate 20M").write_stdin(fs::read(path).unwrap()).assert();
    assert!(String::from_utf8_lossy(&piped.get_output().stderr).contains("Try --format cs16:"));
}

#[test]
fn our_own_frames_at_another_fft_size_are_found() {
    let folder = tempfile::tempdir().unwrap();
    let words = "record --scheme plain --tx-antennas 1 --fft-size 256 --frames 5 --record run";
    assert_cmd::cargo::cargo_bin_cmd!("thp-sdr")
        .args(words.split(' '))
        .current_dir(&folder)
        .assert()
        .success();
    let raw = folder.path().join("raw.cf32");
    fs::rename(folder.path().join("run.sigmf-data"), &raw).unwrap();
    assert!(warnings(&raw, "--sample-rate 20M").contains("Try --fft-size 256:"));
}

#[test]
fn where_no_flag_helps_the_cause_is_named_and_no_flag_is_offered() {
    let Some(path) = outside::shared(CAPTURE) else { return };
    let (folder, plain) = (tempfile::tempdir().unwrap(), samples_of(&path));
    let peak = plain.iter().map(|sample| sample.norm()).fold(0.0, f32::max);
    let with_noise = |samples: &[Sample], level| {
        samples.iter().zip(noise(samples.len(), level)).map(|(a, b)| a + b).collect()
    };
    let clipped = |sample: &Sample| {
        Sample::new((sample.re / peak).clamp(-0.05, 0.05), (sample.im / peak).clamp(-0.05, 0.05))
    };
    for (samples, cause) in [
        (noise(50_000, 0.01), "flat, as that of noise is, at -37 dBFS"),
        ([&plain[..], &[Sample::from(f32::NAN); 3]].concat(), "3 samples are NaN"),
        (vec![Sample::ZERO; 5000], "same value"),
        (plain.iter().map(|sample| Sample::from(sample.re)).collect(), "Real-valued"),
        (with_noise(&turned(&[Sample::ONE; 50_000], 0.15), 0.01), "3 MHz from the centre"),
        (plain.iter().map(clipped).collect(), "Clipping"),
        (with_noise(&plain, peak / 9.0), "too weak"),
    ] {
        let said = warnings(&save(&folder, &samples), "--sample-rate 20M");
        assert!(said.contains(cause) && !said.contains("--"), "{cause}: {said}");
    }
}

#[test]
fn of_the_shared_captures_only_802_11n_draws_advice() {
    let Some(folder) = outside::shared("captures") else { return };
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    for path in
        paths.filter(|path| path.extension().is_some_and(|ending| ending == "cs16" || ending == "cf32"))
    {
        let (said, name) =
            (warnings(&path, "--sample-rate 20M"), path.file_name().unwrap().to_string_lossy());
        assert!(said.is_empty() || name.contains("_11n_") && said.contains("802.11n"), "{name}: {said}");
    }
}

#[test]
fn a_recording_of_802_11n_alone_is_named_as_that() {
    for name in ["air_11n_6p5mbps", "conducted_11n_19p5mbps", "conducted_11n_65mbps"] {
        let Some(path) = outside::shared(&format!("captures/{name}.cs16")) else { return };
        let (folder, mut samples) = (tempfile::tempdir().unwrap(), samples_of(&path));
        // The acknowledgements are 802.11a/g, so they are cut out.
        for frame in json_lines(&mut decode(&path, "--sample-rate 20M")) {
            let symbols = (22 + 8 * frame["length"].as_u64().unwrap())
                .div_ceil(4 * frame["rate_mbps"].as_u64().unwrap());
            let frame = samples.iter_mut().skip(frame["start_sample"].as_u64().unwrap() as usize);
            frame.take(400 + 80 * symbols as usize).for_each(|sample| *sample = Sample::ZERO);
        }
        let said = warnings(&save(&folder, &turned(&samples, 0.005)), "--sample-rate 20M");
        assert!(said.contains("802.11n"), "{name}: {said}");
    }
}

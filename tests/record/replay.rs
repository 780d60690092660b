//! What comes out of a recording is what the live receiver got.

use crate::process::{BINARY, Folder, Process, number};
use crate::{decode, metadata, outside, passed, run};
use serde_json::Value;
use std::fs;
use std::io::Write;

#[test]
fn decode_gives_the_frames_of_a_2x2_thp_run_and_its_losses_too() {
    let folder = Folder::with_input(0);
    let live =
        run(&folder, "loopback --scheme thp --snr 16 --doppler 30 --frames 300 --record run").success();
    let frames = decode(&folder, "run");
    assert_eq!(live["frames_ok"], passed(&frames));
    assert!((30..270).contains(&passed(&frames)), "the run should be marginal: {live}");
    assert!(frames.iter().filter(|frame| frame["scheme"] == "thp").count() > 250);

    let metadata = metadata(&folder, "run");
    let noted =
        metadata["annotations"].as_array().unwrap().iter().filter(|note| note["thp:crc_ok"].is_boolean());
    let pick = |frame: &Value, keys: [&str; 5]| keys.map(|key| frame[key].clone());
    let live_keys = ["core:sample_start", "core:label", "thp:sequence", "thp:length_bytes", "thp:crc_ok"];
    let keys = ["start_sample", "scheme", "sequence", "length", "crc_ok"];
    assert_eq!(
        frames.iter().map(|frame| pick(frame, keys)).collect::<Vec<_>>(),
        noted.map(|note| pick(note, live_keys)).collect::<Vec<_>>()
    );
    assert_eq!(run(&folder, "rx --play run").success()["frames_ok"], live["frames_ok"]);
}

#[test]
fn every_user_gets_its_payload_back_at_another_numerology() {
    let folder = Folder::with_input(100_000);
    let link = "--scheme mu-thp --users 3 --fft-size 128 --sample-rate 30.72M --snr 22";
    let live =
        run(&folder, &format!("loopback {link} --input in --record run --record-format ci16")).success();
    assert_eq!(live["frames_ok"], passed(&decode(&folder, "run.sigmf-data --output out{user}")));
    ["out0", "out1", "out2"].iter().for_each(|name| folder.assert_copied_to(name));
    run(&folder, "rx --play run --user 2 --output played").success();
    folder.assert_copied_to("played");
    assert!(decode(&folder, "run --user 1 --output one").iter().all(|frame| frame["user"] == 1));
    folder.assert_copied_to("one");

    // Without the metadata, flags say the same.
    fs::copy(folder.path("run.sigmf-data"), folder.path("raw.cs16")).unwrap();
    let flags = "--sample-rate 30.72M --air-rate 30.72M --fft-size 128 --channels 3 --users 3";
    assert_eq!(decode(&folder, &format!("raw.cs16 {flags}")), decode(&folder, "run"));
}

#[test]
fn a_recording_that_is_cut_short_gives_the_start_of_the_payload_and_says_so() {
    let folder = Folder::with_input(100_000);
    run(&folder, "loopback --input in --record run").success();
    let data = fs::read(folder.path("run.sigmf-data")).unwrap();
    fs::write(folder.path("run.sigmf-data"), &data[..data.len() / 2]).unwrap();
    run(&folder, "decode run --output out")
        .assert(1, "the recording lacks the next")
        .assert(1, "is cut short");
    let start = fs::read(folder.path("out")).unwrap();
    assert!(start.len() > 30_000 && start.len() < 60_000 && folder.input.starts_with(&start));
    run(&folder, "rx --play run --output played").assert(1, "before the end of the payload");
    assert!(fs::read(folder.path("played")).unwrap() == start);
    fs::write(folder.path("run.sigmf-data"), []).unwrap();
    run(&folder, "decode run").assert(0, "holds no samples");
}

#[test]
fn a_transfer_that_follows_a_broken_one_is_not_spliced_to_it() {
    let folder = Folder::with_input(100_000);
    fs::write(folder.path("zeros"), [0; 100_000]).unwrap();
    run(&folder, "loopback --input zeros --frames 10 --record broken").assert(1, "stopped before");
    run(&folder, "loopback --input in --seed 2 --record whole").success();
    let [broken, whole] =
        ["broken", "whole"].map(|name| fs::read(folder.path(&format!("{name}.sigmf-data"))).unwrap());
    for (parts, warning) in [([&broken[..], &whole], "started over"), ([&whole, &broken], "a later transfer")]
    {
        fs::write(folder.path("whole.sigmf-data"), parts.concat()).unwrap();
        run(&folder, "decode whole --output out").assert(0, warning);
        folder.assert_copied_to("out");
    }
}

#[test]
fn the_table_keeps_up_with_a_pipe_that_stays_open() {
    let folder = Folder::with_input(0);
    run(&folder, "record --frames 5 --record run").success();
    let words = "decode - --format cf32 --channels 2 --sample-rate 20M --csv table";
    let mut decoder = Process::start_with(&mut folder.command(BINARY, words), true);
    let samples = fs::read(folder.path("run.sigmf-data")).unwrap();
    decoder.child.stdin.as_mut().unwrap().write_all(&samples).unwrap();
    decoder.until(|_| (fs::read_to_string(folder.path("table")).ok()?.lines().count() == 6).then_some(()));
}

#[test]
fn python_reads_a_recording_and_exports_that_show_the_channel_it_made() {
    let folder = Folder::with_input(0);
    if !outside::python("sigmf", "link.py", "make", &folder.path("")) {
        return;
    }
    let link = "--scheme mu-thp --users 2 --measured made.npy --snr 35 --frames 30";
    run(&folder, &format!("loopback {link} --channel-estimates live.npy")).success();
    run(&folder, &format!("record {link} --frequency 2.45GHz --record run")).success();
    decode(&folder, "run --csv frames.csv --channel-estimates h.npy --symbols z.npy --folded-symbols a.npy");
    outside::python("sigmf", "link.py", "check", &folder.path(""));
}

#[test]
fn exported_estimates_drive_the_simulated_radio_and_ber() {
    let folder = Folder::with_input(0);
    run(&folder, "loopback --frames 50 --channel-estimates h.npy").success();
    assert_eq!(run(&folder, "loopback --frames 50 --measured h.npy").success()["frames_ok"], 50);
    let ber = |snr_db| {
        number(&run(&folder, &format!("ber --scheme thp --measured h.npy --snr {snr_db}")).success(), "ber")
    };
    assert!(ber(5) > 2.0 * ber(15));
    run(&folder, "loopback --measured h.npy --tx-antennas 4 --rx-antennas 4")
        .assert(2, "2 transmit antennas");
    run(&folder, "loopback --measured in").assert(2, "in: ");

    let sweep = "ber --measured h.npy --snr 5 --frames 5 --results points";
    run(&folder, sweep).success();
    run(&folder, sweep).assert(0, "resuming");
    run(&folder, "loopback --frames 50 --seed 2 --channel-estimates h.npy --force").success();
    run(&folder, sweep).assert(2, "measured.crc32");
}

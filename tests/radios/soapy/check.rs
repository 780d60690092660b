//! `check` on a bench, and `--rx-gain auto`.

use super::{Bench, LINK, at_once};
use crate::process::{Ended, Process, number};
use serde_json::Value;
use std::fs::File;
use std::io::Read;
use std::path::PathBuf;
use thp_sdr::Sample;
use thp_sdr::phy::Receiver;

/// A rate that any host sustains.
const CHECK: &str = "check radio-2x2 --json --sample-rate 250k --frequency 2.45GHz";

fn check(bench: &Bench, options: &str, flags: &str) -> Ended {
    Process::start(&mut bench.thp_sdr(&format!("{CHECK} --device {} {flags}", bench.radio(options)))).wait()
}

fn findings(ended: &Ended) -> impl Iterator<Item = Value> {
    ended
        .log
        .lines()
        .filter_map(|line| serde_json::from_str::<Value>(line).ok())
        .filter(|line| line["step"].is_string())
}

#[track_caller]
fn measured(ended: &Ended, step: &str) -> Value {
    findings(ended).find(|finding| finding["step"] == step).expect(&ended.log)["measured"].clone()
}

fn assert_is_a_bug_report(path: PathBuf) {
    let mut zip = zip::ZipArchive::new(File::open(path).unwrap()).unwrap();
    let report: Value = serde_json::from_reader(zip.by_name("check.json").unwrap()).unwrap();
    assert!(
        report["version"] == 1 && report["driver_log"][0].as_str().unwrap().starts_with("SoapySDR 0.8"),
        "{report}"
    );
    assert!(
        report["findings"][0]["step"].is_string() && report["receivers"][0]["ports"][1].is_string(),
        "{report}"
    );

    let mut bytes = Vec::new();
    zip.by_name("rx0.sigmf-data").unwrap().read_to_end(&mut bytes).unwrap();
    let first_channel: Vec<Sample> =
        bytes.chunks(16).map(|pair| bytemuck::pod_read_unaligned(&pair[..8])).collect();
    let mut receiver = Receiver::new(&Default::default(), 1).unwrap();
    receiver.push(&[first_channel], |_| {}).unwrap();
    assert!(receiver.counts().headers > 0);
}

#[test]
fn a_sound_bench_measures_as_the_module_is_documented_and_its_flags_run() {
    at_once(["uhd", "lime", "limesuiteng"], |mode| {
        let bench = Bench::new(mode, 0);
        let ended =
            check(&bench, "cfo_hz=1000/-300", "--tx-gain 10 --set radio.lo_offset_hz=1e6 --save report.zip");
        let flags = ended.success()["flags"].as_str().unwrap().to_owned();
        let assert_near = |value: &Value, expected: f64, tolerance: f64| {
            assert!(
                (value.as_f64().unwrap() - expected).abs() < tolerance,
                "{value} is not {expected}:\n{}",
                ended.log
            );
        };
        // -14 dBFS through a gain of 0.5, and of 0.25 across; noise of 0.001.
        let paths = &measured(&ended, "paths")["path_dbfs"];
        for (rx, tx) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            assert_near(&paths[rx][tx], if rx == tx { -20.0 } else { -26.0 }, 0.3);
        }
        assert_near(&measured(&ended, "noise floor")["noise_dbfs"][1], -60.0, 0.3);
        assert_near(&measured(&ended, "offset")["cfo_hz"][1], -300.0, 5.0);
        assert_near(&measured(&ended, "phase drift")["drift_degrees"], 0.0, 1.0);
        // The eigenvalues of HᴴH for H = [1, e^j/2; e^2j/2, 1] are 5/4 ± |e^j + e^-2j|/2.
        let spread = 1.5f64.cos();
        assert_near(
            &measured(&ended, "condition")["condition_db"],
            10.0 * ((1.25 + spread) / (1.25 - spread)).log10(),
            0.25,
        );

        assert!(flags.contains("--set radio.lo_offset_hz=1M") && flags.contains("--rx-gain"), "{flags}");
        let run = |words: &str| Process::start(&mut bench.thp_sdr(words)).wait();
        assert!(
            number(
                &run(&format!("loopback --json --frames 5 --set run.lead_s=0.2 {flags}")).success(),
                "frames_ok"
            ) > 0.0
        );
        run("decode report.zip").assert(0, "");
        assert_is_a_bug_report(bench.path("report.zip"));
    });
}

#[test]
fn each_fault_is_named_and_no_other() {
    let cases = [
        ("dead_tx=1", "", "paths", "A dead cable at TX 1:"),
        ("dead_rx=0", "", "paths", "A dead cable at RX 0:"),
        ("gain=0", "", "paths", "A dead cable, the wrong port"),
        ("cfo_hz=60000", "", "paths", "The carrier offset may be beyond"),
        ("rank_one=1", "", "condition", "A rank-one channel"),
        ("rank_one=1,noise=0.01", "", "condition", "A rank-one channel"),
        ("gain=10", "", "level", "Clipping"),
        ("tx_offset_hz=0/5", "", "phase drift", "drift apart"),
        ("no_reference=1", "--set radio.clock_source=external", "locks", "reference clock did not lock"),
        ("late_every=2", "", "lead", "Host too slow"),
    ];
    at_once(cases, |(options, flags, step, words)| {
        let ended = check(&Bench::new("uhd", 0), options, &format!("--tx-gain 10 {flags}"));
        ended.assert(2, words);
        let failed = findings(&ended)
            .filter(|finding| finding["verdict"] == "fail")
            .map(|finding| finding["step"].clone());
        assert_eq!(failed.collect::<Vec<_>>(), [step], "{}", ended.log);
    });
}

#[test]
fn a_host_that_reads_too_slowly_is_named() {
    check(&Bench::new("uhd", 0), "slow_host=2,fifo=0.05", "").assert(2, "Host too slow: lower --sample-rate");
}

#[test]
fn without_a_gain_nothing_radiates_and_a_transmitter_elsewhere_is_measured() {
    let bench = Bench::new("uhd", 0);
    let _tx = bench.tx("", "radio-2x2 --sample-rate 250k --set run.lead_s=0.6 --set link.frame_symbols=20");
    let ended = check(&bench, "serial=2", "");
    ended.assert(0, "nothing radiates without").assert(0, "\"rank\":2");
    assert!(findings(&ended).all(|finding| finding["step"] != "lead"), "{}", ended.log);
}

#[test]
fn the_receive_gain_is_found_from_above_and_from_below() {
    // With --tx-gain 10, the two paths add up to -19 dBFS at a receive gain of loss_db - 10.
    at_once([("uhd", 20.0), ("uhd", 66.0), ("lime", 55.0), ("limesuiteng", 10.0)], |(mode, loss_db)| {
        let bench = Bench::new(mode, 20_000);
        let radio = bench.radio(&format!("loss_db={loss_db}"));
        let words =
            format!("loopback radio-2x2 {LINK} --device {radio} --rx-gain auto --input in --output out");
        let mut link = Process::start(&mut bench.thp_sdr(&words));
        let gain_db: f64 = link.logged("receiving on").rsplit(' ').nth(1).unwrap().parse().unwrap();
        assert!((gain_db - (loss_db - 12.0)).abs() <= 3.0, "{gain_db}");
        link.wait().success();
        bench.assert_copied_to("out");
    });
}

#[test]
fn rx_finds_its_gain_on_a_transmitter_elsewhere() {
    let bench = Bench::new("uhd", 20_000);
    let tx = bench.tx("", "--input in");
    // At the middle of its range, 38 dB, it would clip.
    let rx = bench.rx("loss_db=20", "--rx-gain auto --output out");
    bench.finish(tx, rx);
}

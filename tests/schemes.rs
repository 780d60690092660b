//! Every scheme of the papers that can go on the air.

use assert_cmd::Command;
use assert_cmd::assert::Assert;
use serde_json::Value;

fn run(args: &str) -> Assert {
    Command::new(env!("CARGO_BIN_EXE_thp-sdr")).args(args.split_whitespace()).assert()
}

fn lines(args: &str) -> Vec<Value> {
    let output = run(&format!("--json {args}")).success().get_output().stdout.clone();
    String::from_utf8_lossy(&output).lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn delivers(args: &str) {
    let summary =
        lines(&format!("loopback --qam 4 --code-rate 1/2 --snr 27 --cfo 0.3 --frames 100 --scheme {args}"))
            .pop()
            .unwrap();
    let share = |key: &str| summary[key].as_f64().unwrap() / summary["frames_sent"].as_f64().unwrap();
    let needs_report = !["plain", "ostbc", "sc-dfe"].contains(&args.split(' ').next().unwrap());
    assert!(
        share("frames_ok") >= 0.95 && (!needs_report || share("frames_precoded") > 0.9),
        "{args}: {summary}"
    );
}

#[test]
fn layered_schemes_deliver() {
    for args in ["plain", "thp", "mu-thp", "mu-zf", "mu-rzf", "mu-thp --users 3 --set link.subcarrier_sets=2"]
    {
        delivers(args);
    }
}

#[test]
fn block_coded_schemes_deliver() {
    for scheme in ["ostbc", "ostbc-thp", "mean-lp", "mean-thp", "cov-lp", "cov-thp"] {
        for antennas in ["2", "3 --block-code 1/2", "4"] {
            delivers(&format!("{scheme} --tx-spacing 0.3 --tx-antennas {antennas}"));
        }
    }
    for scheme in ["mean-lp", "mean-thp", "cov-lp", "cov-thp"] {
        delivers(&format!("{scheme} --tx-antennas 2 --users 3"));
    }
}

#[test]
fn no_frame_makes_the_receiver_search_without_bound() {
    // A full search would take several times this limit on CPU time, and the bounded one a twentieth of it.
    let script =
        r#"ulimit -t 40; exec "$0" loopback --scheme mean-thp --qam 256 --snr 50 --frames 60 --quiet"#;
    Command::new("sh").args(["-c", script, env!("CARGO_BIN_EXE_thp-sdr")]).assert().success();
}

#[test]
fn single_carrier_schemes_deliver_and_follow_the_clock() {
    for scheme in ["sc-thp", "sc-thp-robust", "sc-dfe"] {
        for args in ["", "--qam 16 --snr 30 --clock-ppm 80 --channel vehicular-b", "--qam 2 --fft-size 256"] {
            delivers(&format!("{scheme} {args}"));
        }
    }
}

#[test]
fn recordings_decode_with_no_side_file() {
    for scheme in ["mean-thp", "sc-thp-robust"] {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("air").display().to_string();
        let summary =
            lines(&format!("loopback --scheme {scheme} --qam 4 --frames 20 --record {path}")).pop().unwrap();
        let sound = lines(&format!("decode {path}.sigmf-meta"))
            .iter()
            .filter(|frame| frame["crc_ok"] == true)
            .count();
        assert!(summary["frames_precoded"].as_u64() > Some(10) && sound == 20, "{scheme}: {sound}");
    }
}

#[test]
fn a_sweep_only_scheme_is_refused() {
    let refused = run("loopback --scheme linear-zf").code(2);
    assert!(String::from_utf8_lossy(&refused.get_output().stderr).contains("only in `ber`"));
}

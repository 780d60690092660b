//! Error-rate sweeps, as a user runs them.

mod files;
#[path = "../common/outside.rs"]
mod outside;
mod own_precoder;
mod theory;

use serde_json::Value;
use std::process::{Command, Output};

const PROGRAM: &str = env!("CARGO_BIN_EXE_thp-sdr");

fn run(args: &str) -> Output {
    Command::new(PROGRAM).args(args.split_whitespace()).output().unwrap()
}

fn lines(output: &Output) -> Vec<Value> {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn points(args: &str) -> Vec<Value> {
    lines(&run(&format!("ber --json {args}")))
}

fn ber(args: &str) -> f64 {
    points(args)[0]["ber"].as_f64().unwrap()
}

/// The message with which the arguments are refused.
fn refusal(args: &str) -> String {
    let output = run(args);
    assert_eq!(output.status.code(), Some(2), "{args}");
    String::from_utf8_lossy(&output.stderr).into_owned()
}

#[test]
fn an_independent_model_agrees() {
    let Some(path) = outside::shared("reference/ber.json") else { return };
    let table: Vec<Value> = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    assert!(!table.is_empty());
    for point in table {
        let args =
            format!("{} --snr {} --min-errors 20000", point["args"].as_str().unwrap(), point["snr_db"]);
        let ratio = ber(&args) / point["ber"].as_f64().unwrap();
        assert!((ratio - 1.0).abs() < 0.12, "{args}: {ratio}");
    }
}

#[test]
fn a_seed_fixes_the_result_whatever_the_threads_and_nearly_whatever_the_instructions() {
    for scheme in ["mu-thp --users 3 --code-rate 3/4", "mean-thp --csi-error 0.1", "sc-dfe", "linear-mmse"] {
        let args = format!("--scheme {scheme} --snr 4,8 --min-errors 300");
        let alone = points(&format!("{args} --threads 1"));
        assert_eq!(alone, points(&format!("{args} --threads 5")));
        // Only the last bits differ, where a kernel fuses, and they seldom move a decision.
        for (fused, portable) in alone.iter().zip(points(&format!("{args} --simd portable"))) {
            let ratio = fused["ber"].as_f64().unwrap() / portable["ber"].as_f64().unwrap();
            assert!((ratio - 1.0).abs() < 0.01, "{scheme}: {fused} against {portable}");
        }
        assert_ne!(alone[0]["errors"], points(&format!("{args} --seed 2"))[0]["errors"]);
    }
}

#[test]
fn a_point_stops_on_errors_or_at_its_limit() {
    let [noisy, clean] = &points("--scheme ostbc --snr 0,60 --min-errors 5000 --max-bits 1e6")[..] else {
        panic!()
    };
    assert!(noisy["stop"] == "errors" && noisy["errors"].as_u64() >= Some(5000));
    assert!(clean["stop"] == "limit" && clean["errors"] == 0 && clean["ci_high"].as_f64() > Some(1e-6));
    assert_eq!(points("--snr -10 --frames 777")[0]["draws"], 777);
}

#[test]
fn nonsense_is_refused_by_name() {
    for (args, expected) in [
        ("--scheme mu-thp --users 4 --tx-antennas 2", "mu-thp needs no more users than transmit antennas"),
        (
            "--scheme ostbc --tx-antennas 4 --block-code alamouti",
            "block code alamouti needs 2 transmit antennas",
        ),
        ("--scheme mean-lp --block-code 1/2", "block code 1/2 needs 3 or 4"),
        ("--scheme ostbc --tx-antennas 5", "ostbc needs 2, 3 or 4 transmit antennas"),
        ("--scheme thp --block-code 3/4", "thp has no block code"),
        ("--scheme ostbc-thp --rx-antennas 1", "ostbc-thp needs as many receive antennas"),
        ("--scheme thp --users 2", "thp needs a single user"),
        ("--scheme sc-thp --tx-antennas 2", "sc-thp needs one antenna"),
        ("--scheme linear-zf --rx-antennas 3", "linear-zf needs no more receive antennas"),
        ("--scheme linear-zf --fft-size 2048", "1024 antennas × subcarriers"),
        ("--scheme mu-zf --set link.subcarrier_sets=3", "link.subcarrier_sets is 3"),
        ("--scheme auto", "fixed scheme"),
        ("--scheme tph", "use one of plain, thp"),
        ("--channel awgn --csi-correlation 0.9", "awgn channel does not change"),
        ("--csi-correlation 1.1", "sweep.csi_correlation is 1.1"),
        ("--snr 0:5:30", "first:last:step"),
        ("--cfo 0.1,0.2,0.3", "channel.cfo has 3 values"),
        ("--shard 3/2", "I from 1 to N"),
        ("--plot curve.png", ".svg"),
    ] {
        let message = refusal(&format!("ber {args}"));
        assert!(message.contains(expected), "{args}: {message}");
    }
}

//! `compare` and `bench`.

use crate::{command, loopback, number};
use serde_json::Value;

fn lines(args: &str) -> Vec<Value> {
    let output = command(&format!("{args} --json")).assert().success().get_output().clone();
    serde_json::Deserializer::from_slice(&output.stdout).into_iter().map(Result::unwrap).collect()
}

#[test]
fn a_comparison_holds_what_loopback_gives_for_each_scheme_point_and_seed() {
    let outcomes = lines("compare --schemes mu-rzf,mu-thp:zf --snr 12,24 --seeds 2 --seed 5 --frames 8");
    assert_eq!(outcomes.len(), 4);
    for (outcome, flags) in outcomes[2..].iter().zip(["mu-rzf", "mu-thp --criterion zf"]) {
        let [first, second] = [5, 6].map(|seed| {
            let summary = loopback(&format!("--adapt --snr 24 --frames 8 --seed {seed} --scheme {flags}"));
            number(&summary, "goodput_mbps")
        });
        assert!(first > 0.0 && outcome["by_seed"] == serde_json::json!([first, second]), "{outcome}");
        // Student's law for one degree of freedom.
        let high = (first + second) / 2.0 + 12.706 * (first - second).abs() / 2.0;
        assert!((number(outcome, "ci_high") - high).abs() < 1e-6, "{outcome}");
    }
    let ratio = number(&outcomes[3], "goodput_mbps") / number(&outcomes[2], "goodput_mbps");
    assert_eq!(outcomes[3]["relative"], ratio);
}

#[test]
fn a_flag_sets_the_axis_or_replaces_the_flowgraphs_and_one_seed_gives_no_interval() {
    let values = |flags: &str, key: &str| {
        let outcomes = lines(&format!("compare compare-4x4 --schemes mu-zf --seeds 1 --frames 1 {flags}"));
        assert!(outcomes.iter().all(|outcome| outcome["ci_low"].is_null()));
        Vec::from_iter(outcomes.iter().map(|outcome| number(outcome, key)))
    };
    assert_eq!(values("--snr 7", "snr_db"), [7.0]);
    assert_eq!(values("--snr 7 --doppler 0:20:10", "doppler_hz"), [0.0, 10.0, 20.0]);
    assert_eq!(values("--report-bytes 40,80", "report_bytes"), [40.0, 80.0]);
    let schemes = lines("compare --scheme ostbc --seeds 1 --frames 1");
    assert!(schemes.iter().map(|outcome| &outcome["scheme"]).eq(["plain", "thp", "ostbc"]));
    command("compare --snr 1,2 --doppler 1,2").assert().code(2);
}

#[test]
fn bench_promises_no_more_than_the_slowest_stage_does() {
    let result = lines("bench --seconds 0 --simd Portable").remove(0);
    let stages = result["stages"].as_array().unwrap();
    let alone = |stage: &Value| number(stage, "msps_per_core") / (1.0 - number(stage, "parallel_share"));
    let slowest = stages.iter().map(alone).fold(f64::MAX, f64::min);
    let whole = &result["limits"][3];
    assert!(result["simd"] == "portable" && stages.len() == 4 && whole["setup"] == "loopback --realtime");
    assert!((1e-9..slowest).contains(&number(whole, "sustained_msps")), "{result}");
    let shares = stages.iter().map(|stage| (1e-9..1.0).contains(&number(stage, "parallel_share")));
    assert!(shares.eq([false, true, false, true]) && number(&result, "ldpc_mbps") > 0.0, "{result}");
    assert!((1e-9..slowest).contains(&number(&result["needs"][3], "most_msps")), "{result}");
}

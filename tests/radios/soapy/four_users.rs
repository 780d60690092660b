//! Four users get a whole file from each kind of four-antenna transmitter.

use super::{Bench, at_once};
use crate::process::{Ended, Process, number};

const BYTES: usize = 60_000;

/// Runs a shipped flowgraph at a quarter of its rate, on one radio for each of `radios`.
fn run(bench: &Bench, flowgraph: &str, rate: &str, radios: &[&str]) -> Ended {
    let devices =
        String::from_iter(radios.iter().map(|options| format!(" --device {}", bench.radio(options))));
    let words = format!(
        "loopback {flowgraph} --json --sample-rate {rate} --frequency 2.45GHz --tx-gain 10 --set run.lead_s=0.2 \
         --input in --output out{{user}} --record heard{devices}"
    );
    Process::start(&mut bench.thp_sdr(&words)).wait()
}

#[test]
fn each_user_gets_the_file() {
    let cases: [(_, _, _, &[_]); 4] = [
        ("n310", "radio-n310", "625k", &["cfo_hz=900/-400/100/-1500"]),
        ("x410", "radio-x410", "480k", &[""]),
        ("x310", "radio-x310s", "500k", &["addr0=a,addr1=b"]),
        ("b210", "radio-four-users", "500k", &["", "antenna=2,clock_ahead=77.7"]),
    ];
    at_once(cases, |(mode, flowgraph, rate, radios)| {
        let bench = Bench::new(mode, BYTES);
        let summary = run(&bench, flowgraph, rate, radios).success();
        (0..4).for_each(|user| bench.assert_copied_to(&format!("out{user}")));
        assert!(number(&summary, "frames_precoded") > 0.0, "{summary}");
        let metadata = std::fs::read(bench.path("heard.sigmf-meta")).unwrap();
        assert_eq!(
            serde_json::from_slice::<serde_json::Value>(&metadata).unwrap()["global"]["core:num_channels"],
            4
        );
    });
}

#[test]
fn without_the_pps_the_run_is_refused() {
    let bench = Bench::new("b210", BYTES);
    run(&bench, "radio-four-users", "500k", &["", "antenna=2,no_pps=1"]).assert(1, "no PPS reaches the B210");
    assert!(!bench.path("out0").exists());
}

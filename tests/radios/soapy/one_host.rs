//! `loopback` on radios, and `devices`.

use super::{Bench, LINK, SHORT_BYTES, at_once, in_both_modes, link_advice};
use crate::process::{Process, number};
use serde_json::Value;

#[track_caller]
fn copy(bench: &Bench, flags: &str) -> Value {
    let words = format!("loopback {LINK} --input in --output out{{user}} {flags}");
    let summary = Process::start(&mut bench.thp_sdr(&words)).wait().success();
    for user in 0..summary["users"].as_array().unwrap().len() {
        bench.assert_copied_to(&format!("out{user}"));
    }
    assert!(number(&summary, "frames_precoded") > 0.0 && link_advice(&summary).is_empty(), "{summary}");
    summary
}

#[test]
fn a_radio_hears_itself() {
    let cases =
        [("uhd", "radio-2x2"), ("lime", "radio-2x2"), ("b200", "radio-1x1"), ("limesdr-mini", "radio-1x1")];
    at_once(cases, |(mode, flowgraph)| {
        let bench = Bench::new(mode, if flowgraph == "radio-1x1" { SHORT_BYTES / 4 } else { SHORT_BYTES });
        copy(&bench, &format!("{flowgraph} --device driver=thptest,mode={mode},fifo=2"));
    });
}

#[test]
fn a_usrp_sends_to_a_limesdr() {
    let bench = Bench::new("uhd", SHORT_BYTES);
    let (tx, rx) = (bench.radio(""), "driver=thptest,mode=lime,air=air,fifo=2,cfo_hz=-20000");
    let summary = copy(&bench, &format!("--tx-device {tx} --rx-device {rx}"));
    assert!((number(&summary, "cfo_estimate") + 1.28).abs() < 0.005, "{summary}");
}

#[test]
fn two_users_share_a_radio() {
    in_both_modes(SHORT_BYTES / 2, |bench| {
        let summary = copy(bench, &format!("radio-two-users --device {}", bench.radio("")));
        assert_eq!(summary["bytes_delivered"], SHORT_BYTES);
    });
}

#[test]
fn two_users_have_a_radio_each() {
    let bench = Bench::new("uhd", SHORT_BYTES / 2);
    let [tx, first, second] =
        ["", "cfo_hz=2000", "cfo_hz=-4000,antenna=1"].map(|options| bench.radio(options));
    let summary =
        copy(&bench, &format!("radio-two-users --device {tx} --set radio.rx_devices=['{first}','{second}']"));
    for (user, cfo) in [0.128, -0.256].into_iter().enumerate() {
        assert!((number(&summary["users"][user], "cfo_estimate") - cfo).abs() < 0.005, "{summary}");
    }
}

#[test]
fn devices_lists_and_probes() {
    let bench = Bench::new("lime", 0);
    let run = |words: &str| Process::start(&mut bench.thp_sdr(words)).wait();
    run("devices").assert(0, "driver=thptest");
    run("devices --device driver=absent").assert(0, "No radio found");
    run("devices --probe --device driver=thptest,mode=lime").assert(0, "LNAW");
    assert_eq!(run("devices --json --probe --device driver=thptest,mode=x310").success()["profile"], "x310");
}

#[test]
fn a_radio_that_cannot_do_it_is_refused_before_the_output_is_touched() {
    let bench = Bench::new("b200", 10);
    Process::start(&mut bench.end("rx", "", "--output in")).wait().assert(2, "channel");
    bench.assert_copied_to("in");
}

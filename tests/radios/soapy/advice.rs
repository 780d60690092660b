//! Each cause of loss on a radio draws its own advice and no other.

use super::{Bench, at_once, link_advice};
use crate::process::{Process, advice};
use std::fs;

#[test]
fn rx_names_the_stage_at_which_frames_are_lost() {
    let bench = Bench::new("uhd", 0);
    // Short frames and a long lead, so that even a starved host sends many preambles.
    let _tx = bench.tx("", "--set link.frame_symbols=20 --set run.lead_s=0.6");
    let cases = [
        ("", "", None),
        ("gain=0", "", Some("No signal")),
        ("", "--frequency 2.46GHz", Some("No signal")),
        ("gain=10", "", Some("Clipping")),
        ("", "--frequency 2450.125MHz", Some("Offset out of range")),
        ("", "--set ofdm.prefix_samples=8", Some("Detections without a header")),
    ];
    at_once(cases, |(options, flags, expected)| {
        // Each has its own way back, which leads nowhere.
        let (_socket, nowhere) = crate::process::socket();
        let rx = bench.rx(options, &format!("--duration 3 --feedback {nowhere} {flags}")).wait().success();
        assert_eq!(link_advice(&rx), Vec::from_iter(expected), "{rx}");
    });
}

#[test]
fn a_slow_host_is_not_taken_for_a_weak_signal() {
    let bench = Bench::new("uhd", 0);
    let words = "loopback --duration 1";
    let summary = Process::start(&mut bench.end(words, "late_every=2", "")).wait().success();
    assert_eq!(advice(&summary), ["Host too slow"], "{summary}");
}

#[test]
fn tx_says_why_it_has_no_feedback() {
    let cases = [
        ("--key-file key", "--key-file other", "No feedback", "not signed with this end's key"),
        ("--key-file key", "", "No feedback", "not signed with this end's key"),
        ("", "--rx-antennas 1 --scheme ostbc", "Feedback does not fit", ""),
        ("radio-two-users", "radio-two-users", "No feedback from user 1", ""),
    ];
    at_once(cases, |(tx_flags, rx_flags, expected, warning)| {
        let bench = Bench::new("uhd", 0);
        fs::write(bench.path("key"), "a secret for the tests").unwrap();
        fs::write(bench.path("other"), "another long secret").unwrap();
        let _rx = bench.rx("", rx_flags);
        let tx = bench.tx("", &format!("{tx_flags} --duration 2")).wait().assert(0, warning).summary();
        assert_eq!(link_advice(&tx), [expected], "{tx}");
    });
}

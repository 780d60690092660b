//! `check` with a profile and no radio, with the `soapy` feature and without.

use crate::process::{BINARY, Ended, Folder, Process};

fn check(words: &str) -> Ended {
    Process::start(&mut Folder::with_input(0).command(BINARY, &format!("check {words}"))).wait()
}

/// Whether the processor keeps up depends on the host, so only the other steps must pass.
#[track_caller]
fn assert_fits(words: &str, text: &str) {
    let log = check(words).log;
    assert!(
        log.contains(text) && log.lines().all(|line| !line.starts_with("FAIL") || line.contains("processor")),
        "{log}"
    );
}

#[test]
fn four_users_fit_an_n310_and_not_a_b200() {
    let link = "--sample-rate 2.5M --scheme mu-thp --users 4";
    assert_fits(
        &format!("--hardware n310 {link}"),
        "40 MB/s to the radio and 40 MB/s from it: 1 GbE is enough",
    );
    check(&format!("--hardware b200 {link}")).assert(2, "the b200 has 1 to transmit");
}

#[test]
fn each_shipped_flowgraph_fits_its_radio() {
    assert_fits("radio-n310 --hardware n310", "125 MHz / 50");
    assert_fits("radio-x410 --hardware x410", "245.76 MHz / 128");
    assert_fits("radio-two-users --hardware b210", "USB 3 is enough");
}

#[test]
fn each_limit_is_named() {
    check("--hardware n310 --sample-rate 2M").assert(2, "1.92M and 2.048M");
    check("radio-2x2 --hardware b210 --frequency 7G").assert(2, "radio.frequency_hz");
    check("radio-2x2 --hardware limesdr-usb --sample-rate 40M").assert(2, "more than USB 3 carries");
    check("radio-n310 --sample-rate 1000M").assert(2, "Host too slow for 1000 MS/s");
}

#[test]
fn a_report_does_not_replace_a_file() {
    let folder = Folder::with_input(10);
    Process::start(&mut folder.command(BINARY, "check --save in")).wait().assert(2, "--force");
    folder.assert_copied_to("in");
}

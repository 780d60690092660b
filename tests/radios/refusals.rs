//! What is refused before any radio is opened, with the `soapy` feature and without.

use crate::process::{BINARY, Ended, Folder, Process};

/// No driver is installed, so a run that got as far as opening the radio would say that instead.
fn run(words: &str) -> Ended {
    let folder = Folder::with_input(10);
    let ended = Process::start(&mut folder.command(BINARY, words)).wait();
    folder.assert_copied_to("in");
    ended
}

#[test]
fn nothing_radiates_without_a_frequency_and_a_gain() {
    for command in [
        "loopback",
        "tx --feedback 0",
        "loopback radio-1x1",
        "tx radio-2x2 --feedback 0",
        "loopback radio-two-users",
    ] {
        for half in ["", "--frequency 2.45GHz", "--tx-gain 10", "--hardware b210"] {
            run(&format!("{command} --device driver=thptest {half}"))
                .assert(2, "nothing radiates by default");
        }
    }
}

#[test]
fn what_a_profile_rules_out_is_refused() {
    let link = "loopback --device driver=thptest --frequency 2.45GHz --tx-gain 10";
    run(&format!("{link} --hardware limesdr-mini")).assert(2, "channel");
    run(&format!("{link} --hardware b210 --sample-rate 40M")).assert(2, "30720000");
}

#[test]
fn each_end_needs_a_radio() {
    run("tx").assert(2, "give --device");
    run("rx --output in").assert(2, "give --device");
}

#[test]
fn a_weak_key_is_refused() {
    let folder = Folder::with_input(0);
    std::fs::write(folder.path("key"), "short").unwrap();
    let words = "tx --device driver=thptest --frequency 2.45GHz --tx-gain 10 --feedback 0 --key-file key";
    Process::start(&mut folder.command(BINARY, words)).wait().assert(2, "at least 16 characters");
}

#[cfg(not(feature = "soapy"))]
#[test]
fn a_build_without_radios_says_how_to_get_them() {
    run("devices").assert(2, "--features soapy");
    run("loopback --device driver=thptest --frequency 2.45GHz --tx-gain 10").assert(2, "--features soapy");
}

//! `tx --play` and `record` on the SoapySDR module in `hardware/test-module`.

use crate::process::{BINARY, Folder, Process};
use crate::{decode, metadata, passed, run};
use std::process::Command;

#[test]
fn what_one_radio_plays_another_records() {
    let built =
        Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/build-test-module")).output().unwrap();
    let module = String::from_utf8(built.stdout).unwrap();
    let folder = Folder::with_input(50_000);
    let link = "--scheme plain --tx-antennas 1 --rx-antennas 1 --sample-rate 1M";
    run(&folder, &format!("loopback {link} --channel awgn --snr 40 --input in --record first")).success();
    let start = |words: &str, mode: &str| {
        let words =
            format!("{words} --json --frequency 2.45GHz --device driver=thptest,air=air,fifo=2,mode={mode}");
        Process::start(folder.command(BINARY, &words).env("SOAPY_SDR_PLUGIN_PATH", module.trim()))
    };

    let mut recorder = start(&format!("record {link} --rx-gain 20 --format ci16 --record second"), "lime");
    recorder.logged("receiving on");
    let played = start("tx --play first --tx-gain 10 --set run.lead_s=1", "uhd").wait().success();
    assert_eq!(played["samples"], folder.path("first.sigmf-data").metadata().unwrap().len() / 8);
    // Long enough for the recorder to have read the last of it.
    let size = || folder.path("second.sigmf-data").metadata().unwrap().len();
    let enough = size() + 4 * 2_000_000;
    recorder.until(|_| (size() > enough).then_some(()));
    assert_eq!(recorder.interrupt().success()["samples"], size() / 4);

    assert_eq!(passed(&decode(&folder, "second --verify --output out")), passed(&decode(&folder, "first")));
    folder.assert_copied_to("out");
    let second = metadata(&folder, "second");
    assert_eq!(second["global"]["thp:rx_gain_db"][0], 20.0);
    assert_eq!(second["captures"][0]["core:frequency"], 2.45e9);

    let timed = start(&format!("record {link} --duration 0.1 --record third"), "uhd").wait().success();
    assert_eq!(timed["samples"], 100_000);
}

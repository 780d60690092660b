//! The commands of "A first cabled run" in docs/radios.md work as printed, on each kind of radio.

use super::{Bench, MODULE_FOLDER, at_once};
use crate::process::{BINARY, Process};

/// The section's blocks of shell, each without its fence.
fn blocks() -> Vec<&'static str> {
    let guide = include_str!("../../../docs/radios.md").split("## A first cabled run").nth(1).unwrap();
    guide
        .split("\n## ")
        .next()
        .unwrap()
        .split("```sh")
        .skip(1)
        .map(|block| block.split("```").next().unwrap())
        .collect()
}

#[test]
fn every_command_works_as_printed() {
    let blocks = blocks();
    // The first block has a line for each kind of radio, of which the reader takes one.
    let choices: Vec<_> = blocks[0].lines().filter(|line| line.contains("RADIO=")).collect();
    assert!(choices.len() == 3 && blocks.len() > 4);
    let cases = choices.into_iter().flat_map(|choice| blocks[1..].iter().map(move |block| (choice, block)));
    at_once(cases, |(choice, block)| {
        let bench = Bench::new("", 0);
        // Only the pace is changed, to one that a busy host keeps.
        let slow = "--sample-rate 250k --set run.lead_s=0.3";
        let script = format!("thp-sdr() {{ '{BINARY}' \"$@\" {slow}; }}\n{choice}\n{block}");
        let mut shell = bench.command("bash", "-e -c");
        shell.arg(script).env("SOAPY_SDR_PLUGIN_PATH", &*MODULE_FOLDER);
        let ended = Process::start(shell.env("THPTEST_IMITATE", "air=air,fifo=2,loss_db=85")).wait();
        ended.assert(0, if block.contains("loopback") { "Goodput" } else { "Run with:" });
        let faults = ["misuse", "calibration failed", "did not lock", "No signal", "Clipping", "without a"];
        assert!(faults.iter().all(|fault| !ended.log.contains(fault)), "{}", ended.log);
    });
}

//! Either end may start first, end early, or be killed and started again.

use super::{Bench, SHORT_BYTES, in_both_modes, link_advice};
use crate::process::{Process, number};
use std::io::{Read, Write};
use std::{fs, thread};

#[test]
fn rx_may_start_after_tx_has_sent_everything_once() {
    in_both_modes(SHORT_BYTES / 2, |bench| {
        let mut tx = bench.tx("", "--input in");
        tx.logged(" s of air");
        let [_, rx] = bench.finish(tx, bench.rx("", "--output out"));
        // 2 kHz of 15.625.
        assert!((number(&rx, "cfo_estimate") - 0.128).abs() < 0.005, "{rx}");
    });
}

#[test]
fn a_killed_rx_is_sent_the_file_again() {
    let bench = Bench::new("uhd", 2 * SHORT_BYTES);
    let (mut rx, mut tx) = (bench.rx("", "--output out"), bench.tx("", "--input in"));
    bench.await_output(&mut rx, 50_000);
    drop(rx);
    let rx = bench.rx("", "--output out");
    tx.logged("user 0 has restarted");
    bench.finish(tx, rx);
}

#[test]
fn a_killed_rx_with_a_slow_reader_loses_no_byte_of_a_pipe_and_tx_says_so() {
    let bench = Bench::new("uhd", 2 * SHORT_BYTES);
    let mut rx = Process::start_with(&mut bench.end("rx", "", "--output -"), true);
    let mut tx = Process::start_with(&mut bench.end("tx", "", "--input -"), true);
    let (mut pipe, input) = (tx.child.stdin.take().unwrap(), bench.input.clone());
    thread::spawn(move || pipe.write_all(&input));
    // Nobody reads, so by now more has arrived than the pipe holds.
    let (mut output, mut first) = (rx.child.stdout.take().unwrap(), vec![0]);
    output.read_exact(&mut first).unwrap();
    thread::sleep(std::time::Duration::from_secs(1));
    drop(rx);
    output.read_to_end(&mut first).unwrap();
    bench.rx("", "--output out").wait().success();
    let second = fs::read(bench.path("out")).unwrap();
    assert!(bench.input.starts_with(&first) && bench.input.ends_with(&second));
    assert!(first.len() + second.len() >= bench.input.len(), "{} and {}", first.len(), second.len());
    tx.wait().assert(1, &format!("starts at byte {}", bench.input.len() - second.len()));
}

#[test]
fn a_killed_tx_starts_over_with_a_key_and_another_file() {
    let bench = Bench::new("lime", SHORT_BYTES);
    fs::write(bench.path("key"), "a secret for the tests\n").unwrap();
    fs::write(bench.path("other"), vec![7; 40 * SHORT_BYTES]).unwrap();
    let mut rx = bench.rx("", "--output out --key-file key");
    let tx = bench.tx("", "--input other --key-file key");
    bench.await_output(&mut rx, 50_000);
    drop(tx);
    let tx = bench.tx("", "--input in --key-file key");
    rx.logged("the transmitter has started over");
    bench.finish(tx, rx);
}

#[test]
fn the_next_transfer_leaves_a_complete_file_alone() {
    let bench = Bench::new("uhd", 10_000);
    let rx = bench.rx("", "--output out");
    bench.tx("", "--input in").wait().success();
    fs::write(bench.path("other"), "the next file").unwrap();
    let _next = bench.tx("", "--input other");
    rx.wait().success();
    bench.assert_copied_to("out");
}

#[test]
fn both_ends_fail_when_rx_is_stopped_halfway() {
    let bench = Bench::new("uhd", 40 * SHORT_BYTES);
    let (mut rx, tx) = (bench.rx("", "--output out"), bench.tx("", "--input in --set run.patience_s=4"));
    bench.await_output(&mut rx, 0);
    rx.interrupt().assert(1, "before the end of the payload");
    assert!(bench.input.starts_with(&fs::read(bench.path("out")).unwrap()));
    let advice = link_advice(&tx.wait().assert(1, "gave up").summary());
    assert!(advice.len() == 1 && advice[0].starts_with("No feedback for the last"), "{advice:?}");
}

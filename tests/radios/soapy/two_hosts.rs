//! Payloads and users, with `tx` and `rx` as separate processes.

use super::{Bench, SHORT_BYTES, link_advice};
use crate::process::{Process, assert_carries_datagrams, number, socket};
use std::io::{Read, Write};
use std::thread;

#[test]
fn two_users_are_two_processes() {
    let bench = Bench::new("uhd", SHORT_BYTES / 2);
    let users = [0, 1].map(|user| {
        bench.rx(&format!("antenna={user}"), &format!("radio-two-users --user {user} --output out{user}"))
    });
    let tx = bench.tx("", "radio-two-users --input in").wait().success();
    assert_eq!(tx["bytes_delivered"], SHORT_BYTES);
    for (user, rx) in users.into_iter().enumerate() {
        assert!(number(&rx.wait().success(), "frames_precoded") > 0.0);
        bench.assert_copied_to(&format!("out{user}"));
    }
}

#[test]
fn both_ends_report_the_same_goodput() {
    let bench = Bench::new("uhd", SHORT_BYTES);
    // It listens before and after the transfer, and that time must not count.
    let rx = bench.rx("", "--output out");
    let [tx, rx] =
        bench.finish(bench.tx("", "--input in"), rx).map(|summary| number(&summary, "goodput_mbps"));
    assert!((0.8..1.25).contains(&(tx / rx)), "{tx} and {rx} Mb/s");
}

#[test]
fn a_pipe_leads_from_one_process_to_the_other() {
    let bench = Bench::new("lime", SHORT_BYTES);
    let mut rx = Process::start_with(&mut bench.end("rx", "", "--output - --set run.patience_s=60"), true);
    let mut tx = Process::start_with(&mut bench.end("tx", "chatter=1", "--input -"), true);
    let (mut pipe, input, mut output) = (tx.child.stdin.take().unwrap(), bench.input.clone(), Vec::new());
    thread::spawn(move || pipe.write_all(&input));
    rx.child.stdout.take().unwrap().read_to_end(&mut output).unwrap();
    rx.wait().success();
    tx.wait().assert(0, "");
    assert!(output == bench.input);
}

#[test]
fn datagrams_cross_the_link_before_and_after_rx_restarts() {
    let (bench, (outlet, address)) = (Bench::new("uhd", 0), socket());
    let mut tx = bench.tx("", "--input udp://0");
    let inlet = tx.logged("taking datagrams on ");
    for _ in 0..2 {
        let mut rx = bench.rx("", &format!("--output udp://{address}"));
        assert_carries_datagrams(&inlet, &outlet);
        // Time for the last acknowledgement: what tx thinks undelivered, it would send again.
        let progress_lines = |log: &str| log.matches(" s of air").count();
        let so_far = rx.until(|log| Some(progress_lines(log)));
        rx.until(|log| (progress_lines(log) > so_far + 1).then_some(()));
        rx.interrupt().success();
    }
    tx.interrupt().assert(0, "user 0 has restarted");
}

#[test]
fn rx_counts_errors_in_the_test_pattern() {
    let bench = Bench::new("uhd", 0);
    let tx = bench.tx("", "--qam 64");
    let clean = bench.rx("", "--frames 50").wait().success();
    assert!(number(&clean, "bit_error_rate") < 1e-2 && number(&clean, "frames_ok") > 25.0, "{clean}");
    let noisy = bench.rx("noise=0.07", "--frames 50").wait().success();
    assert!(number(&noisy, "bit_error_rate") > 0.1 && noisy["frame_error_rate"] == 1.0, "{noisy}");
    assert_eq!(link_advice(&noisy), ["Headers without a payload"]);
    assert!(number(&tx.interrupt().success(), "bytes_delivered") > 0.0);
}

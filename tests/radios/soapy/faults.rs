//! A file arrives whole through every fault of the radios, and each fault is counted and explained.

use super::{Bench, SHORT_BYTES, at_once, in_both_modes};
use crate::process::{Process, number};

#[test]
fn a_file_survives_short_io_gaps_late_bursts_and_lost_feedback() {
    in_both_modes(SHORT_BYTES, |bench| {
        let mut rx =
            bench.rx("short_io=1,overflow_every=0.5,jump_every=0.3", "--output out --set feedback.loss=0.2");
        let mut tx = bench.tx("short_io=1,late_every=7,underflow_every=11", "--input in");
        rx.logged("timestamp jump: ");
        tx.logged("late burst: ");
        let [tx, rx] = bench.finish(tx, rx);
        // A LimeSDR reports an overflow as a jump, and an underflow as a late burst.
        assert!(number(&rx, "timestamp_jumps") > 1.0 && number(&tx, "late_bursts") > 1.0);
        assert!(bench.mode == "lime" || number(&rx, "overflows") * number(&tx, "underflows") > 0.0);
        assert!(number(&tx, "frames_ok") < number(&tx, "frames_sent"), "{tx}");
        assert!(number(&tx, "csi_reports") < 0.95 * number(&rx, "csi_reports"), "{tx}\n{rx}");
    });
}

#[test]
fn a_file_survives_stalls_at_both_ends() {
    in_both_modes(SHORT_BYTES, |bench| {
        let rx = bench.rx("late_start=1,stall_every=1,stale_times=1", "--output out");
        let tx = bench.tx("tx_stall_after=0.7", "--input in");
        for summary in bench.finish(tx, rx) {
            assert!(number(&summary, "stalls") > 0.0, "{summary}");
        }
    });
}

#[test]
fn a_radio_that_disappears_ends_the_run() {
    let cases = ["tx --input in", "rx --output out", "loopback --input in --output out"];
    at_once(cases.into_iter().flat_map(|end| [("uhd", end), ("lime", end)]), |(mode, end)| {
        let bench = Bench::new(mode, 40 * SHORT_BYTES);
        let ended = Process::start(&mut bench.end(end, "vanish_after=2", "")).wait();
        assert!(ended.assert(1, "").log.lines().last().unwrap().contains("disappeared"), "{}", ended.log);
    });
}

//! Each fault is reported as what it is, and the streams go on.

use super::bench::{Bench, LEAD, Listener, PATIENCE, Sender, open_device};
use super::{device, in_each_family, in_modes};
use crate::radio::Event;
use crate::radio::device::tests::{request, settings};
use crate::radio::device::{Request, open};
use crate::{Error, Result};
use std::thread::sleep;
use std::time::{Duration, Instant};

/// A LimeSDR's driver tells of an overflow only by its timestamps.
fn overflow_in(mode: &str) -> Event {
    if mode.starts_with("lime") { Event::TimestampJump } else { Event::Overflow }
}

/// Loses samples inside a long burst: each gap is one `event`, and no sample is misplaced.
pub fn assert_gaps_are_reported(device: &str, event: Event) {
    let mut bench = Bench::new(device, "", 2, 2);
    let burst = bench.tx.burst(300_000);
    let share = bench.share_heard(&burst);
    assert!((0.7..1.0).contains(&share), "{share}");
    assert!(bench.rx.gaps >= 3);
    assert_eq!(bench.rx.events, vec![event; bench.rx.gaps]);
}

#[test]
fn overflows_leave_the_other_samples_in_place() {
    in_each_family(|mode| assert_gaps_are_reported(&device(mode, "overflow_every=0.07"), overflow_in(mode)));
}

#[test]
fn silent_jumps_are_found_even_with_short_reads() {
    in_each_family(|mode| {
        assert_gaps_are_reported(&device(mode, "jump_every=0.07,short_io=1"), Event::TimestampJump)
    });
}

#[test]
fn a_slow_host_overflows() {
    in_each_family(|mode| {
        let mut bench = Bench::new(&device(mode, "fifo=0.3"), "", 2, 2);
        sleep(Duration::from_millis(400));
        bench.rx.read_past(bench.tx.clock.now().unwrap());
        assert_eq!(bench.rx.events.first(), Some(&overflow_in(mode)));
        bench.assert_carries_a_burst();
    });
}

#[test]
fn a_stalled_receiver_is_restarted_on_the_same_time() {
    in_each_family(|mode| {
        let mut bench = Bench::new(&device(mode, "stall_every=0.8"), "", 2, 2);
        bench.rx.read_until(|rx| rx.gaps == 1).unwrap();
        assert_eq!(bench.rx.events, [Event::Stall]);
        bench.assert_carries_a_burst();
    });
}

#[test]
fn time_goes_on_when_a_restart_resets_the_radios_clock() {
    in_modes(&["lime", "limesuiteng"], |mode| {
        let mut rx = Listener::new(&mut open_device(&device(mode, "stall_every=0.1"), "", 0, 2).unwrap());
        rx.read_until(|rx| rx.gaps == 2).unwrap();
        assert_eq!(rx.events, [Event::Stall; 2]);
        // Each stall lasts at least 0.4 s before it is noticed.
        assert!(rx.heard[0].iter().filter(|sample| sample.is_none()).count() > 800_000);
    });
}

#[test]
fn a_start_time_that_has_passed_is_tried_again() {
    in_each_family(|mode| {
        let mut bench = Bench::new(&device(mode, "late_start=1"), "", 2, 2);
        bench.assert_carries_a_burst();
        assert_eq!(bench.rx.events, [Event::Stall]);
    });
}

#[test]
fn a_burst_that_the_host_knows_is_late_is_dropped_whole() {
    in_each_family(|mode| {
        let mut bench = Bench::new(&device(mode, ""), "", 2, 2);
        let now = bench.tx.clock.now().unwrap();
        bench.tx.write(now..now + 1000, false).unwrap();
        bench.tx.write(now + 1000..now + 100_000, true).unwrap();
        assert_eq!(bench.tx.events(), [Event::LateBurst]);
        assert_eq!(bench.share_heard(&(now..now + 100_000)), 0.0);
        bench.assert_carries_a_burst();
    });
}

/// Of three bursts the radio loses the second, and says so once.
fn assert_second_burst_is_lost(device: &str, event: Event) {
    let mut bench = Bench::new(device, "", 2, 2);
    let start = bench.tx.soon(0).start;
    let bursts = [0, 20_000, 40_000].map(|offset| start + offset..start + offset + 10_000);
    bursts.iter().for_each(|burst| bench.tx.write(burst.clone(), true).unwrap());
    let [first, second, third] = bursts.map(|burst| bench.share_heard(&burst));
    assert!(first == 1.0 && second < 0.1 && third == 1.0, "{first} {second} {third}");
    assert_eq!(bench.tx.events(), [event]);
}

#[test]
fn a_burst_that_the_radio_finds_late_is_counted_once() {
    in_modes(&["uhd", "x310", "lime"], |mode| {
        assert_second_burst_is_lost(&device(mode, "late_every=2"), Event::LateBurst)
    });
}

#[test]
fn an_underflow_in_the_radio_is_counted_once() {
    // A LimeSDR times every packet, so to it an underflow is a late packet.
    in_modes(&["uhd", "x310", "lime"], |mode| {
        let event = if mode == "lime" { Event::LateBurst } else { Event::Underflow };
        assert_second_burst_is_lost(&device(mode, "underflow_every=2"), event);
    });
}

#[test]
fn a_host_that_falls_behind_inside_a_burst_underflows() {
    in_each_family(|mode| {
        let mut bench = Bench::new(&device(mode, ""), "", 2, 2);
        let head = bench.tx.soon(5000);
        bench.tx.write(head.clone(), false).unwrap();
        bench.rx.read_past(head.end);
        let rest = head.end..head.end + 100_000;
        bench.tx.write(rest.clone(), true).unwrap();
        assert_eq!(bench.tx.events(), [Event::Underflow]);
        // A LimeSDR holds its last sample for a while.
        assert_eq!(bench.share_heard(&(rest.start + 1020..rest.end)), 0.0);
        bench.assert_carries_a_burst();
    });
}

#[test]
fn a_stalled_transmitter_is_restarted() {
    in_each_family(|mode| {
        let mut bench = Bench::new(&device(mode, "tx_stall_after=0.7"), "", 2, 2);
        bench.rx.read_past(bench.rx.times.start + 700_000);
        bench.tx.burst(1000);
        assert_eq!(bench.tx.events(), [Event::Stall]);
        // UHD cannot restart a transmitter, which waits for the end of the burst that was given up.
        bench.assert_carries_a_burst();
    });
}

#[track_caller]
pub fn assert_disappeared(result: Result<()>) {
    assert!(
        matches!(&result, Err(Error::Failed(message)) if message.contains("has disappeared")),
        "{result:?}"
    );
}

/// Sends bursts until that fails.
pub fn keep_sending(tx: &mut Sender) -> Result<()> {
    let started = Instant::now();
    while started.elapsed() < PATIENCE {
        tx.write(tx.soon(1000), true)?;
        sleep(Duration::from_micros(LEAD as u64 / 10));
    }
    Ok(())
}

#[test]
fn a_receiver_that_disappears_fails_both_streams() {
    in_each_family(|mode| {
        let mut bench = Bench::new(&device(mode, "vanish_after=1"), "", 2, 2);
        assert_disappeared(bench.rx.read_until(|_| false));
        assert_disappeared(bench.tx.write(bench.tx.soon(1000), true));
    });
}

#[test]
fn a_transmitter_that_disappears_fails() {
    in_each_family(|mode| {
        let mut opened = open_device(&device(mode, "vanish_after=1"), "", 2, 0).unwrap();
        assert_disappeared(keep_sending(&mut Sender::new(&mut opened, 2)));
    });
}

#[test]
fn a_burst_that_cannot_cross_the_bus_in_time_is_late_where_the_driver_would_not_say() {
    in_modes(&["limesuiteng"], |mode| {
        let mut bench = Bench::new(&device(mode, ""), "", 2, 2);
        // The zeros before it would start 0.2 ms from now.
        let start = bench.tx.clock.now().unwrap() + 700;
        bench.tx.write(start..start + 5000, true).unwrap();
        assert_eq!(bench.tx.events(), [Event::LateBurst]);
        bench.assert_carries_a_burst();
        assert_eq!(bench.tx.events(), []);
    });
}

#[test]
fn a_b210_gets_buffers_that_ride_out_a_pause() {
    // A packet lasts 0.64 ms here, so UHD's 16 frames hold 10 ms.
    in_modes(&["b200"], |mode| {
        let request = Request { sample_rate_hz: 1e5, ..request(0, 1) };
        let has_no_gap = |options: &str| {
            let device = format!("driver=thptest,mode={mode},{options}");
            let mut rx = Listener::new(&mut open(&settings(&device, ""), None, &request).unwrap());
            sleep(Duration::from_millis(30));
            rx.read_past(rx.times.end + 3000);
            rx.gaps == 0
        };
        assert!(!has_no_gap("num_recv_frames=16"));
        // A busy host may add a longer pause of its own.
        assert!((0..20).any(|_| has_no_gap("")));
    });
}

//! Several boards as one transmitter: they keep one time, or they are refused.

use super::bench::{Listener, Sender, open_device, signal};
use super::faults::keep_sending;
use super::{device, in_modes};
use crate::radio::device::Opened;
use crate::{Error, Result};

/// Four channels on two B210s or two X310s, heard over straight cables by a radio of their own.
/// `options` are those of the second B210, or of the X310s.
fn open_four(boards: &str, options: &str) -> Result<Opened> {
    let folder = tempfile::tempdir().unwrap();
    let radio = |mode, options: &str| {
        device(mode, &format!("air={},coupling=0,{options}", folder.path().join("air").display()))
    };
    let transmitters = match boards {
        "x310" => vec![radio("x310", &format!("addr0=a,addr1=b,{options}"))],
        _ => vec![radio("b210", ""), radio(boards, &format!("antenna=2,clock_ahead=1234.5678,{options}"))],
    };
    let receiver = radio("x310", "addr0=c,addr1=d");
    open_device("", &format!("tx_devices = {transmitters:?}\nrx_devices = [{receiver:?}]"), 4, 4)
}

#[test]
fn every_antenna_sends_at_the_same_sample() {
    in_modes(&["b210", "x310"], |boards| {
        let mut opened = open_four(boards, "").unwrap();
        let (mut rx, mut tx) = (Listener::new(&mut opened), Sender::new(&mut opened, 4));
        let burst = tx.burst(10_000);
        rx.read_until(|rx| rx.heard[0].last().unwrap().is_some_and(|sample| sample.norm() > 0.0)).unwrap();
        let arrival = rx.first_sound().unwrap();
        rx.read_past(arrival + 10_000);
        for (antenna, k) in (0..4).flat_map(|antenna| (0..10_000).map(move |k| (antenna, k))) {
            let error = rx.at(antenna, arrival + k).unwrap() - 0.5 * signal(antenna, burst.start + k);
            assert!(error.norm() < 1e-4, "antenna {antenna} at {k}");
        }
        assert_eq!(tx.events(), []);
    });
}

#[track_caller]
fn assert_says(error: Option<Error>, words: &str) {
    assert!(
        error.as_ref().is_some_and(|error| error.to_string().contains(words)),
        "no `{words}` in {error:?}"
    );
}

#[test]
fn boards_that_are_not_synchronised_are_refused_with_the_cause() {
    let cases = [
        "b210 no_pps=1 no PPS reaches the B210 `air=",
        "b210 no_reference=1 reference clock did not lock",
        "b210 pps_late=0.3 from one PPS source",
        "x310 no_pps=1 Check that a PPS and 10 MHz reach every board",
        "x310 no_pps=2 no PPS reaches one of the later X310 boards",
        "lime seed=2 cannot set its time by a PPS",
    ];
    in_modes(&cases, |case| {
        let [boards, options, words] = case.splitn(3, ' ').collect::<Vec<_>>()[..] else { unreachable!() };
        assert_says(open_four(boards, options).err(), words);
    });
}

#[test]
fn a_reference_that_is_lost_ends_the_run() {
    in_modes(&["b210"], |boards| {
        let mut opened = open_four(boards, "reference_lost_after=2").unwrap();
        assert_says(keep_sending(&mut Sender::new(&mut opened, 4)).err(), "has lost its reference clock");
    });
}

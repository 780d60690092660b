//! Samples arrive: whole, at their time, and through the module's channel.

use super::bench::{Bench, DELAY, Listener, Sender, expected, open_device, signal};
use super::{device, in_each_family, in_modes, isolated};
use crate::Sample;
use crate::radio::device::tests::{request, settings};
use crate::radio::device::{Request, open};
use std::f32::consts::TAU;

#[test]
fn bursts_arrive_at_their_time_with_silence_between() {
    in_each_family(|mode| {
        let mut bench = Bench::new(&device(mode, ""), "", 2, 2);
        let first = bench.tx.burst(30_000);
        let start = first.end + bench.tx.stream.burst_gap_samples() as i64;
        bench.tx.write(start..start + 77, true).unwrap();
        assert_eq!([bench.share_heard(&first), bench.share_heard(&(start..start + 77))], [1.0; 2]);
        assert_eq!(bench.rx.first_sound(), Some(first.start + DELAY));
        // A LimeSDR would hold the last sample if the burst did not end with zeros.
        assert!((first.end..start).all(|time| bench.rx.at(0, time + DELAY) == Some(Sample::ZERO)));
        assert_eq!((bench.tx.events(), bench.rx.events, bench.rx.gaps), (vec![], vec![], 0));
    });
}

#[test]
fn every_model_gets_its_profile_and_carries_a_burst() {
    in_modes(&["b200", "b210", "n210", "x310", "n310", "x410", "limesdr-usb", "limesdr-mini"], |model| {
        // Of an X410's master clocks, only the second divides by this.
        let request = Request { sample_rate_hz: 1.25e6, ..request(1, 1) };
        let mut opened = open(&settings(&device(model, ""), ""), None, &request).unwrap();
        assert_eq!(opened.tx_read_back[0].profile, model);
        let mut bench = Bench { tx: Sender::new(&mut opened, 1), rx: Listener::new(&mut opened) };
        bench.assert_carries_a_burst();
        assert_eq!(bench.tx.events(), [], "a Mini's false report at the start is not counted");
    });
}

#[test]
fn unequal_channel_counts_work_on_radios_that_refuse_them() {
    in_each_family(|mode| {
        Bench::new(&device(mode, ""), "", 2, 1).assert_carries_a_burst();
        Bench::new(&device(mode, ""), "", 1, 2).assert_carries_a_burst();
    });
}

#[test]
fn short_reads_and_writes_lose_nothing() {
    in_each_family(|mode| {
        for options in ["short_io=1", "short_io=1,stale_times=1"] {
            let mut bench = Bench::new(&device(mode, options), "", 2, 2);
            bench.assert_carries_a_burst();
            assert_eq!((bench.tx.events(), bench.rx.events, bench.rx.gaps), (vec![], vec![], 0));
        }
    });
}

#[test]
fn an_lo_offset_and_stream_args_leave_the_signal_in_place() {
    in_each_family(|mode| {
        let changes = "lo_offset_hz = 2e6\nrx_stream_args = 'linkFormat=CS12,latency=0'";
        Bench::new(&device(mode, ""), changes, 2, 2).assert_carries_a_burst();
    });
}

#[test]
fn peaks_are_clamped_and_nan_is_silence() {
    in_each_family(|mode| {
        let mut bench = Bench::new(&device(mode, ""), "", 1, 1);
        let time = bench.tx.soon(0).start;
        let sent = [Sample::new(1.5, -7.0), Sample::new(f32::NAN, f32::INFINITY)];
        bench.tx.stream.write(time, &[&sent], true).unwrap();
        bench.rx.read_past(time);
        for (time, clamped) in (time + DELAY..).zip([Sample::new(1.0, -1.0), Sample::I]) {
            assert!((bench.rx.at(0, time).unwrap() - 0.5 * clamped).norm() < 1e-4);
        }
    });
}

#[test]
fn two_radios_share_the_air_with_a_carrier_offset() {
    in_each_family(|mode| {
        let folder = tempfile::tempdir().unwrap();
        let air = format!("air={}", folder.path().join("air").display());
        let mut rx =
            Listener::new(&mut open_device(&device(mode, &format!("{air},cfo_hz=-1234")), "", 0, 2).unwrap());
        let mut tx = Sender::new(&mut open_device(&device(mode, &air), "", 2, 0).unwrap(), 2);
        let burst = tx.burst(20_000);
        rx.read_until(|rx| rx.heard[0].last().unwrap().is_some_and(|sample| sample != Sample::ZERO)).unwrap();
        let arrival = rx.first_sound().unwrap();
        rx.read_past(arrival + 20_000);

        // With the offset turned back, one phase is left, common to both channels.
        let turned_back =
            |channel, k| rx.at(channel, arrival + k).unwrap() * Sample::cis(TAU * 1234e-6 * k as f32);
        let phase = Sample::cis((turned_back(0, 0) / expected(2, 0, burst.start + DELAY)).arg());
        for (channel, k) in (0..20_000).flat_map(|k| [(0, k), (1, k)]) {
            let error = turned_back(channel, k) - phase * expected(2, channel, burst.start + DELAY + k);
            assert!(error.norm() < 5e-3, "{error} on channel {channel} at {k}");
        }
        assert_eq!(tx.events(), []);
    });
}

#[test]
fn each_user_may_have_a_radio_and_closing_lets_the_last_burst_out() {
    in_each_family(|mode| {
        let folder = tempfile::tempdir().unwrap();
        let radio = |options| {
            device(mode, &format!("air={},coupling=0,{options}", folder.path().join("air").display()))
        };
        let users = format!("rx_devices = {:?}", [radio("antenna=0"), radio("antenna=1")]);
        let mut opened = open_device(&radio(""), &users, 2, 2).unwrap();
        let burst = Sender::new(&mut opened, 2).burst(1000);
        for user in 0..2 {
            let mut rx = Listener::new(&mut opened);
            rx.read_past(rx.times.start + 600_000);
            let last = rx.at(0, rx.first_sound().unwrap() + 999).unwrap();
            assert!((last - 0.5 * signal(user, burst.end - 1)).norm() < 1e-4);
        }
    });
}

#[test]
fn the_noise_has_the_level_asked_for() {
    isolated(|| {
        let mut rx = Listener::new(&mut open_device("driver=thptest,noise=0.01", "", 0, 1).unwrap());
        rx.read_past(rx.times.start + 50_000);
        let power: f32 = rx.heard[0].iter().flatten().map(Sample::norm_sqr).sum();
        // This also shows that the B210's DC calibration was repeated.
        assert!((power / rx.heard[0].len() as f32 / 1e-4 - 1.0).abs() < 0.05);
    });
}

#[test]
fn a_radio_without_a_clock_receives_in_counted_time() {
    isolated(|| {
        let mut rx = Listener::new(&mut open_device(&device("b200", "no_clock=1"), "", 0, 1).unwrap());
        rx.read_past(50_000);
        assert_eq!((rx.times.start, rx.gaps, rx.events), (0, 0, vec![]));
    });
}

#[test]
fn the_pieces_of_a_burst_go_out_without_waiting_for_its_end() {
    in_each_family(|mode| {
        let mut bench = Bench::new(&device(mode, ""), "", 2, 2);
        let piece = bench.tx.soon(3000);
        bench.tx.write(piece.clone(), false).unwrap();
        // A LimeSDR's driver keeps what is short of a packet, or of two.
        let held = if mode == "uhd" { 0 } else { 1020 };
        assert_eq!(bench.share_heard(&(piece.start..piece.end - held)), 1.0);
    });
}

#[test]
fn either_stream_outlives_the_other() {
    in_each_family(|mode| {
        let Bench { tx, mut rx } = Bench::new(&device(mode, ""), "", 2, 2);
        drop(tx);
        rx.read_past(rx.times.end + 10_000);
        assert_eq!((rx.gaps, &rx.events[..]), (0, &[][..]));

        let Bench { mut tx, rx } = Bench::new(&device(mode, "seed=2"), "", 2, 2);
        drop(rx);
        tx.burst(1000);
    });
}

#[test]
fn the_fading_has_unit_power_and_the_correlation_of_jakes() {
    isolated(|| {
        let mut bench = Bench::new(&device("uhd", "channel=flat,doppler_hz=1000,gain=0.25"), "", 1, 2);
        let start = bench.tx.soon(0).start;
        bench.tx.stream.write(start, &[&vec![Sample::new(0.5, 0.0); 500_000]], true).unwrap();
        bench.rx.read_past(start + 500_000);
        // The B210's spare transmit channel takes half of the power.
        let h = |channel, k: i64| bench.rx.at(channel, start + DELAY + k).unwrap() * 8.0 * 2f32.sqrt();
        for lag in [0, 192, 384, 640] {
            let products =
                (0..499_000).flat_map(|k| [0, 1].map(|c| f64::from((h(c, k + lag) * h(c, k).conj()).re)));
            let (correlation, theory) =
                (products.sum::<f64>() / 998e3, libm::j0(f64::from(TAU) * 1e-3 * lag as f64));
            assert!((correlation - theory).abs() < 0.12, "{correlation} against {theory} at {lag}");
        }
    });
}

//! Wide carrier offsets, tones, a carrier that is still settling, and antennas that bring nothing.

use crate::air::Air;
use std::f64::consts::TAU;
use thp_sdr::Sample;
use thp_sdr::dsp::Numerology;
use thp_sdr::phy::{Frame, Receiver};

const SPACING_HZ: f64 = 312_500.0;

fn frames(seed: u64, count: usize, rate_mbps: u32) -> Air {
    let mut air = Air::new(seed);
    for frame in 0..count {
        air.silence(400 + frame % 37);
        air.frame(rate_mbps, 300);
    }
    air.silence(100);
    air
}

fn add_tone(air: &mut Air, amplitude: f32, hz: f64) {
    for (n, sample) in air.samples.iter_mut().enumerate() {
        *sample += Sample::from_polar(amplitude, (TAU * (n as f64 * hz / 20e6).fract()) as f32);
    }
}

#[test]
fn every_offset_within_a_tenth_of_the_rate_is_acquired() {
    // At ±4 a tone of the short training falls on the DC offset.
    for tenths in (-64..=64).step_by(2) {
        let (mut air, cfo_hz) = (frames(1, 4, 54), f64::from(tenths) / 10.0 * SPACING_HZ);
        air.shift(cfo_hz);
        add_tone(&mut air, 0.5, 0.0);
        air.add_noise(24.0);
        assert_eq!(air.lost(), [0; 0], "{tenths} tenths of a subcarrier");
        assert!(air.receive().iter().all(|heard| (heard.cfo_hz - cfo_hz).abs() < 2e3));
    }
}

#[test]
fn a_wide_offset_costs_no_sensitivity() {
    for subcarriers in [-6.3, 4.0, 5.7] {
        let mut air = frames(2, 200, 6);
        air.shift(subcarriers * SPACING_HZ);
        air.add_noise(1.0);
        assert!(air.lost().len() < 20, "{subcarriers}: {}", air.lost().len());
    }
}

#[test]
fn steady_tones_cost_no_frame() {
    let cases: [&[(f32, f64)]; 6] = [
        &[(1.0, 9.3e6)],
        &[(10.0, -5e6)],
        &[(0.3, 1.25e6), (3.0, 0.0)],
        &[(1.0, 2.1e6), (1.0, -2.1e6)],
        &[(0.5, 200e3)],
        &[(0.1, -7.77e6), (2.0, 3.3e6), (0.5, 9.9e6)],
    ];
    for tones in cases {
        let mut air = frames(3, 20, 36);
        air.shift(-80e3);
        tones.iter().for_each(|&(amplitude, hz)| add_tone(&mut air, amplitude, hz));
        air.add_noise(25.0);
        assert_eq!(air.lost(), [0; 0], "{tones:?}");
        assert_eq!(air.receive_in_chunks(|| 37), air.receive(), "{tones:?}");
    }
}

#[test]
fn a_tone_that_stops_leaves_nothing_behind() {
    let mut air = frames(4, 5, 54);
    add_tone(&mut air, 3.0, 4.4e6);
    for _ in 0..5 {
        air.silence(100);
        air.frame(54, 300);
    }
    air.add_noise(28.0);
    assert_eq!(air.lost(), [0; 0]);
    assert_eq!(air.receive_in_chunks(|| 1), air.receive());
}

#[test]
fn a_carrier_that_is_still_settling_is_followed() {
    for (first_hz, settling_s, rate_mbps) in
        [(50e3, 10e-6, 24), (-100e3, 5e-6, 24), (30e3, 30e-6, 24), (-60e3, 20e-6, 6), (50e3, 50e-6, 24)]
    {
        let mut air = frames(5, 20, rate_mbps);
        let starts: Vec<_> = air.sent.iter().map(|(start, _)| *start).collect();
        for (n, sample) in air.samples.iter_mut().enumerate().skip(starts[0]) {
            let since_s = (n - starts[starts.partition_point(|&start| start <= n) - 1]) as f64 / 20e6;
            *sample *=
                Sample::cis((TAU * first_hz * settling_s * (1.0 - (-since_s / settling_s).exp())) as f32);
        }
        air.add_noise(if settling_s > 40e-6 { 14.0 } else { 22.0 });
        assert_eq!(air.lost(), [0; 0], "{first_hz} Hz over {settling_s} s");
    }
}

/// The SNR and the offset of each frame that comes out whole.
fn whole_frames(antennas: &[&[Sample]]) -> Vec<[f64; 2]> {
    let (mut receiver, mut whole) =
        (Receiver::new(&Numerology::default(), antennas.len()).unwrap(), Vec::new());
    let mut note = |frame: &Frame| whole.extend(frame.crc_ok().then(|| [frame.snr_db(), frame.cfo_hz()]));
    receiver.push(antennas, &mut note).unwrap();
    receiver.finish(0, &mut note);
    whole
}

#[test]
fn an_extra_antenna_costs_nothing_however_noisy_or_dead() {
    // Near the limit of the rate, where any harm would show.
    for (rate_mbps, snr_db) in [(6, 0.5), (54, 18.0)] {
        let mut air = frames(6, 100, rate_mbps);
        air.shift(90e3);
        let noisy = |signal: f32, snr_db| {
            let mut other = Air::new(7);
            other.samples = air.samples.iter().map(|sample| sample * signal).collect();
            other.add_noise(snr_db);
            other.samples
        };
        let mut extras =
            vec![noisy(0.0, 60.0), noisy(0.0, 0.0), noisy(0.0, -60.0), noisy(1.0, -20.0), noisy(1.0, -3.0)];
        extras.extend([0.0, 5.0, f32::NAN, f32::INFINITY].map(|value| vec![value.into(); air.samples.len()]));
        air.add_noise(snr_db);
        let alone = whole_frames(&[&air.samples]).len();
        for (index, extra) in extras.iter().enumerate() {
            let whole = whole_frames(&[extra, &air.samples]);
            assert!(
                alone > 85 && whole.len() + 2 >= alone,
                "{rate_mbps} Mb/s, case {index}: {} of {alone}",
                whole.len()
            );
            assert!(whole.iter().all(|[snr_db, cfo_hz]| snr_db.is_finite() && cfo_hz.is_finite()));
        }
    }
}

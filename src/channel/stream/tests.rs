use super::*;
use crate::channel::Profile;
use crate::dsp::{Grid, cis_turns, to_db};
use std::f64::consts::TAU;

const SINGLE: Antennas = Antennas { tx: 1, users: 1, rx: 1 };
const TX_POWER: f64 = 0.04;

/// A wire.
fn clean() -> Settings {
    Settings { profile: Profile::Awgn, snr_db: 200.0, cfo: vec![0.0], ..Default::default() }
}

fn stream(settings: &Settings, antennas: Antennas, user: usize) -> Stream {
    let numerology = &Numerology::default();
    Stream::new(Setup { settings, measured: None, numerology, antennas, tx_power: TX_POWER, seed: 9 }, user)
}

/// Each receive antenna's samples, when antenna `tx` sends `sent(tx, time)`.
fn receive(stream: &mut Stream, blocks: usize, sent: impl Fn(usize, i64) -> Sample) -> Vec<Vec<Sample>> {
    let mut received = vec![Vec::new(); stream.output().len()];
    for _ in 0..blocks {
        let times = stream.wanted();
        for (tx, room) in stream.input().enumerate() {
            room.iter_mut().zip(times.clone()).for_each(|(sample, time)| *sample = sent(tx, time));
        }
        stream.run();
        received.iter_mut().zip(stream.output()).for_each(|(all, block)| all.extend(block));
    }
    received
}

fn through(settings: &Settings, sent: impl Fn(i64) -> Sample) -> Vec<Sample> {
    receive(&mut stream(settings, SINGLE, 0), 400, |_, time| sent(time)).remove(0)
}

fn mean(values: impl ExactSizeIterator<Item = Sample>) -> Sample {
    let count = values.len() as f32;
    values.sum::<Sample>() / count
}

fn power(samples: &[Sample]) -> f64 {
    samples.iter().map(|x| f64::from(x.norm_sqr())).sum::<f64>() / samples.len() as f64
}

/// The amplitude and phase of one frequency, in turns per sample.
fn component(samples: &[Sample], frequency: f64) -> Sample {
    mean(samples.iter().enumerate().map(|(n, x)| x * cis_turns(-frequency * n as f64)))
}

fn worst_error(samples: &[Sample], expected: impl Fn(f64) -> Sample) -> f32 {
    let errors = samples.iter().enumerate().map(|(n, x)| (x - expected(n as f64)).norm());
    errors.max_by(f32::total_cmp).unwrap()
}

#[test]
fn the_output_is_the_sum_over_paths_with_an_offset_per_pair() {
    assert_sum_over_paths([0.3, -1.9, 0.01, 7.0], 900.0, 3e-5);
}

#[test]
fn slow_taps_and_shared_oscillators_give_the_same_sum_within_66_db() {
    assert_sum_over_paths([0.3, 0.3, -1.9, -1.9], 8.0, 7e-4);
}

fn assert_sum_over_paths(cfo: [f64; 4], doppler_hz: f64, limit: f32) {
    let antennas = Antennas { tx: 2, users: 2, rx: 2 };
    let cfo = [[0.0; 4], cfo].concat();
    let settings = Settings { profile: Profile::Exponential, doppler_hz, cfo: cfo.clone(), ..clean() };
    let sent = |tx: usize, time: i64| {
        cis_turns((time * time * (tx as i64 + 2)) as f64 / 997.0) * f32::from(time >= 0)
    };
    let received = receive(&mut stream(&settings, antennas, 1), 8, sent);
    let mut fading = stream(&settings, antennas, 1).fading;
    for first in (0..8 * BLOCK_SAMPLES).step_by(LANES) {
        let line = fading.advance(LANES, doppler_hz / 20e6);
        for (rx, n) in [(0, first), (0, first + 7), (1, first + 2), (1, first + 15)] {
            let path = |tx, delay| {
                let elapsed = (line.elapsed + n - first) as f32;
                let gain = line.start.get(rx, tx, delay) + line.slope.get(rx, tx, delay) * elapsed;
                gain * sent(tx, n as i64 - delay as i64) * cis_turns(cfo[4 + 2 * rx + tx] * n as f64 / 64.0)
            };
            let expected: Sample = (0..7).map(|delay| path(0, delay) + path(1, delay)).sum();
            assert!((received[rx][n] - expected).norm() < limit, "antenna {rx}, sample {n}");
        }
    }
}

#[test]
fn noise_follows_the_snr_per_subcarrier_and_differs_between_antennas_and_users() {
    let (settings, antennas) = (Settings { snr_db: 13.0, ..clean() }, Antennas { tx: 2, users: 2, rx: 2 });
    let [first, second] =
        [0, 1].map(|user| receive(&mut stream(&settings, antennas, user), 400, |_, _| Sample::ZERO));
    let expected = TX_POWER * 64.0 / 52.0 / 19.953;
    for other in [&first[1], &second[0], &second[1]] {
        assert!((power(other) / expected - 1.0).abs() < 0.01);
        assert!(mean(first[0].iter().zip(other).map(|(a, b)| a * b.conj())).norm() < 0.01 * expected as f32);
    }
}

#[test]
fn a_delay_and_a_clock_error_move_every_tone_in_the_band() {
    for (clock_ppm, delay_samples, limit_db) in [
        (0.0, 1000.0, -110.0),
        (0.0, 0.5, -75.0),
        (40.0, 3.3, -75.0),
        (-40.0, 0.0, -75.0),
        (500.0, 0.0, -60.0),
        (-500.0, 77.9, -60.0),
    ] {
        for frequency in [-26.0 / 64.0, 0.01, 0.23, 26.0 / 64.0] {
            let settings = Settings { clock_ppm, delay_samples, ..clean() };
            let received = through(&settings, |time| cis_turns(frequency * time as f64));
            let error = worst_error(&received, |n| {
                cis_turns(frequency * (n / (1.0 + clock_ppm * 1e-6) - delay_samples))
            });
            let error_db = 2.0 * to_db(error.into());
            assert!(
                error_db < limit_db,
                "{clock_ppm} ppm, {delay_samples} samples, {frequency}: {error_db} dB"
            );
        }
    }
}

#[test]
fn a_new_offset_and_doppler_shift_keep_the_phase() {
    let settings = Settings { profile: Profile::Flat, cfo: vec![0.3], doppler_hz: 0.0, ..clean() };
    let mut stream = stream(&settings, SINGLE, 0);
    let before = receive(&mut stream, 33, |_, _| Sample::ONE).remove(0);
    assert!(worst_error(&before, |n| before[0] * cis_turns(0.3 * n / 64.0)) < 1e-5);
    (stream.conditions.cfo[0], stream.conditions.doppler_hz) = (-1.1, 500.0);
    let after = receive(&mut stream, 400, |_, _| Sample::ONE).remove(0);
    let start_turns = 0.3 * before.len() as f64 / 64.0;
    let gains: Vec<_> =
        (0..).zip(after).map(|(n, x)| x * cis_turns(1.1 * f64::from(n) / 64.0 - start_turns)).collect();
    assert!((gains[0] - before[0]).norm() < 1e-5);
    assert!(gains.windows(2).all(|pair| (pair[1] - pair[0]).norm() < 1e-3));
    assert!(worst_error(&gains, |_| gains[0]) > 0.5);
}

#[test]
fn after_a_skip_the_channel_is_where_it_would_have_been() {
    let settings = Settings { snr_db: 200.0, doppler_hz: 100.0, clock_ppm: 30.0, ..Default::default() };
    let tone = |_, time| cis_turns(0.1 * time as f64);
    let whole = receive(&mut stream(&settings, SINGLE, 0), 210, tone).remove(0);
    let mut skipping = stream(&settings, SINGLE, 0);
    receive(&mut skipping, 3, tone);
    skipping.skip_to(51_000);
    assert_eq!(skipping.time(), 51_200);
    let rest = receive(&mut skipping, 10, tone).remove(0);
    assert!(worst_error(&rest[5..], |n| whole[51_205 + n as usize]) < 1e-3);
}

#[test]
fn a_measured_channel_shapes_a_tone_as_it_was_measured() {
    let numerology = &Numerology::default();
    let two_paths = |k: i32| (Sample::ONE + cis_turns(-2.5 * f64::from(k) / 64.0) * 0.5) * 1e-3;
    let mut response = Grid::zeros(1, 1, 48);
    for (carrier, k) in numerology.data_indices().into_iter().enumerate() {
        response.set(0, 0, carrier, two_paths(k));
    }
    let scale = (response.energy() / 48.0).sqrt();
    let measured = Some(&Measured::new(vec![response], 1.0).unwrap());
    // Subcarrier 7 is a pilot, which no estimate holds.
    for k in [-26, -13, 1, 7, 20] {
        let setup =
            Setup { settings: &clean(), measured, numerology, antennas: SINGLE, tx_power: 1.0, seed: 0 };
        let received =
            receive(&mut Stream::new(setup, 0), 3, |_, n| cis_turns(f64::from(k) * n as f64 / 64.0));
        assert!(
            received[0][32..].iter().all(|x| (x.norm() - two_paths(k).norm() / scale).abs() < 0.01),
            "{k}"
        );
    }
}

#[test]
fn iq_imbalance_leaves_the_image_of_the_closed_form() {
    let settings = Settings { iq_gain_db: 1.0, iq_phase_degrees: 5.0, ..clean() };
    let received = through(&settings, |time| cis_turns(time as f64 / 16.0));
    let image = component(&received, -1.0 / 16.0).norm_sqr() / component(&received, 1.0 / 16.0).norm_sqr();
    let (gain, cos) = (10f32.powf(0.05), 5f32.to_radians().cos());
    let expected = (1.0 - 2.0 * gain * cos + gain * gain) / (1.0 + 2.0 * gain * cos + gain * gain);
    assert!((image / expected - 1.0).abs() < 0.01);
}

#[test]
fn dc_has_its_power_and_is_not_moved_by_the_offset() {
    let received =
        through(&Settings { dc_offset_db: Some(-6.0), cfo: vec![0.3], ..clean() }, |_| Sample::ZERO);
    assert!((to_db(f64::from(component(&received, 0.0).norm_sqr()) / TX_POWER) + 6.0).abs() < 0.05);
}

#[test]
fn phase_noise_decorrelates_as_a_lorentzian_line_does() {
    let mut stream = stream(&Settings { phase_noise_hz: 1e5, ..clean() }, Antennas { rx: 2, ..SINGLE }, 0);
    let received = receive(&mut stream, 4000, |_, _| Sample::ONE);
    assert!(worst_error(&received[0], |n| received[1][n as usize]) < 1e-5);
    for lag in [5, 30, 100] {
        let found = mean(received[0].iter().zip(&received[0][lag..]).map(|(a, b)| a * b.conj()));
        let expected = (-TAU / 2.0 * 1e5 * lag as f64 / 20e6).exp() as f32;
        assert!((found - expected).norm() < 0.02, "lag {lag}: {found}, not {expected}");
    }
}

#[test]
fn transmitter_noise_is_the_same_for_all_users_and_absent_in_silence() {
    let settings = Settings { tx_noise_db: Some(-20.0), ..clean() };
    let burst = |_, time| Sample::from(if time < 100_000 { 0.2 } else { 0.0 });
    let [first, second] = [0, 1].map(|user| {
        receive(&mut stream(&settings, Antennas { users: 2, ..SINGLE }, user), 400, burst).remove(0)
    });
    let noise: Vec<_> = first[..100_000].iter().map(|x| x - 0.2).collect();
    assert!((to_db(power(&noise) / TX_POWER) + 20.0).abs() < 0.05);
    assert!(power(&first[100_000..]) < 1e-18);
    assert!(worst_error(&first, |n| second[n as usize]) < 1e-6);
}

#[test]
fn clipping_limits_the_envelope_and_keeps_the_phase() {
    let sent = |n: f64| cis_turns(0.013 * n) * (n / 1e5) as f32;
    let received = through(&Settings { tx_clip_db: Some(6.0206), ..clean() }, |time| sent(time as f64));
    assert!(worst_error(&received, |n| cis_turns(0.013 * n) * sent(n).norm().min(0.4)) < 1e-5);
}

#[test]
fn the_converter_adds_a_twelfth_of_a_step_squared_and_saturates() {
    let settings = Settings { adc_bits: Some(8), rx_gain_db: Some(0.0), ..clean() };
    let ramp = |time: i64| Sample::new(0.9, -0.7) * (time as f32 / 51_200.0 - 1.0);
    let errors: Vec<_> = (0..).zip(through(&settings, ramp)).map(|(time, x)| x - ramp(time)).collect();
    assert!((power(&errors) / (2.0 / 12.0 / 128f64.powi(2)) - 1.0).abs() < 0.01);
    assert_eq!(through(&settings, |_| Sample::new(3.0, -1e9))[0], Sample::new(127.5, -127.5) / 128.0);
}

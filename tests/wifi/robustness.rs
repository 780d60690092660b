use crate::air::{Air, RATES};
use thp_sdr::Sample;

/// Two frames at each rate, from the first sample to the last, some with no gap between them.
fn every_rate() -> Air {
    let mut air = Air::new(1);
    for (index, rate_mbps) in RATES.into_iter().chain(RATES).enumerate() {
        air.silence(index % 4 * 7);
        air.frame(rate_mbps, if index < 8 { 300 } else { 14 });
    }
    air
}

#[test]
fn any_offset_in_range_and_any_scale_is_decoded() {
    let cases = [(0.0, 1e-30), (470e3, 1e30), (-470e3, 1e-6), (600e3, 1.0), (-615e3, 3e4), (156_250.0, 1e17)];
    for (cfo_hz, scale) in cases {
        let mut air = every_rate();
        air.shift(cfo_hz);
        air.add_noise(25.0);
        air.samples.iter_mut().for_each(|sample| *sample *= scale);
        let heard = air.receive();
        assert_eq!(heard.len(), air.sent.len(), "{cfo_hz} Hz, scale {scale}");
        for (heard, (start, body)) in heard.iter().zip(&air.sent) {
            assert_eq!((heard.start, heard.body.as_ref()), (*start as i64, Some(body)));
            assert!((heard.cfo_hz - cfo_hz).abs() < 1e3, "{} for {cfo_hz}", heard.cfo_hz);
        }
    }
}

#[test]
fn frames_with_no_noise_at_all_are_decoded() {
    assert_eq!(every_rate().lost(), [0; 0]);
}

#[test]
fn the_result_does_not_depend_on_the_chunks() {
    let mut air = every_rate();
    air.add_noise(12.0);
    let whole = air.receive();
    assert!(whole.iter().any(|heard| heard.body.is_none()) && whole.iter().any(|heard| heard.body.is_some()));
    let mut state = 1;
    let uneven = air.receive_in_chunks(|| {
        state = state * 75 % 65_537;
        state % 700
    });
    assert_eq!((&uneven, &air.receive_in_chunks(|| 1)), (&whole, &whole));
}

#[test]
fn the_longest_frame_survives_a_poor_clock() {
    for ppm in [-150.0, 150.0] {
        let mut air = Air::new(2);
        air.silence(100);
        air.frame(6, 4095);
        air.frame(54, 4095);
        air.silence(100);
        air.skew_clock(ppm);
        air.add_noise(24.0);
        assert_eq!(air.lost(), [0; 0], "{ppm} ppm");
    }
}

#[test]
fn noise_dc_and_tones_start_no_frames() {
    for (dc, tone_hz) in [(0.0, 0.0), (1000.0, 0.0), (3.0, 1.25e6), (30.0, 77e3), (1.0, -4.1e6)] {
        let mut air = Air::new(3);
        air.samples = vec![dc.into(); 1_000_000];
        air.shift(tone_hz);
        air.add_noise(0.0);
        assert_eq!(air.receive(), [], "{dc} at {tone_hz} Hz");
    }
}

#[test]
fn frames_are_decoded_on_a_large_dc_offset_and_beside_a_tone() {
    for (amplitude, hz) in [(20.0, 0.0), (0.1, 3.3e6)] {
        let (mut air, mut spur) = (Air::new(4), Air::new(5));
        for _ in 0..20 {
            air.silence(500);
            air.frame(24, 500);
        }
        air.shift(200e3);
        spur.samples = vec![amplitude.into(); air.samples.len()];
        spur.shift(hz);
        air.samples.iter_mut().zip(spur.samples).for_each(|(sample, spur)| *sample += spur);
        air.add_noise(25.0);
        assert_eq!(air.lost(), [0; 0], "{amplitude} at {hz} Hz");
    }
}

#[test]
fn bad_samples_cost_only_the_frame_that_they_touch() {
    for bad in [f32::NAN, f32::INFINITY, f32::MAX, 0.0] {
        for offset in [0, 150, 250, 330, 1000] {
            let mut air = every_rate();
            air.add_noise(30.0);
            air.samples[air.sent[3].0 + offset..][..200].fill(Sample::new(bad, -bad));
            assert!(air.lost().iter().all(|&index| index == 3), "{bad} at {offset}: {:?}", air.lost());
        }
    }
}

#[test]
fn clipping_or_a_loud_tone_costs_only_the_frame_that_it_touches() {
    let clip: fn(usize, Sample) -> Sample = |_, x| Sample::new(30f32.copysign(x.re), 30f32.copysign(x.im));
    for spoil in [clip, |n, x| x + Sample::from_polar(100.0, 0.4 * n as f32)] {
        let mut air = every_rate();
        air.add_noise(30.0);
        let touched = air.samples[air.sent[6].0..air.sent[7].0 - 30].iter_mut();
        touched.enumerate().for_each(|(n, sample)| *sample = spoil(n, *sample));
        assert_eq!(air.lost(), [6]);
    }
}

#[test]
fn a_stronger_frame_that_starts_inside_another_is_taken() {
    let mut air = Air::new(6);
    air.frame(6, 4000);
    air.samples.truncate(3000);
    air.samples.iter_mut().for_each(|sample| *sample *= 0.1);
    air.frame(36, 200);
    air.add_noise(35.0);
    assert_eq!(air.lost(), [0]);
}

#[test]
fn a_frame_that_lost_most_of_its_short_training_is_decoded() {
    for (cut, gain_before) in (0..=112).step_by(7).flat_map(|cut| [0.0, 1.0, 5.0].map(|gain| (cut, gain))) {
        let mut air = Air::new(cut as u64);
        air.frame(12, 100);
        air.samples.iter_mut().for_each(|sample| *sample *= gain_before);
        air.frame(24, 100);
        air.samples.drain(air.sent[1].0..air.sent[1].0 + cut);
        air.shift(-100e3);
        air.add_noise(25.0);
        assert!(!air.lost().contains(&1), "{cut} samples cut after a frame of gain {gain_before}");
    }
}

//! Frames of 1000 bytes in white noise. `--nocapture` shows the figures.

use crate::air::Air;

const FRAMES: usize = 300;

fn loss(rate_mbps: u32, snr_db: f32, has_bad_crystal: bool) -> f64 {
    let mut air = Air::new(rate_mbps.into());
    for frame in 0..FRAMES {
        air.silence(200 + frame % 37);
        air.frame(rate_mbps, 1000);
    }
    if has_bad_crystal {
        air.skew_clock(40.0);
        air.shift(5e9 * 40e-6);
        air.samples.iter_mut().for_each(|sample| *sample += thp_sdr::Sample::new(0.3, -0.4));
    }
    air.add_noise(snr_db);
    let loss = air.lost().len() as f64 / FRAMES as f64;
    println!("{rate_mbps} Mb/s at {snr_db} dB, bad crystal {has_bad_crystal}: {:.1} % lost", 100.0 * loss);
    loss
}

#[test]
fn under_a_tenth_are_lost_at_the_stated_levels() {
    for (rate_mbps, snr_db, has_bad_crystal) in
        [(6, 0.5, false), (24, 9.0, false), (54, 18.0, false), (24, 9.0, true)]
    {
        let lost = [0.0, -2.5].map(|change_db| loss(rate_mbps, snr_db + change_db, has_bad_crystal));
        assert!(lost[0] < 0.1 && lost[1] > 0.5, "{rate_mbps} Mb/s: {lost:?}");
    }
}

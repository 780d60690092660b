//! Sweeps against closed forms.

use super::{ber, points};
use thp_sdr::flowgraph::Flowgraph;

fn from_db(db: f64) -> f64 {
    10f64.powf(db / 10.0)
}

fn q(x: f64) -> f64 {
    libm::erfc(x / 2f64.sqrt()) / 2.0
}

/// QPSK after maximum-ratio combining of Rayleigh branches, each with this mean symbol SNR.
fn combined(branches: i32, snr: f64) -> f64 {
    let p = (1.0 - (snr / (2.0 + snr)).sqrt()) / 2.0;
    let binomial = |k: i32| (1..=k).map(|i| f64::from(branches - 1 + i) / f64::from(i)).product::<f64>();
    p.powi(branches) * (0..branches).map(|k| binomial(k) * (1.0 - p).powi(k)).sum::<f64>()
}

/// 20 000 errors leave a standard error of 1.4 % at most.
fn agrees(args: &str, snr_db: f64, expected: f64) {
    let ratio = ber(&format!("{args} --snr {snr_db} --min-errors 20000")) / expected;
    assert!((ratio - 1.0).abs() < 0.05, "{args}: {ratio}");
}

#[test]
fn awgn() {
    let single = "--channel awgn --tx-antennas 1 --scheme";
    for scheme in ["plain", "thp", "linear-zf", "sc-dfe --csi-error 0"] {
        agrees(&format!("{single} {scheme}"), 7.0, q(from_db(7.0).sqrt()));
    }
    agrees(&format!("{single} plain --qam 2"), 4.0, q((2.0 * from_db(4.0)).sqrt()));
    let level = (from_db(13.0) / 5.0).sqrt();
    agrees(
        &format!("{single} plain --qam 16"),
        13.0,
        (3.0 * q(level) + 2.0 * q(3.0 * level) - q(5.0 * level)) / 4.0,
    );
    // The modulo gives each level a second neighbour.
    agrees(&format!("{single} sc-thp --csi-error 0"), 10.0, 2.0 * sliced_with_bias(from_db(10.0)));
}

/// The mean of the two ways to err when the MMSE filter shrinks the levels towards zero.
fn sliced_with_bias(snr: f64) -> f64 {
    let gain = 1.0 / (1.0 + 0.75 / snr);
    (q(snr.sqrt()) + q((2.0 / gain - 1.0) * snr.sqrt())) / 2.0
}

#[test]
fn rayleigh_with_any_profile_and_offset() {
    for args in [
        "plain --channel flat",
        "thp --channel typical-urban --cfo -1.7",
        "plain --fft-size 256",
        "thp-full-csi",
    ] {
        agrees(&format!("--tx-antennas 1 --scheme {args}"), 10.0, combined(1, 10.0));
    }
}

#[test]
fn an_error_in_the_estimate_counts_as_noise() {
    let error = 0.05;
    let snr = (1.0 / (1.0 + error)) / (error / (1.0 + error) + 0.01);
    agrees("--scheme plain --tx-antennas 1 --csi-error 0.05", 20.0, combined(1, snr));
    agrees("--scheme plain --tx-antennas 1 --set sweep.estimate_noise=5", 20.0, combined(1, snr));
}

#[test]
fn a_stale_report_steers_as_its_correlation_says() {
    // Two antennas steered by an old channel: one branch at J², and two at 1 − J² of the time.
    let stale = |j: f64| j * j * combined(2, 10.0) + (1.0 - j * j) * combined(1, 10.0);
    agrees("--scheme mean-lp --rx-antennas 1 --csi-correlation 0.9", 10.0, stale(0.9));
    let j = libm::j0(std::f64::consts::TAU * 0.2);
    agrees("--scheme mean-lp --rx-antennas 1 --doppler 200 --csi-delay 1ms", 10.0, stale(j));
}

#[test]
fn diversity_combining() {
    let snr = from_db(5.0);
    for (args, branches, share) in [
        ("plain --tx-antennas 1 --rx-antennas 3", 3, 1.0),
        ("ostbc --rx-antennas 1", 2, 0.5),
        ("ostbc --rx-antennas 2", 4, 0.5),
        ("ostbc --rx-antennas 1 --tx-antennas 3 --block-code 3/4", 3, 4.0 / 9.0),
        ("ostbc --rx-antennas 1 --tx-antennas 4 --block-code 3/4", 4, 1.0 / 3.0),
        ("ostbc --rx-antennas 1 --tx-antennas 3 --block-code 1/2", 3, 2.0 / 3.0),
        ("ostbc --rx-antennas 1 --tx-antennas 4 --block-code 1/2", 4, 0.5),
        ("mu-zf --users 2 --tx-antennas 4", 3, 0.5),
        ("mu-thp --users 2 --set link.subcarrier_sets=2", 2, 1.0),
        ("mu-zf --users 4 --set link.subcarrier_sets=2", 3, 0.5),
        ("mean-lp --users 3 --tx-antennas 2", 2, 1.0),
        ("cov-lp --rx-antennas 1", 2, 0.5),
        // Antennas in one place are one antenna, and the water all runs into that direction.
        ("cov-lp --rx-antennas 1 --tx-spacing 0", 1, 2.0),
        // With all the power on the floor there is nothing to feed back.
        ("mean-thp --rx-antennas 1 --set link.power_floor=1", 2, 0.5),
    ] {
        agrees(&format!("--scheme {args}"), 5.0, combined(branches, snr * share));
    }
}

#[test]
fn offsets_per_antenna_pair_are_undone() {
    let pairs = "--scheme plain --frames 200 --snr 15 --cfo";
    let common = ber(&format!("{pairs} 0.1,0.1,0.2,0.2"));
    assert!((ber(&format!("{pairs} 0.1,0.1001,0.2,0.2001")) / common - 1.0).abs() < 0.01);
    assert_eq!(
        ber("--scheme thp --rx-antennas 3 --qam 16 --cfo 0,0.3,0.2,-0.1,0.1,0.1 --snr 60 --frames 40"),
        0.0
    );
}

#[test]
fn the_iterative_equaliser_converges_on_the_direct_one() {
    let args = "--scheme mu-thp --qam 16 --snr 15 --frames 500";
    let [once, often] =
        [1, 200].map(|count| ber(&format!("{args} --set sweep.equaliser_iterations={count}")));
    let direct = ber(args);
    assert!((often / direct - 1.0).abs() < 0.002 && once > 1.02 * direct, "{once} {often} {direct}");
}

#[test]
fn shortlists_cost_the_rate_3_4_code_under_3_db() {
    let args = "--scheme mean-thp --tx-antennas 4 --rx-antennas 2 --qam 16 --frames 40";
    let short = |snr_db: u32| ber(&format!("{args} --snr {snr_db} --set sweep.exact_search_bits=8"));
    let full = ber(&format!("{args} --snr 6"));
    assert!(short(9) < full && full < short(6), "{full}");
}

#[test]
fn the_code_lies_just_under_its_union_bound() {
    // The bit weights of the K = 7 code's paths at distances 10, 12, … 20.
    let weights = [36.0, 211.0, 1404.0, 11_633.0, 77_433.0, 502_690.0];
    let bound: f64 = (5..)
        .zip(weights)
        .map(|(half, weight)| weight * q((f64::from(2 * half) * from_db(3.5)).sqrt()))
        .sum();
    let ratio = ber("--scheme plain --tx-antennas 1 --channel awgn --code-rate 1/2 --snr 3.5") / bound;
    assert!((0.6..1.1).contains(&ratio), "{ratio}");
}

#[test]
fn with_no_noise_nothing_is_lost() {
    for args in [
        "thp-full-csi --tx-antennas 2 --rx-antennas 3 --cfo 0.1,0.2,-0.3,0,0.4,0.1",
        "mu-thp-full-csi --users 2 --tx-antennas 3 --cfo 0.3,-0.2",
        "linear-zf --tx-antennas 3 --rx-antennas 2",
        "mu-thp --users 3 --set link.subcarrier_sets=2 --ordering sorted --code-rate 2/3",
        "ostbc-thp --tx-antennas 3 --block-code 1/2 --ordering sorted --code-rate 5/6",
        "mean-thp --tx-antennas 4 --rx-antennas 2 --set link.frame_symbols=4",
        "cov-thp --tx-antennas 3 --rx-antennas 2 --tx-spacing 0.1 --block-code 1/2",
        "sc-thp --channel flat",
        "sc-dfe --channel flat --code-rate 3/4",
    ] {
        assert_eq!(ber(&format!("--scheme {args} --qam 64 --snr 90 --frames 4")), 0.0, "{args}");
    }
}

#[test]
fn the_intervals_cover_the_truth_although_errors_come_in_bursts() {
    let truth = combined(1, 100.0);
    let covers = |seed: &u32| {
        let text = format!(
            "link = {{ scheme = 'plain', tx_antennas = 1 }}\nchannel.profile = 'flat'\nrun.seed = {seed}"
        );
        let point = Flowgraph::parse(&text).unwrap().experiments().unwrap()[0].measure(20.0).unwrap();
        (point.ci_low..point.ci_high).contains(&truth)
    };
    let covered = (0..100).filter(covers).count();
    assert!((88..100).contains(&covered), "{covered} of 100");
    let point = &points("--scheme plain --tx-antennas 1 --channel flat --snr 20")[0];
    assert!(point["ci_high"].as_f64().unwrap() < 1.15 * point["ber"].as_f64().unwrap());
}

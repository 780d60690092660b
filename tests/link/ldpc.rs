//! Frames of version 2 on a running link.

use crate::{loopback, number};
use serde_json::Value;

fn of_users(summary: &Value, key: &str) -> Vec<f64> {
    summary["users"].as_array().unwrap().iter().map(|user| number(user, key)).collect()
}

#[test]
fn eight_antennas_carry_a_file_whole_to_eight_users() {
    let folder = tempfile::tempdir().unwrap();
    let (path, bytes) = (
        folder.path().display(),
        (0..150_000_u32).map(|n| (n.wrapping_mul(n) >> 9) as u8).collect::<Vec<_>>(),
    );
    std::fs::write(folder.path().join("in"), &bytes).unwrap();
    let summary = loopback(&format!(
        "--scheme mu-thp --users 8 --adapt --snr 25 --input {path}/in --output {path}/out{{user}}"
    ));
    assert!((0..8).all(|user| std::fs::read(folder.path().join(format!("out{user}"))).unwrap() == bytes));
    assert!(number(&summary, "goodput_mbps") > 250.0, "{summary}");
}

#[test]
fn harq_saves_blocks_that_would_all_be_lost() {
    // 16-QAM at rate 3/4 needs about 10.5 dB.
    let args = "--scheme plain --tx-antennas 1 --channel awgn --snr 9.5 --qam 16 --code-rate 3/4 --frames 60 --set link.code=ldpc";
    let (with, without) = (loopback(args), loopback(&format!("{args} --set link.without=harq")));
    assert!(of_users(&with, "packets_repaired")[0] > 30.0 && number(&with, "goodput_mbps") > 20.0, "{with}");
    assert!(number(&without, "goodput_mbps") < 5.0, "{without}");
}

#[test]
fn every_scheme_carries_ldpc() {
    for scheme in ["thp", "ostbc", "ostbc-thp", "mu-zf", "mean-lp", "cov-thp", "sc-thp", "sc-dfe"] {
        let summary =
            loopback(&format!("--scheme {scheme} --qam 4 --code-rate 2/5 --frames 20 --set link.code=ldpc"));
        assert!(number(&summary, "frame_error_rate") < 0.2, "{scheme}: {summary}");
    }
}

#[test]
fn proportional_fairness_lifts_the_weakest_user_at_a_cost_to_the_sum() {
    let [sum, fair] = ["sum", "proportional"].map(|rule| {
        let args = format!("--scheme mu-thp --users 4 --adapt --duration 0.1 --set link.fairness={rule}");
        of_users(&loopback(&format!("{args} --set channel.user_snr_db=5,18,25,32")), "goodput_mbps")
    });
    assert!(
        fair[0] > 1.5 * sum[0] && fair.iter().sum::<f64>() < sum.iter().sum(),
        "{fair:?} against {sum:?}"
    );
}

#[test]
fn thp_loses_nothing_to_linear_precoding_at_a_low_snr() {
    let [thp, linear] = ["mu-thp", "mu-rzf"].map(|scheme| {
        number(
            &loopback(&format!("--scheme {scheme} --users 4 --adapt --snr 5 --duration 0.1")),
            "goodput_mbps",
        )
    });
    assert!(thp > 0.96 * linear && linear > 35.0, "{thp} against {linear}");
}

#[test]
fn a_rehearsed_radio_has_its_lead_and_a_report_comes_just_in_time() {
    let args = "--scheme mu-thp --adapt --snr 25 --sample-rate 2M --doppler 1 --duration 1 --hardware b210";
    let [late, early] =
        ["", "--set link.without=late-sounding"].map(|without| loopback(&format!("{args} {without}")));
    let parts = &late["report_age_parts_ms"];
    assert!((number(parts, "lead") - 4.0).abs() < 0.01 && number(parts, "waiting") < 1.0, "{parts}");
    assert!(number(&early["report_age_parts_ms"], "waiting") > 4.0, "{early}");
}

#[test]
fn each_user_has_its_own_snr_and_clock_and_typical_radios_cost_little() {
    let args = "--scheme mu-thp --users 2 --adapt --channel awgn --duration 0.05";
    let own = loopback(&format!(
        "{args} --set channel.user_snr_db=12,24 --set channel.user_clock_ppm=-30,40 --set channel.user_delay_samples=700.5,3"
    ));
    let (snrs_db, goodputs) = (of_users(&own, "snr_db"), of_users(&own, "goodput_mbps"));
    assert!((snrs_db[1] - snrs_db[0] - 12.0).abs() < 1.0 && goodputs[0] > 15.0, "{own}");
    let [clean, typical, saturated] = [
        "",
        "--set channel.impairments=typical",
        "--set channel.impairments=typical --set channel.rx_gain_db=12",
    ]
    .map(|faults| number(&loopback(&format!("{args} --snr 25 {faults}")), "goodput_mbps"));
    assert!(
        (0.9 * clean..clean).contains(&typical) && saturated < 0.7 * clean,
        "{clean}, {typical}, {saturated}"
    );
}

use crate::{loopback, number};

fn goodput(args: &str) -> f64 {
    (1..=2).map(|seed| number(&loopback(&format!("{args} --seed {seed}")), "goodput_mbps")).sum::<f64>() / 2.0
}

#[test]
fn thp_carries_more_than_linear_precoding_at_a_high_snr() {
    let [thp, linear] = ["mu-thp", "mu-rzf"]
        .map(|scheme| goodput(&format!("--scheme {scheme} --users 4 --adapt --snr 25 --frames 80")));
    assert!(thp > 235.0 && thp > 1.08 * linear, "{thp} against {linear}");
}

#[test]
fn rate_control_matches_the_best_fixed_rate() {
    for snr_db in [6, 14, 24] {
        let args = format!(
            "--scheme plain --tx-antennas 1 --channel awgn --snr {snr_db} --frames 50 --set link.frame_symbols=300"
        );
        let fixed = ["4 1/2", "4 2/3", "4 3/4", "16 2/3", "16 3/4", "16 5/6", "64 5/6", "256 2/3", "256 3/4"]
            .map(|rate| {
                number(
                    &loopback(&format!("{args} --qam {}", rate.replace(' ', " --code-rate "))),
                    "goodput_mbps",
                )
            });
        let (best, [conv, ldpc]) = (
            fixed.into_iter().fold(0.0, f64::max),
            ["conv", "ldpc"].map(|code| goodput(&format!("{args} --adapt --set link.code={code}"))),
        );
        assert!(
            conv > 0.85 * best && ldpc > 1.1 * best,
            "{conv} and {ldpc} against {fixed:?} at {snr_db} dB"
        );
    }
}

#[test]
fn auto_keeps_up_with_the_best_scheme() {
    for snr_db in [5, 30] {
        let [auto, thp, linear] = ["auto", "mu-thp", "mu-rzf"].map(|scheme| {
            goodput(&format!("--scheme {scheme} --users 4 --adapt --snr {snr_db} --frames 60"))
        });
        assert!(auto > 0.95 * thp.max(linear), "{auto} against {thp} and {linear} at {snr_db} dB");
    }
}

/// `mmse` is the robust design less its term for the report's error, so nothing else can explain a gain.
#[test]
fn counting_the_error_of_stale_reports_pays() {
    let args =
        "--scheme mu-thp --users 4 --qam 4 --snr 45 --doppler 60 --frames 150 --set link.prediction=false";
    let [robust, mmse, zero_forcing] =
        ["robust", "mmse", "zf"].map(|criterion| goodput(&format!("{args} --criterion {criterion}")));
    assert!(robust > 1.3 * mmse.max(zero_forcing), "{robust} against {mmse} and {zero_forcing}");
}

#[test]
fn doppler_is_read_from_the_reports() {
    for doppler_hz in [3.0, 30.0] {
        let summary = loopback(&format!("--scheme mu-thp --users 4 --duration 0.15 --doppler {doppler_hz}"));
        assert!((number(&summary, "doppler_estimate_hz") / doppler_hz - 1.0).abs() < 0.3, "{summary}");
    }
}

#[test]
fn the_link_recovers_from_a_second_without_feedback() {
    // A seed fixes the run, so the difference between two is what the longer one did at its end.
    let last_part = |outage: &str| {
        let run = |seconds| {
            loopback(&format!(
                "--scheme mu-thp --adapt --snr 25 --sample-rate 4M {outage} --duration {seconds}"
            ))
        };
        let [short, long] = [1.25, 1.45].map(run);
        let precoded_share = number(&short, "frames_precoded") / number(&short, "frames_sent");
        (number(&long, "bytes_delivered") - number(&short, "bytes_delivered"), precoded_share)
    };
    let ((after_outage, precoded_share), (undisturbed, _)) =
        (last_part("--set feedback.outage_s=0.1,1.1"), last_part(""));
    assert!(
        precoded_share < 0.5 && after_outage > 0.85 * undisturbed,
        "{after_outage} against {undisturbed}"
    );
}

#[test]
fn a_smaller_report_costs_less_feedback_and_some_goodput() {
    let [small, full] = [24, 7000].map(|bytes| {
        loopback(&format!("--scheme mu-thp --users 4 --adapt --frames 40 --report-bytes {bytes}"))
    });
    let message_bytes = number(&small, "feedback_mbps") * number(&small, "air_seconds")
        / 8e-6
        / number(&small, "csi_reports");
    assert!(
        message_bytes <= 24.0 + 50.0,
        "the acknowledgement and both heads take under 50 bytes: {message_bytes}"
    );
    assert!(
        (0.1..0.9).contains(&(number(&small, "goodput_mbps") / number(&full, "goodput_mbps"))),
        "{small}"
    );
}

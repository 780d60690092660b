//! Targets for settings at their limits: on the link, and in a sweep.

use super::input::Input;
use super::rig::Rig;
use crate::flowgraph::Flowgraph;
use crate::pipeline::Role;

/// Keys, each with the ends of its range and a few values between.
const EXTREMES: &[(&str, &str)] = &[
    (
        "link.scheme",
        "plain thp ostbc mu-thp mu-zf mu-rzf auto ostbc-thp mean-lp mean-thp cov-lp cov-thp sc-thp \
         sc-thp-robust sc-dfe thp-full-csi mu-thp-full-csi linear-zf linear-mmse",
    ),
    ("link.tx_antennas", "1 2 3 4 5 8"),
    ("link.rx_antennas", "1 2 3 4 8"),
    ("link.users", "1 2 3 4"),
    ("link.qam", "2 4 64 256"),
    ("link.code_rate", "2/3 3/4 5/6"),
    ("link.adapt", "on"),
    ("link.ordering", "natural"),
    ("link.criterion", "zf mmse"),
    ("link.block_code", "1/2 3/4"),
    ("link.subcarrier_sets", "2 3 4"),
    ("link.power_floor", "0.001 1"),
    ("link.cfo_correction", "off"),
    ("link.frame_symbols", "9 11 33 128"),
    ("link.packet_bytes", "32 33 16000"),
    ("link.level_dbfs", "-60 -3"),
    ("link.report_bytes", "8 40 7000"),
    ("link.report_lifetime_s", "1e-6 3600"),
    ("ofdm.sample_rate_hz", "1e3 1e9"),
    ("ofdm.fft_size", "128 256 2048"),
    ("ofdm.prefix_samples", "0 1 7 32"),
    ("ofdm.used_carriers", "32 34 62 64 66 68 126 130 1024 2046"),
    ("ofdm.pilots", "2 6 8 14 256"),
    ("channel.profile", "awgn flat typical-urban exponential"),
    ("channel.snr_db", "-50 0 5 200"),
    ("channel.cfo", "0 -2 1.99 16"),
    ("channel.doppler_hz", "0 1000 20000"),
    ("channel.clock_ppm", "-500 500"),
    ("channel.delay_samples", "0.5 300"),
    ("channel.tx_spacing", "0 1000"),
    ("channel.rx_spacing", "0 1000"),
    ("channel.phase_noise_hz", "10 2e5"),
    ("channel.dc_offset_db", "-200 40"),
    ("channel.iq_gain_db", "6"),
    ("channel.tx_noise_db", "0"),
    ("channel.tx_clip_db", "-20"),
    ("channel.adc_bits", "1 20"),
];

const SWEEP_EXTREMES: &[(&str, &str)] = &[
    ("link.frame_symbols", "1 16 32"),
    ("sweep.snr_db", "-50 0 120"),
    ("sweep.csi_correlation", "-1 0 0.999999 -1,1"),
    ("sweep.csi_delay_s", "1e-3 3600"),
    ("sweep.csi_error", "0 1e-30 100"),
    ("sweep.estimate_noise", "1e-30 1000"),
    ("sweep.offset_noise", "1 1000"),
    ("sweep.feedback_noise", "1 1000"),
    ("sweep.correlation_known", "off"),
    ("sweep.cfo_range", "0,0 -16,16"),
    ("sweep.cfo_per_pair", "on"),
    ("sweep.equaliser_iterations", "1 1000"),
    ("sweep.exact_search_bits", "8 12"),
];

/// `start`, and then the settings that the input picks from `extremes`.
fn flowgraph_of(input: &[u8], start: &[(&str, &str)], extremes: &[(&str, &str)]) -> Flowgraph {
    let (input, mut settings) = (&mut Input(input), start.to_vec());
    while !input.is_empty() {
        let (key, values) = input.pick(extremes);
        settings.push((key, *input.pick(&Vec::from_iter(values.split_whitespace()))));
    }
    let overrides = settings.into_iter().map(|(key, value)| (key.into(), value.into()));
    Flowgraph::load_with(None, &Vec::from_iter(overrides)).unwrap()
}

/// Any mix of extreme settings that passes the checks must run, and deliver no wrong byte.
pub fn settings(input: &[u8]) {
    let plan = flowgraph_of(input, &[("link.frame_symbols", "8")], EXTREMES).plan().unwrap();
    // A long search over a large frame takes minutes here, and would pass for a hang.
    let is_slow =
        plan.link.has_long_search() && plan.ofdm.fft_size * plan.link.data_symbols(&plan.ofdm) > 600;
    if plan.check(Role::Loopback).is_ok() && !is_slow {
        let mut rig = Rig::new(&plan);
        (0..3).for_each(|_| drop(rig.round_trip(&plan)));
    }
}

/// The same for one draw of a sweep, which must give an error rate within its interval.
pub fn sweep(input: &[u8]) {
    // A matrix over more subcarriers than 64 would take minutes.
    let extremes = EXTREMES.iter().filter(|(key, _)| *key != "ofdm.fft_size").chain(SWEEP_EXTREMES);
    let flowgraph = flowgraph_of(
        input,
        &[("run.frames", "1"), ("sweep.snr_db", "20")],
        &Vec::from_iter(extremes.copied()),
    );
    for experiment in flowgraph.experiments().unwrap_or_default() {
        let point = experiment.measure(experiment.snrs_db()[0]).unwrap();
        assert!(
            point.bits() > 0 && [0.0, point.ci_low, point.ber, point.ci_high, 1.0].is_sorted(),
            "{point:?}"
        );
    }
}

use super::*;
use crate::link;

#[test]
fn the_documented_scheme_is_the_compiled_one_and_has_selection_diversity() {
    let page = include_str!("../../../docs/adding-a-scheme.md");
    assert!(page.contains(include_str!("../../precoding/schemes/best_antenna.rs")));

    let link = link::Settings { scheme: "best-antenna".into(), rx_antennas: Some(1), ..Default::default() };
    let sweep = Settings { min_errors: Some(20_000), ..Default::default() };
    let experiment = Experiment::new(None, link, Default::default(), Default::default(), sweep, 1).unwrap();
    // The larger of two exponential gains has the density 2·e^(−x) − 2·e^(−2x).
    let rayleigh = |snr: f64| (1.0 - (snr / (2.0 + snr)).sqrt()) / 2.0;
    let expected = 2.0 * rayleigh(10.0) - rayleigh(5.0);
    assert!((experiment.measure(10.0).unwrap().ber / expected - 1.0).abs() < 0.05);
}

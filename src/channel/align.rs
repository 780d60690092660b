//! Makes a receiver's channel estimate comparable with the true channel.

use crate::Sample;
use crate::dsp::{Grid, cis_turns};

/// Takes from `estimate` what its receiver could not know: one delay for all antennas, and a complex
/// gain for each receive antenna. `frequencies` are the subcarriers', rising, in turns per sample.
pub(crate) fn align(estimate: &mut Grid, truth: &Grid, frequencies: &[f64]) {
    let products: Vec<Vec<Sample>> = (0..truth.rows())
        .map(|rx| {
            let product = |k| (0..truth.columns()).map(move |tx| (rx, tx, k));
            let term = |(rx, tx, k)| estimate.get(rx, tx, k) * truth.get(rx, tx, k).conj();
            (0..frequencies.len()).map(|k| product(k).map(term).sum()).collect()
        })
        .collect();
    let correlation = |rx: usize, delay: f64| -> Sample {
        products[rx].iter().zip(frequencies).map(|(product, f)| product * cis_turns(f * delay)).sum()
    };
    let fit = |delay: f64| (0..truth.rows()).map(|rx| correlation(rx, delay).norm()).sum::<f32>();
    let best_of = |delays: &mut dyn Iterator<Item = f64>| {
        let fits = delays.map(|delay| (fit(delay), delay));
        fits.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0.0, |(_, delay)| delay)
    };

    // The peak is about a sample wide. A receiver that was further off than this would decode nothing.
    let reach = frequencies.len() as i32;
    let mut delay = best_of(&mut (-reach..=reach).map(|step| f64::from(step) / 2.0));
    for spacing in [1e-1, 2e-2, 4e-3] {
        delay = best_of(&mut (-5..=5).map(|step| delay + f64::from(step) * spacing));
    }
    // The top is too flat for a finer search in single precision, so this is a step of Newton's method.
    let centre = frequencies.iter().sum::<f64>() / frequencies.len() as f64;
    let (mut slope, mut curvature) = (0.0, 0.0);
    for (rx, products) in products.iter().enumerate() {
        let unturn = cis_turns(-f64::from(correlation(rx, delay).arg()) / std::f64::consts::TAU);
        for (product, f) in products.iter().zip(frequencies) {
            let term = product * cis_turns(f * delay) * unturn;
            slope += f64::from(term.im) * (f - centre);
            curvature += f64::from(term.norm()) * (f - centre).powi(2);
        }
    }
    if curvature > 0.0 {
        delay -= slope / curvature / std::f64::consts::TAU;
    }

    let gains: Vec<_> = (0..truth.rows())
        .map(|rx| {
            let entries = (0..truth.columns()).flat_map(|tx| (0..frequencies.len()).map(move |k| (tx, k)));
            // The estimate is regressed on the truth, so that its noise does not shrink it.
            correlation(rx, delay) / entries.map(|(tx, k)| truth.get(rx, tx, k).norm_sqr()).sum::<f32>()
        })
        .collect();
    for (rx, tx) in truth.entries().filter(|&(rx, _)| gains[rx].norm_sqr().is_normal()) {
        for (k, f) in frequencies.iter().enumerate() {
            estimate.set(rx, tx, k, estimate.get(rx, tx, k) * cis_turns(f * delay) / gains[rx]);
        }
    }
}

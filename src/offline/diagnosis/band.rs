//! Where in the spectrum the strongest signal lies.

use crate::Sample;
use crate::dsp::Ofdm;
use std::f32::consts::PI;

const BINS: usize = 256;
/// A signal stands at least this far above the floor, as a power ratio.
const MIN_CONTRAST: f64 = 2.0;
/// A fade or the empty centre subcarrier is narrower than this many bins.
const MAX_NOTCH_BINS: usize = 12;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Band {
    pub centre_hz: f64,
    pub width_hz: f64,
}

impl Band {
    /// `None` if the spectrum is flat.
    pub fn measure(samples: &[Sample], sample_rate_hz: f64) -> Option<Self> {
        let spectrum = spectrum(samples);
        // The median of seven bins hides DC and spurs, which count only if there is nothing else.
        let smooth: Vec<_> = (0..BINS)
            .map(|bin| quantile(&[0, 1, 2, 3, 4, 5, 6].map(|n| spectrum[(bin + n + BINS - 3) % BINS]), 0.5))
            .collect();
        let (first, count) = run_at_peak(&smooth).or_else(|| run_at_peak(&spectrum))?;
        let centre = (first as f64 + (count - 1) as f64 / 2.0) / BINS as f64;
        Some(Self {
            centre_hz: (centre - centre.round()) * sample_rate_hz,
            width_hz: count as f64 / BINS as f64 * sample_rate_hz,
        })
    }
}

/// Welch's method with a Hann window, in the order of the FFT.
fn spectrum(samples: &[Sample]) -> Vec<f64> {
    let (mut fft, mut power) = (Ofdm::new(BINS), vec![0.0; BINS]);
    for block in samples
        .as_chunks::<BINS>()
        .0
        .iter()
        .filter(|block| block.iter().all(|sample| sample.norm_sqr() < 1e30))
    {
        let mut bins: [Sample; BINS] =
            std::array::from_fn(|n| block[n] * (PI * n as f32 / BINS as f32).sin().powi(2));
        fft.demodulate(&mut bins);
        power.iter_mut().zip(bins).for_each(|(sum, bin)| *sum += f64::from(bin.norm_sqr()));
    }
    power
}

fn quantile(values: &[f64], share: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[((sorted.len() - 1) as f64 * share) as usize]
}

/// The first bin and the length of the run around the peak. It may wrap round the band's edge.
fn run_at_peak(power: &[f64]) -> Option<(usize, usize)> {
    let peak = (0..BINS).max_by(|&a, &b| power[a].total_cmp(&power[b]))?;
    let floor = quantile(power, 0.05);
    if power[peak] <= MIN_CONTRAST * floor {
        return None;
    }
    // Halfway up in decibels, but above OFDM's own skirts.
    let threshold = (floor * power[peak]).sqrt().max(power[peak] / 15.0);
    let reach = |direction: usize| {
        let is_in = |step: &usize| power[(peak + step * direction) % BINS] > threshold;
        (1..BINS)
            .filter(is_in)
            .try_fold(0, |last, step| if step - last > MAX_NOTCH_BINS { Err(last) } else { Ok(step) })
    };
    let [below, above] = [BINS - 1, 1].map(|direction| reach(direction).unwrap_or_else(|last| last));
    Some(if below + above < BINS {
        ((peak + BINS - below) % BINS, below + above + 1)
    } else {
        (BINS / 2, BINS)
    })
}

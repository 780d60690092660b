//! Recognises the kinds of 802.11 that the receiver does not decode.

use crate::Sample;
use crate::dsp::Ofdm;

const BARKER: [f32; 11] = [1.0, -1.0, 1.0, 1.0, -1.0, 1.0, 1.0, 1.0, -1.0, -1.0, -1.0];
const SYMBOL_RATE_HZ: f64 = 1e6;
/// Fewer than in the short preamble.
const WINDOW_SYMBOLS: usize = 48;
/// The share of the energy that matches the code. For noise, OFDM or a tone it stays under a fifth.
const MIN_MATCH: f32 = 0.35;

/// Every 802.11b frame starts with the Barker code, at a million symbols a second.
pub(super) fn has_dsss(samples: &[Sample], sample_rate_hz: f64) -> bool {
    let period = sample_rate_hz / SYMBOL_RATE_HZ;
    if !(11.0..=250.0).contains(&period) {
        return false;
    }
    let code: Vec<_> =
        (0..period as usize).map(|n| BARKER[((n as f64 + 0.5) / period * 11.0) as usize]).collect();
    let matches = |window: &[Sample], phase: usize| {
        let symbols = (0..WINDOW_SYMBOLS)
            .map(|symbol| &window[phase + (symbol as f64 * period).round() as usize..][..code.len()]);
        let (matched, energy) = symbols.fold((0.0, 0.0), |(matched, energy), symbol| {
            let correlation: Sample = symbol.iter().zip(&code).map(|(sample, chip)| sample * chip).sum();
            (matched + correlation.norm_sqr(), energy + symbol.iter().map(Sample::norm_sqr).sum::<f32>())
        });
        matched > MIN_MATCH * code.len() as f32 * energy
    };
    let mut windows = samples.chunks_exact((period * (WINDOW_SYMBOLS + 2) as f64) as usize);
    windows.any(|window| (0..code.len()).any(|phase| matches(window, phase)))
}

/// Counts the frames of 802.11n and ac in samples at 20 MS/s. After the legacy preamble and SIGNAL
/// they have two symbols of BPSK, the second on the Q axis, and then another short training.
pub(super) fn count_high_throughput(samples: &[Sample]) -> u64 {
    const SYMBOL: usize = 80;
    let mut fft = Ofdm::new(64);
    // A window starts at the second long symbol, and ends with the short training.
    let mut is_frame = |window: &[Sample]| {
        let Some(radians_per_sample) = short_training_offset(&window[4 * SYMBOL..]) else { return false };
        let [long, signal, first, second] = [0, 1, 2, 3].map(|symbol| {
            let mut bins: [Sample; 64] = std::array::from_fn(|n| {
                window[symbol * SYMBOL + n] * Sample::cis(-radians_per_sample * (symbol * SYMBOL + n) as f32)
            });
            fft.demodulate(&mut bins);
            bins
        });
        let (legacy, turn, after) =
            (same_axis(&long, &signal), same_axis(&signal, &first), same_axis(&first, &second));
        legacy > 0.5 && turn * after < -0.25
    };
    let (mut count, mut start) = (0, 0);
    while let Some(window) = samples.get(start..start + 4 * SYMBOL + 64) {
        let is_found = is_frame(window);
        (count, start) = (count + u64::from(is_found), start + if is_found { window.len() } else { 8 });
    }
    count
}

/// The carrier offset, if the samples repeat every 16.
fn short_training_offset(samples: &[Sample]) -> Option<f32> {
    let correlation: Sample =
        samples[16..].iter().zip(samples).map(|(later, earlier)| later * earlier.conj()).sum();
    let energy: f32 = samples.iter().map(Sample::norm_sqr).sum();
    (correlation.norm() > 0.6 * energy).then(|| correlation.arg() / 16.0)
}

/// 1 for two symbols of BPSK on one axis, −1 if they are a quarter turn apart, and near 0 for all
/// else. The product removes the channel, and its square the data.
fn same_axis(earlier: &[Sample], later: &[Sample]) -> f32 {
    let squares = earlier.iter().zip(later).map(|(a, b)| (b * a.conj()).powu(2));
    let (sum, size) = squares.fold((0.0, 0.0), |(sum, size), square| (sum + square.re, size + square.norm()));
    sum / size
}

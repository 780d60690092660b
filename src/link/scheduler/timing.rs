//! How long a frame is, and where in it the channel is sounded.

use crate::dsp::Numerology;
use crate::phy::max_data_symbols;
use std::f64::consts::TAU;

/// About the symbols that every frame spends on preamble, header, sounding and training.
pub(in crate::link) const OVERHEAD_SYMBOLS: usize = 32;
const LEAST_DATA_SYMBOLS: usize = 24;
/// The error of the prediction grows with the frame too, and makes the leak this many times larger.
const STALENESS: f64 = 3.0;
/// However still the channel, a longer frame would only add to the latency.
const LONGEST_FRAME_S: f64 = 0.05;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Timing {
    /// The silence after each frame.
    pub gap_samples: usize,
    /// The time from a sounding until its report is in: its mean and its mean deviation.
    report_delay_s: Option<(f64, f64)>,
}

impl Timing {
    /// Takes in the delay of one report, as TCP does a round trip (RFC 6298).
    pub fn note_report_delay(&mut self, delay_s: f64) {
        let (mean, deviation) = self.report_delay_s.get_or_insert((delay_s, 0.0));
        // One report that the host held up says little about the next.
        let surprise = (delay_s - *mean).min(*mean + 4.0 * *deviation);
        *deviation += (surprise.abs() - *deviation) / 32.0;
        *mean += surprise / 16.0;
    }

    /// The data symbols that carry most, for a link that has had reports for `uptime_s`.
    pub fn data_symbols(&self, numerology: &Numerology, doppler_hz: f64, snr: f64, uptime_s: f64) -> usize {
        let symbol_s = numerology.symbol_samples() as f64 / numerology.sample_rate_hz;
        let overhead_s =
            OVERHEAD_SYMBOLS as f64 * symbol_s + self.gap_samples as f64 / numerology.sample_rate_hz;
        let best_s = best_period_s(overhead_s, doppler_hz, snr);
        // The predictor can look ahead about twice as far as it has looked back.
        let seconds = best_s.min(2.0 * uptime_s).min(LONGEST_FRAME_S);
        ((seconds / symbol_s) as usize).clamp(LEAST_DATA_SYMBOLS, max_data_symbols(numerology))
    }

    /// The sample of a frame at which a sounding's report comes just in time for a later frame, if
    /// frames are made `lead` ahead.
    pub fn sounding_deadline(&self, numerology: &Numerology, frame_samples: usize, lead: i64) -> i64 {
        let Some((mean_s, deviation_s)) = self.report_delay_s else { return 0 };
        let ahead =
            numerology.samples_in(mean_s + 2.0 * deviation_s) + lead + numerology.symbol_samples() as i64;
        (-ahead).rem_euclid((frame_samples + self.gap_samples) as i64)
    }
}

/// The time between reports that carries most, if each round of them takes `cost_s` of air time.
pub(in crate::link) fn report_interval_s(cost_s: f64, doppler_hz: f64, snr: f64, uptime_s: f64) -> f64 {
    best_period_s(cost_s, doppler_hz, snr).min(uptime_s).min(LONGEST_FRAME_S)
}

/// A period T loses O/T of its time to an overhead O. A channel that moves at ω leaks
/// SNR·ω²·T²/24 times the noise about its middle, which costs that over ln(1 + SNR/2) of the
/// rate. The sum is least at T³ = 12·O·ln(1 + SNR/2)/(SNR·ω²).
fn best_period_s(overhead_s: f64, doppler_hz: f64, snr: f64) -> f64 {
    let (snr, omega) = (snr.max(10.0), TAU * doppler_hz);
    (12.0 * overhead_s * (snr / 2.0).ln_1p() / (STALENESS * snr * omega * omega)).cbrt()
}

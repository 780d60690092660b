//! The spectrum and the waterfall, by Welch's method over a share of the samples.

use super::rounded_db;
use super::slots::{Merge, Slots};
use crate::Sample;
use crate::dsp::Ofdm;
use serde_json::{Value, json};
use std::f32::consts::PI;

pub(super) const BINS: usize = 256;
const COLUMNS: u64 = 512;
/// Most transforms in one column of the waterfall, at its present width.
const COLUMN_TRANSFORMS: u64 = 16;
/// The waterfall's range, in 64 steps that are written as the characters from `0` on.
const RANGE_DB: f64 = 63.0;
/// How many transforms the spectrum of a live page remembers.
const LIVE_TRANSFORMS: f64 = 100.0;

/// A sum of power spectra, lowest frequency first.
#[derive(Debug, Clone, Default)]
struct Power {
    bins: Vec<f64>,
    count: f64,
}

impl Power {
    /// Adds a spectrum to the share `kept` of the sum.
    fn add(&mut self, bins: &[f64], count: f64, kept: f64) {
        self.bins.resize(BINS, 0.0);
        self.bins.iter_mut().zip(bins).for_each(|(sum, bin)| *sum = *sum * kept + bin);
        self.count = self.count * kept + count;
    }

    fn mean_db(&self) -> impl Iterator<Item = f64> {
        self.bins.iter().map(|sum| rounded_db(sum / self.count))
    }
}

impl Merge for Power {
    fn merge(&mut self, later: Self) {
        if later.count > 0.0 {
            self.add(&later.bins, later.count, 1.0);
        }
    }
}

pub(super) struct Spectrum {
    fft: Ofdm,
    /// Hann's, scaled so that a tone at full scale reads 0 dB.
    window: Vec<f32>,
    /// For each channel, its spectrum and the time of its next transform.
    channels: Vec<(Power, u64)>,
    waterfall: Slots<Power>,
    is_live: bool,
}

impl Spectrum {
    pub fn new(window_samples: Option<u64>) -> Self {
        let hann = |n| (PI * n as f32 / BINS as f32).sin().powi(2) * 2.0 / BINS as f32;
        Self {
            fft: Ofdm::new(BINS),
            window: (0..BINS).map(hann).collect(),
            channels: Vec::new(),
            waterfall: Slots::new(COLUMNS, BINS as u64, window_samples),
            is_live: window_samples.is_some(),
        }
    }

    /// Looks at samples of one channel that start at `time`.
    pub fn add(&mut self, channel: usize, time: u64, samples: &[Sample]) {
        self.channels.resize(self.channels.len().max(channel + 1), Default::default());
        let (sum, due) = &mut self.channels[channel];
        *due = time.max(*due);
        while let Some(block) = samples.get((*due - time) as usize..).and_then(<[_]>::first_chunk::<BINS>) {
            let mut bins: [Sample; BINS] = std::array::from_fn(|n| block[n] * self.window[n]);
            self.fft.demodulate(&mut bins);
            let power: [f64; BINS] = std::array::from_fn(|bin| {
                let value = bins[(bin + BINS / 2) % BINS];
                f64::from(value.re).powi(2) + f64::from(value.im).powi(2)
            });
            let hop = (self.waterfall.width() / COLUMN_TRANSFORMS).max(BINS as u64);
            if let Some(column) = self.waterfall.at(*due).filter(|_| power.iter().all(|bin| bin.is_finite()))
            {
                // Transforms grow rarer as the columns widen, so each counts for the time to the next.
                let (weight, kept) =
                    if self.is_live { (1.0, 1.0 - LIVE_TRANSFORMS.recip()) } else { (hop as f64, 1.0) };
                let weighted = power.map(|bin| bin * weight);
                column.add(&weighted, weight, 1.0);
                sum.add(&weighted, weight, kept);
            }
            *due += hop;
        }
    }

    pub fn to_json(&self) -> Value {
        let top_db = self.waterfall.iter().flat_map(Power::mean_db).fold(-300.0, f64::max).ceil();
        let step = |db: f64| char::from(b'0' + (db - top_db + RANGE_DB).round() as u8);
        let columns: Vec<String> =
            self.waterfall.iter().map(|column| column.mean_db().map(step).collect()).collect();
        let channels: Vec<Vec<f64>> = self.channels.iter().map(|(sum, _)| sum.mean_db().collect()).collect();
        json!({
            "channels_db": channels,
            "start": self.waterfall.start(),
            "width": self.waterfall.width(),
            "floor_db": top_db - RANGE_DB,
            "columns": columns,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::cis_turns;

    #[test]
    fn a_tone_stands_at_its_frequency_and_level_whatever_nan_is_near() {
        let mut tone: Vec<_> = (0..4096).map(|n| cis_turns(-f64::from(n) / 4.0) * 0.1).collect();
        tone[300].re = f32::NAN;
        let mut spectrum = Spectrum::new(None);
        spectrum.add(0, 0, &tone);
        let drawn = spectrum.to_json();
        assert_eq!(drawn["channels_db"][0][BINS / 4], -20.0);
        assert!(drawn["channels_db"][0][3 * BINS / 4].as_f64().is_none_or(|db| db < -100.0));
        assert_eq!(drawn["columns"][0].as_str().unwrap().find('o'), Some(BINS / 4));
        assert_eq!(drawn["columns"][1], "");
    }
}

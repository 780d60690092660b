//! The size of an OFDM symbol and the use of its subcarriers.

use super::Carriers;
use crate::Result;
use crate::error::{require, require_within};
use serde::{Deserialize, Serialize};

/// The `[ofdm]` table of a flowgraph. What is left unset scales with the FFT from 802.11a's
/// 64 subcarriers, 16 samples of prefix, 52 used carriers and 4 pilots.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Numerology {
    /// Samples per second.
    pub sample_rate_hz: f64,
    /// Subcarriers in all: a power of two from 64 to 2048.
    pub fft_size: usize,
    /// Length of the cyclic prefix.
    pub prefix_samples: Option<usize>,
    /// Subcarriers that carry data or pilots, half on each side of the empty centre one.
    pub used_carriers: Option<usize>,
    /// How many of the used subcarriers are pilots.
    pub pilots: Option<usize>,
}

impl Default for Numerology {
    fn default() -> Self {
        Self { sample_rate_hz: 20e6, fft_size: 64, prefix_samples: None, used_carriers: None, pilots: None }
    }
}

impl Numerology {
    /// Refuses a numerology outside the limits, by the name of the setting.
    pub(crate) fn check(&self) -> Result<()> {
        let (size, used) = (self.fft_size, || self.used());
        require_within("ofdm.sample_rate_hz", self.sample_rate_hz, 1e3..=1e9)?;
        require!(
            size.is_power_of_two() && (64..=2048).contains(&size),
            "ofdm.fft_size is {size}, but must be a power of two from 64 to 2048"
        );
        require_within("ofdm.prefix_samples", self.prefix(), 0..=size / 2)?;
        require_within("ofdm.used_carriers", used(), size / 2..=size - 2)?;
        require_within("ofdm.pilots", self.pilot_count(), 2..=used() / 4)?;
        require!(used() % 2 == 0, "ofdm.used_carriers is {}, but must be even", used());
        require!(
            self.pilot_count().is_multiple_of(2),
            "ofdm.pilots is {}, but must be even",
            self.pilot_count()
        );
        Ok(())
    }

    pub(crate) fn prefix(&self) -> usize {
        self.prefix_samples.unwrap_or(self.fft_size / 4)
    }

    pub(crate) fn used(&self) -> usize {
        self.used_carriers.unwrap_or(self.fft_size / 16 * 13)
    }

    fn pilot_count(&self) -> usize {
        self.pilots.unwrap_or(self.fft_size / 16)
    }

    pub(crate) fn data_count(&self) -> usize {
        self.used() - self.pilot_count()
    }

    /// Samples in one symbol, prefix included.
    pub(crate) fn symbol_samples(&self) -> usize {
        self.fft_size + self.prefix()
    }

    pub(crate) fn spacing_hz(&self) -> f64 {
        self.sample_rate_hz / self.fft_size as f64
    }

    /// The whole number of samples nearest to a time.
    pub(crate) fn samples_in(&self, seconds: f64) -> i64 {
        (seconds * self.sample_rate_hz).round() as i64
    }

    /// Whether symbols are laid out as in 802.11a, at whatever sample rate.
    pub(crate) fn is_802_11a(&self) -> bool {
        (self.fft_size, self.prefix(), self.used(), self.pilot_count()) == (64, 16, 52, 4)
    }

    /// Indices of the used subcarriers, lowest frequency first.
    pub(crate) fn used_indices(&self) -> Vec<i32> {
        let half = self.used() as i32 / 2;
        (-half..=half).filter(|&k| k != 0).collect()
    }

    /// Evenly spread, which gives 802.11a's ±7 and ±21.
    pub(crate) fn pilot_indices(&self) -> Vec<i32> {
        let (count, span) = (self.pilot_count() as i32, self.used() as i32 * 14 / 13);
        let edge = self.used() as i32 / 2;
        let positive =
            (0..count / 2).map(|p| ((2 * p + 1) * span / (2 * count)).min(edge - (count / 2 - 1 - p)));
        positive.clone().rev().map(|k| -k).chain(positive).collect()
    }

    pub(crate) fn data_carriers(&self) -> Carriers {
        Carriers::new(self.data_indices(), self.fft_size)
    }

    /// The data subcarriers, in turns per sample.
    pub(crate) fn data_frequencies(&self) -> Vec<f64> {
        self.data_indices().into_iter().map(|index| f64::from(index) / self.fft_size as f64).collect()
    }

    pub(crate) fn data_indices(&self) -> Vec<i32> {
        let pilots = self.pilot_indices();
        self.used_indices().into_iter().filter(|k| pilots.binary_search(k).is_err()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pilots_are_those_of_802_11a_and_always_distinct() {
        assert_eq!(Numerology::default().pilot_indices(), [-21, -7, 7, 21]);
        for used in (128..=254).step_by(2) {
            for pilots in (2..=used / 4).step_by(2) {
                let numerology = Numerology {
                    fft_size: 256,
                    used_carriers: Some(used),
                    pilots: Some(pilots),
                    ..Default::default()
                };
                numerology.check().unwrap();
                assert_eq!(numerology.data_indices().len(), used - pilots);
            }
        }
    }
}

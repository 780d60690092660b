//! The `[sweep]` table of a flowgraph.

use crate::Result;
use crate::error::{require, require_within};
use serde::{Deserialize, Deserializer, Serialize, de};

const MAX_POINTS: usize = 1000;

/// Where `ber` measures, for how long, and what each end knows. By default both know the truth.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// The heading of the plot.
    pub title: Option<String>,
    /// The SNRs: numbers, or ranges written `first:last:step`.
    #[serde(deserialize_with = "numbers_or_ranges")]
    pub snr_db: Vec<f64>,
    /// The bit errors to collect at each point; by default 1000.
    pub min_errors: Option<u64>,
    /// Gives a point up after this many bits; by default 100 000 for each error asked for.
    pub max_bits: Option<u64>,
    /// The papers' ρ or J, between the reported channel and the present one. Two values are a
    /// range that each user draws from.
    pub csi_correlation: Vec<f64>,
    /// The age of the report, which sets that correlation to J0(2π·`channel.doppler_hz`·age).
    pub csi_delay_s: Option<f64>,
    /// Ω_e: the variance of the error in each estimate, the reported one and the present one.
    pub csi_error: Option<f64>,
    /// The variance of the error in the receiver's channel estimate, in units of the noise's.
    pub estimate_noise: f64,
    /// The same for its estimate of the offset, in spacings.
    pub offset_noise: f64,
    /// The same for what the way back adds to the channel, and to the offset if it is fed back.
    pub feedback_noise: f64,
    /// Whether the transmitter knows the spatial correlation, or sees the channel without it.
    pub correlation_known: bool,
    /// Draws each receive antenna's offset from this range, in place of `channel.cfo`.
    pub cfo_range: Option<[f64; 2]>,
    /// Draws one for each antenna pair.
    pub cfo_per_pair: bool,
    /// Rounds of the users' iterative MMSE equaliser; by default its limit.
    pub equaliser_iterations: Option<u32>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            title: None,
            snr_db: (0..=6).map(|step| f64::from(5 * step)).collect(),
            min_errors: None,
            max_bits: None,
            csi_correlation: Vec::new(),
            csi_delay_s: None,
            csi_error: None,
            estimate_noise: 0.0,
            offset_noise: 0.0,
            feedback_noise: 0.0,
            correlation_known: true,
            cfo_range: None,
            cfo_per_pair: false,
            equaliser_iterations: None,
        }
    }
}

impl Settings {
    /// Refuses values outside the limits, by the name of the setting.
    pub fn check(&self) -> Result<()> {
        require_within("the number of values in sweep.snr_db", self.snr_db.len(), 1..=MAX_POINTS)?;
        self.snr_db.iter().try_for_each(|&snr| require_within("sweep.snr_db", snr, -50.0..=120.0))?;
        require_within("sweep.min_errors", self.min_errors.unwrap_or(1), 1..=1_000_000_000_000)?;
        require!(self.max_bits != Some(0), "sweep.max_bits must be at least 1");
        for (name, value, limits) in [
            ("sweep.csi_delay_s", self.csi_delay_s.unwrap_or(0.0), 0.0..=3600.0),
            ("sweep.csi_error", self.csi_error.unwrap_or(0.0), 0.0..=100.0),
            ("sweep.estimate_noise", self.estimate_noise, 0.0..=1000.0),
            ("sweep.offset_noise", self.offset_noise, 0.0..=1000.0),
            ("sweep.feedback_noise", self.feedback_noise, 0.0..=1000.0),
            ("sweep.equaliser_iterations", self.equaliser_iterations.unwrap_or(1).into(), 1.0..=1000.0),
        ] {
            require_within(name, value, limits)?;
        }
        let correlation = &self.csi_correlation;
        correlation.iter().try_for_each(|&j| require_within("sweep.csi_correlation", j, -1.0..=1.0))?;
        require!(
            correlation.len() <= 2 && correlation.is_sorted(),
            "sweep.csi_correlation must be one value, or the lower and the upper end of a range"
        );
        require!(
            correlation.is_empty() || self.csi_delay_s.is_none(),
            "sweep.csi_correlation and sweep.csi_delay_s cannot both be set"
        );
        let range = self.cfo_range.unwrap_or_default();
        range.iter().try_for_each(|&cfo| require_within("sweep.cfo_range", cfo, -16.0..=16.0))?;
        require!(range.is_sorted(), "sweep.cfo_range must have its lower end first");
        require!(!self.cfo_per_pair || self.cfo_range.is_some(), "sweep.cfo_per_pair needs sweep.cfo_range");
        Ok(())
    }
}

fn numbers_or_ranges<'de, D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Vec<f64>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a number, or a range such as \"0:30:5\"")]
    enum Item {
        Number(f64),
        Range(String),
    }
    let mut values = Vec::new();
    for item in Vec::<Item>::deserialize(deserializer)? {
        match item {
            Item::Number(value) => values.push(value),
            Item::Range(text) => values.extend(range(&text).map_err(de::Error::custom)?),
        }
        if values.len() > MAX_POINTS {
            return Err(de::Error::custom(format!("more than {MAX_POINTS} points")));
        }
    }
    Ok(values)
}

/// `first:last:step` with both ends included. The step is 1 if left out.
fn range(text: &str) -> std::result::Result<Vec<f64>, String> {
    let parts: Option<Vec<f64>> = text.split(':').map(|part| part.trim().parse().ok()).collect();
    let (first, last, step) = match parts.as_deref() {
        Some(&[first, last]) => (first, last, 1.0),
        Some(&[first, last, step]) => (first, last, step),
        _ => return Err(format!("`{text}` is neither a number nor a range first:last:step")),
    };
    let steps = (last - first) / step + 1e-9;
    if !(0.0..MAX_POINTS as f64).contains(&steps) || !step.is_finite() {
        return Err(format!("`{text}` does not get from first to last in under {MAX_POINTS} steps"));
    }
    if step > last - first && last > first {
        return Err(format!("`{text}` steps past its end; a range is first:last:step"));
    }
    Ok((0..=steps as u32).map(|i| ((first + f64::from(i) * step) * 1e9).round() / 1e9).collect())
}

#[cfg(test)]
mod tests {
    use super::range;

    #[test]
    fn a_range_includes_both_ends_and_a_bad_one_is_refused() {
        assert_eq!(range("0:0.3:0.1").unwrap(), [0.0, 0.1, 0.2, 0.3]);
        assert_eq!(range("10 : -3 : -5").unwrap(), [10.0, 5.0, 0.0]);
        assert_eq!(range("1:3").unwrap(), [1.0, 2.0, 3.0]);
        for text in ["0:5:30", "0:30:0", "30:0:5", "0:1e9:1", "0:nan:1", "0:1:inf", "a", "", "1:2:3:4"] {
            assert!(range(text).is_err(), "{text}");
        }
    }
}

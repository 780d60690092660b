//! The `[sweep]` table of a flowgraph.

use crate::Result;
use crate::error::{require, require_within};
use crate::numbers::MAX_POINTS;
use serde::{Deserialize, Serialize};

/// Where `ber` measures, for how long, and what each end knows. By default both know the truth.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// The heading of the plot.
    pub title: Option<String>,
    /// The SNRs: numbers, or ranges written `first:last:step`.
    #[serde(deserialize_with = "crate::numbers::list")]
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
    /// The same for what the feedback channel adds to the channel, and to the offset if it is fed back.
    pub feedback_noise: f64,
    /// Whether the transmitter knows the spatial correlation, or sees the channel without it.
    pub correlation_known: bool,
    /// Draws each receive antenna's offset from this range, in place of `channel.cfo`.
    pub cfo_range: Option<[f64; 2]>,
    /// Draws one for each antenna pair.
    pub cfo_per_pair: bool,
    /// Rounds of the users' iterative MMSE equaliser; by default its limit.
    pub equaliser_iterations: Option<u32>,
    /// Under `mean-thp` and `cov-thp`, the most bits in a codeword that is searched in full; by default 16.
    pub exact_search_bits: Option<usize>,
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
            exact_search_bits: None,
        }
    }
}

impl Settings {
    /// Refuses values outside the limits, by the name of the setting.
    pub(crate) fn check(&self) -> Result<()> {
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
        require_within("sweep.exact_search_bits", self.exact_search_bits.unwrap_or(8), 8..=24)?;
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

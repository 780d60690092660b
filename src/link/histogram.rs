//! Percentiles of durations in constant memory.

const BINS_PER_OCTAVE: f64 = 16.0;
const SHORTEST_S: f64 = 1e-6;

/// Counts durations from a microsecond to an hour, to within 2 %.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Histogram([u32; 512]);

impl Default for Histogram {
    fn default() -> Self {
        Self([0; _])
    }
}

impl Histogram {
    pub fn add(&mut self, seconds: f64) {
        let bin = ((seconds / SHORTEST_S).log2() * BINS_PER_OCTAVE).round() as usize;
        let count = &mut self.0[bin.min(self.0.len() - 1)];
        *count = count.saturating_add(1);
    }

    /// The duration that this share of those counted does not exceed, in seconds.
    pub fn percentile(&self, share: f64) -> Option<f64> {
        let wanted = (self.0.iter().map(|&count| f64::from(count)).sum::<f64>() * share).max(1.0);
        let mut below = 0.0;
        let bin = self.0.iter().position(|&count| {
            below += f64::from(count);
            below >= wanted
        })?;
        Some(SHORTEST_S * (bin as f64 / BINS_PER_OCTAVE).exp2())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_of_a_ramp_are_its_values() {
        let mut histogram = Histogram::default();
        assert_eq!(histogram.percentile(0.5), None);
        (1..=1000).for_each(|ms| histogram.add(f64::from(ms) * 1e-3));
        assert!(
            [0.5, 0.99]
                .iter()
                .all(|&share| (histogram.percentile(share).unwrap() / share - 1.0).abs() < 0.025)
        );
    }
}

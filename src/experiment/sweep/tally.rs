//! Error counts, and how far to trust them.
//!
//! Errors come in bursts, one burst to a bad channel, so only draws are independent.

use serde::{Deserialize, Serialize};

/// The 97.5th percentile of the normal distribution.
const Z: f64 = 1.959_964;

/// Sums over draws.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tally {
    pub bits: u64,
    pub errors: u64,
    pub draws: u64,
    /// Draws with an error.
    pub bad_draws: u64,
    /// The sum of the square of each draw's errors.
    pub squared_errors: f64,
    /// Under LDPC: the blocks, and those with an error.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub blocks: u64,
    #[serde(default, skip_serializing_if = "is_zero")]
    pub block_errors: u64,
}

fn is_zero(count: &u64) -> bool {
    *count == 0
}

impl Tally {
    pub fn of_draw(bits: u64, errors: u64) -> Self {
        Self {
            bits,
            errors,
            draws: 1,
            bad_draws: u64::from(errors > 0),
            squared_errors: (errors as f64).powi(2),
            ..Self::default()
        }
    }

    pub fn add(&mut self, other: &Self) {
        self.bits = self.bits.saturating_add(other.bits);
        self.errors = self.errors.saturating_add(other.errors);
        self.draws = self.draws.saturating_add(other.draws);
        self.bad_draws = self.bad_draws.saturating_add(other.bad_draws);
        self.squared_errors += other.squared_errors;
        self.blocks = self.blocks.saturating_add(other.blocks);
        self.block_errors = self.block_errors.saturating_add(other.block_errors);
    }

    pub fn ber(&self) -> f64 {
        self.errors as f64 / self.bits.max(1) as f64
    }

    /// How many independent errors would fix the rate as closely as these do.
    pub fn effective_errors(&self) -> f64 {
        let (errors, draws) = (self.errors as f64, self.draws as f64);
        if self.errors == 0 || self.draws < 2 {
            return 0.0;
        }
        let variance = (self.squared_errors - errors * errors / draws) * draws / (draws - 1.0);
        errors * errors / variance.max(errors)
    }

    /// The 95 % Wilson interval, for as many independent bits as the scatter between draws
    /// implies. A draw is worth at least one, which is all that can be said with no errors.
    pub fn interval(&self) -> [f64; 2] {
        let ber = self.ber();
        let trials = (self.effective_errors() * (1.0 - ber) / ber).max(self.draws as f64).max(1e-9);
        let pull = Z * Z / trials;
        let reach = (pull * ber * (1.0 - ber) + pull * pull / 4.0).sqrt();
        let [low, high] = [-reach, reach].map(|reach| (ber + pull / 2.0 + reach) / (1.0 + pull));
        [low.clamp(0.0, ber), high.clamp(ber, 1.0)]
    }
}

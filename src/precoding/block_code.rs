//! Orthogonal space-time block codes (Fu 2007 III-B-3), over successive OFDM symbols.

use crate::simd::CLanes;
use serde::{Deserialize, Serialize};

/// Most symbols in a block.
pub(crate) const MAX_SYMBOLS: usize = 4;
/// Most OFDM symbols in a block.
/// Most layers, and so transmit antennas, of a code.
pub(crate) const MAX_CODE_LAYERS: usize = 4;
pub(crate) const MAX_SLOTS: usize = 8;

/// A block code. Those for four antennas serve three by leaving the last one out.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum BlockCode {
    /// Two symbols in two slots, from two antennas.
    #[serde(rename = "alamouti")]
    Alamouti,
    /// Four symbols in eight slots.
    #[serde(rename = "1/2")]
    RateHalf,
    /// Three symbols in four slots.
    #[serde(rename = "3/4")]
    RateThreeQuarters,
}

/// An entry ±s or ±s* of a code matrix; a sign of zero is silence.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Entry {
    pub symbol: usize,
    sign: f32,
    is_conjugate: bool,
}

impl Entry {
    #[inline(always)]
    pub fn is_silent(self) -> bool {
        self.sign == 0.0
    }

    /// Takes a symbol to what is sent. Being its own inverse, it also takes it back.
    #[inline(always)]
    pub fn apply(self, value: CLanes) -> CLanes {
        (if self.is_conjugate { value.conj() } else { value }) * self.sign
    }
}

/// ±n stands for ±sₙ.
const fn s(n: i8) -> Entry {
    Entry {
        symbol: n.unsigned_abs().saturating_sub(1) as usize,
        sign: n.signum() as f32,
        is_conjugate: false,
    }
}

/// ±n stands for ±sₙ*.
const fn c(n: i8) -> Entry {
    Entry { is_conjugate: true, ..s(n) }
}

static ALAMOUTI: [[Entry; 4]; 2] = [[s(1), s(2), s(0), s(0)], [c(-2), c(1), s(0), s(0)]];

static RATE_HALF: [[Entry; 4]; 8] = [
    [s(1), s(2), s(3), s(4)],
    [s(-2), s(1), s(-4), s(3)],
    [s(-3), s(4), s(1), s(-2)],
    [s(-4), s(-3), s(2), s(1)],
    [c(1), c(2), c(3), c(4)],
    [c(-2), c(1), c(-4), c(3)],
    [c(-3), c(4), c(1), c(-2)],
    [c(-4), c(-3), c(2), c(1)],
];

static RATE_THREE_QUARTERS: [[Entry; 4]; 4] = [
    [s(1), s(2), s(3), s(0)],
    [c(-2), c(1), s(0), s(3)],
    [c(-3), s(0), c(1), s(-2)],
    [s(0), c(-3), c(2), s(1)],
];

impl BlockCode {
    pub(crate) const ALL: [Self; 3] = [Self::Alamouti, Self::RateHalf, Self::RateThreeQuarters];

    /// A row per time slot and a column per layer.
    #[inline(always)]
    pub(crate) fn matrix(self) -> &'static [[Entry; 4]] {
        match self {
            Self::Alamouti => &ALAMOUTI,
            Self::RateHalf => &RATE_HALF,
            Self::RateThreeQuarters => &RATE_THREE_QUARTERS,
        }
    }

    /// QAM symbols in a block.
    #[inline(always)]
    pub(crate) fn symbols(self) -> usize {
        [2, 4, 3][self as usize]
    }

    /// OFDM symbols in a block.
    #[inline(always)]
    pub(crate) fn slots(self) -> usize {
        self.matrix().len()
    }

    /// How often each layer sends each symbol.
    pub(crate) fn repeats(self) -> f32 {
        (self.slots() / self.symbols()) as f32
    }

    /// The fastest code for this many layers.
    pub(crate) fn usual(layers: usize) -> Self {
        if layers == 2 { Self::Alamouti } else { Self::RateThreeQuarters }
    }

    /// Whether the code can be sent on this many layers.
    pub(crate) fn fits(self, layers: usize) -> bool {
        if self == Self::Alamouti { layers == 2 } else { (3..=4).contains(&layers) }
    }
}

impl std::fmt::Display for BlockCode {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.pad(["alamouti", "1/2", "3/4"][*self as usize])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Sample;

    #[test]
    fn each_gram_matrix_is_a_scaled_identity() {
        let symbols = [(0.3, 1.0), (-0.7, 0.2), (1.1, -0.4), (0.5, 0.9)].map(|(re, im)| Sample::new(re, im));
        for code in BlockCode::ALL {
            let sent = |entry: Entry| entry.apply(CLanes::splat(symbols[entry.symbol])).get(0);
            let energy: f32 = symbols[..code.symbols()].iter().map(Sample::norm_sqr).sum();
            let layers = if code.fits(4) { 4 } else { 2 };
            for (i, j) in (0..layers).flat_map(|i| (0..layers).map(move |j| (i, j))) {
                let gram: Sample =
                    code.matrix().iter().map(|slot| sent(slot[i]) * sent(slot[j]).conj()).sum();
                assert!((gram - f32::from(i == j) * energy * code.repeats()).norm() < 1e-5, "{code:?}");
            }
        }
    }
}

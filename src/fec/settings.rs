//! The choice of code and of its rate.

use serde::{Deserialize, Serialize};
use std::cmp::Ordering;

/// An error-correcting code.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Code {
    /// The K = 7 convolutional code of 802.11a.
    #[default]
    Conv,
    /// The LDPC code of 5G NR.
    Ldpc,
}

/// Data bits per coded bit.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum CodeRate {
    /// 1/2.
    #[serde(rename = "1/2")]
    Half,
    /// 2/3.
    #[serde(rename = "2/3")]
    TwoThirds,
    /// 3/4.
    #[serde(rename = "3/4")]
    ThreeQuarters,
    /// 5/6.
    #[serde(rename = "5/6")]
    FiveSixths,
    /// 1/4, for LDPC only.
    #[serde(rename = "1/4")]
    Quarter,
    /// 1/3, for LDPC only.
    #[serde(rename = "1/3")]
    Third,
    /// 2/5, for LDPC only.
    #[serde(rename = "2/5")]
    TwoFifths,
    /// 3/5, for LDPC only.
    #[serde(rename = "3/5")]
    ThreeFifths,
    /// 4/5, for LDPC only.
    #[serde(rename = "4/5")]
    FourFifths,
    /// 7/8, for LDPC only.
    #[serde(rename = "7/8")]
    SevenEighths,
    /// 8/9, for LDPC only.
    #[serde(rename = "8/9")]
    EightNinths,
    /// 9/10, for LDPC only.
    #[serde(rename = "9/10")]
    NineTenths,
}

impl CodeRate {
    /// The numerator and the denominator.
    pub(crate) fn fraction(self) -> (usize, usize) {
        [(1, 2), (2, 3), (3, 4), (5, 6), (1, 4), (1, 3), (2, 5), (3, 5), (4, 5), (7, 8), (8, 9), (9, 10)]
            [self as usize]
    }

    pub(crate) fn value(self) -> f32 {
        self.fraction().0 as f32 / self.fraction().1 as f32
    }
}

impl Ord for CodeRate {
    fn cmp(&self, other: &Self) -> Ordering {
        self.value().total_cmp(&other.value())
    }
}

impl PartialOrd for CodeRate {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl std::fmt::Display for CodeRate {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{}/{}", self.fraction().0, self.fraction().1)
    }
}

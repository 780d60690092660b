//! One point of a curve: the line of JSON that is printed, resumed from and merged.

use super::tally::Tally;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// Changes with the keys below, and whenever a seed starts to give other draws.
pub(super) const VERSION: u32 = 1;
const MAX_SHARDS: u64 = 100_000;

/// An error rate at one SNR.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Point {
    /// The SNR.
    pub snr_db: f64,
    /// Bit errors over bits.
    pub ber: f64,
    /// The lower end of the 95 % confidence interval.
    pub ci_low: f64,
    /// Its upper end.
    pub ci_high: f64,
    /// Under LDPC, the share of blocks of 8448 bits that had an error.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bler: Option<f64>,
    #[serde(flatten)]
    pub(crate) tally: Tally,
    pub(crate) stop: Stop,
    pub(crate) curve: String,
    /// `None` once merged.
    pub(crate) shard: Option<Shard>,
    /// Every setting that bears on the draws and is not at its default, by dotted key.
    pub(crate) settings: Map<String, Value>,
    pub(crate) version: u32,
}

impl Point {
    /// The bits that were sent.
    pub fn bits(&self) -> u64 {
        self.tally.bits
    }

    /// How many of them were wrong.
    pub fn errors(&self) -> u64 {
        self.tally.errors
    }

    pub(super) fn add(&mut self, tally: &Tally) {
        self.tally.add(tally);
        (self.ber, [self.ci_low, self.ci_high]) = (self.tally.ber(), self.tally.interval());
        self.bler =
            (self.tally.blocks > 0).then(|| self.tally.block_errors as f64 / self.tally.blocks as f64);
    }

    /// Says how the two points' settings differ, if they do.
    pub(super) fn difference(&self, other: &Self) -> Option<String> {
        let mut keys = self.settings.keys().chain(other.settings.keys());
        let key = keys.find(|key| self.settings.get(*key) != other.settings.get(*key))?;
        let [ours, theirs] =
            [self, other].map(|point| point.settings.get(key).map_or("the default".into(), Value::to_string));
        Some(format!("{key} of curve `{}` is {ours} in one and {theirs} in the other", self.curve))
    }
}

/// Why a point has no more draws, from the best reason to the worst.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Stop {
    /// It has the errors that were asked for.
    Errors,
    /// It has reached the limit on draws or bits.
    Limit,
    Unfinished,
}

/// Every `count`-th draw, from draw `index` on. As text it is I/N, where N/N is the same as 0/N.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct Shard {
    pub index: u64,
    pub count: u64,
}

impl Shard {
    pub const WHOLE: Self = Self { index: 0, count: 1 };
}

impl std::str::FromStr for Shard {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        let numbers = text.split_once('/').map(|(i, n)| (i.trim().parse(), n.trim().parse()));
        match numbers {
            Some((Ok::<u64, _>(index), Ok(count @ 1..=MAX_SHARDS))) if index <= count => {
                Ok(Self { index: index % count, count })
            }
            _ => Err(format!("a shard is I/N, with I from 1 to N and N up to {MAX_SHARDS}")),
        }
    }
}

impl std::fmt::Display for Shard {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{}/{}", if self.index == 0 { self.count } else { self.index }, self.count)
    }
}

impl TryFrom<String> for Shard {
    type Error = String;
    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Shard> for String {
    fn from(shard: Shard) -> Self {
        shard.to_string()
    }
}

//! The named power delay profiles.

use crate::dsp::from_db;
use serde::{Deserialize, Serialize};

/// The mean power of each path. Paths are one sample apart, as in the papers.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Profile {
    /// No fading: one fixed path, and a DFT matrix between several antennas.
    Awgn,
    /// One Rayleigh path.
    Flat,
    /// Six Rayleigh paths with the powers of ITU-R M.1225 Vehicular B.
    #[default]
    VehicularB,
    /// Six Rayleigh paths with the powers of the typical urban model.
    TypicalUrban,
    /// Seven Rayleigh paths, the k-th with power exp(−k/2).
    Exponential,
}

impl Profile {
    /// The power of each tap; they add up to 1.
    pub(crate) fn powers(self) -> Vec<f64> {
        let powers = match self {
            Self::Awgn | Self::Flat => vec![1.0],
            Self::VehicularB => [-4.9, -2.4, -15.2, -12.4, -27.6, -18.4].map(from_db).to_vec(),
            Self::TypicalUrban => vec![0.189, 0.379, 0.239, 0.095, 0.061, 0.037],
            Self::Exponential => (0..7).map(|k| (-0.5 * f64::from(k)).exp()).collect(),
        };
        let total: f64 = powers.iter().sum();
        powers.iter().map(|power| power / total).collect()
    }
}

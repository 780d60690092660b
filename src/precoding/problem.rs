//! What a precoder is designed from.

use super::pulse::Pulse;
use super::{Allocation, BlockCode, Ordering};
use crate::dsp::{Carriers, Grid, MAX_USERS, Qam};
use nalgebra::Matrix4;
use serde::{Deserialize, Serialize};

/// What multiuser THP minimises.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Criterion {
    /// The interference, taking the report for the truth, as in the papers.
    Zf,
    /// Interference and noise together, taking the report for the truth.
    Mmse,
    /// The same, with the report's expected error counted as more noise, as Liavas does.
    Robust,
}

/// Choices that only some schemes have.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Options<'a> {
    /// By default the fastest that fits the antennas.
    pub code: Option<BlockCode>,
    /// Users take these interleaved sets of subcarriers in turn, and share only their own set.
    pub subcarrier_sets: usize,
    /// The constellation that power is water-filled for.
    pub qam: Qam,
    /// Under `mean-thp` and `cov-thp`, the least power of a direction; their mean is 1.
    pub power_floor: f32,
    /// If unknown, the covariance is taken across the band of `channel`, and its error as white.
    pub statistics: Option<&'a Statistics>,
    /// What carries a single-carrier payload on the air.
    pub pulse: Pulse,
    /// Under a `mu-` scheme; by default every layer has the same power everywhere.
    pub allocation: Option<&'a Allocation>,
    /// On the air, the error of the gain that a user knows, over its noise. All that the loop
    /// cancels reaches the user's modulo, and is multiplied by that error.
    pub gain_error: f32,
}

impl Default for Options<'_> {
    fn default() -> Self {
        Self {
            code: None,
            subcarrier_sets: 1,
            qam: Qam::Qpsk,
            power_floor: 0.1,
            statistics: None,
            pulse: Pulse::of(&Default::default()),
            allocation: None,
            gain_error: 0.04,
        }
    }
}

/// Covariances between the transmit antennas, padded with zeros.
#[derive(Debug, Clone, Default)]
pub(crate) struct Statistics {
    /// R_T.
    pub correlation: Matrix4<f32>,
    /// For each user, that of a row of the true channel about the expected one.
    pub error: [Matrix4<f32>; MAX_USERS],
}

/// A channel as the transmitter knows it, and whom to serve over it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Problem<'a> {
    /// The expected channel: `rx_antennas` rows for each user, and a column per transmit antenna.
    pub channel: &'a Grid,
    pub carriers: &'a Carriers,
    pub rx_antennas: usize,
    /// At each receive antenna.
    pub noise_variance: f32,
    /// For each user, the variance of an entry of the true channel about `channel`.
    pub error_variance: [f32; MAX_USERS],
    /// The users to serve.
    pub users: &'a [usize],
    pub layers_per_user: usize,
    pub ordering: Ordering,
    pub criterion: Criterion,
    /// On the air, the order must fit the header and the training must fit the amplifier.
    pub is_on_air: bool,
    pub options: Options<'a>,
}

impl Problem<'_> {
    pub fn tx_antennas(&self) -> usize {
        self.channel.columns()
    }
}

//! The size of a link, and its limits.

use crate::Result;
use crate::error::require_within;

/// Most antennas of the transmitter, or of one user.
pub(crate) const MAX_ANTENNAS: usize = 8;
/// Most layers on one subcarrier.
pub(crate) const MAX_LAYERS: usize = 8;
/// Most layers that a default gives, and that a header of version 1 can name.
pub(crate) const USUAL_LAYERS: usize = 4;
/// Most users of one transmitter.
pub(crate) const MAX_USERS: usize = 8;

/// The antennas at both ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Antennas {
    /// Transmit antennas.
    pub tx: usize,
    /// Receive antennas of each user.
    pub rx: usize,
    /// Users.
    pub users: usize,
}

impl Antennas {
    pub(crate) fn check(&self) -> Result<()> {
        require_within("link.users", self.users, 1..=MAX_USERS)?;
        require_within("link.tx_antennas", self.tx, 1..=MAX_ANTENNAS)?;
        require_within("link.rx_antennas", self.rx, 1..=MAX_ANTENNAS)
    }

    /// Receive antennas counted across users: the rows of a channel.
    pub(crate) fn all_rx(&self) -> usize {
        self.users * self.rx
    }

    /// The most layers that each user can have when all are served at once.
    pub(crate) fn most_layers_per_user(&self) -> usize {
        self.rx.min(self.tx / self.users).max(1)
    }

    /// The layers of each user at a fixed rate, where a few users share no more than four.
    pub(crate) fn layers_per_user(&self) -> usize {
        let most = if self.users > 1 { (USUAL_LAYERS / self.users).max(1) } else { MAX_LAYERS };
        self.most_layers_per_user().min(most)
    }
}

impl std::fmt::Display for Antennas {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "tx_antennas = {}, rx_antennas = {}, users = {}", self.tx, self.rx, self.users)
    }
}

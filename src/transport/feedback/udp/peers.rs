//! What a listener remembers of each sender: its token, and which of its packets have come.

use super::random_id;
use crate::Result;

/// Senders remembered at once. One that was forgotten gets a new token, which voids its old packets.
const MAX_PEERS: usize = 64;

#[derive(Default)]
pub(super) struct Peers {
    peers: Vec<Peer>,
    /// Counts calls to `get`, to tell who was heard last.
    turn: u64,
}

pub(super) struct Peer {
    sender: u64,
    pub token: u64,
    newest: u64,
    /// Bit n is set if packet `newest − n` has come.
    seen: u128,
    turn: u64,
    /// The turn of the last packet admitted; replays cannot advance it.
    admitted_turn: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Arrival {
    /// The newest so far, after this many that have not come.
    Newest { skipped: u64 },
    /// Overtaken by a newer one.
    Late,
    /// Seen before, or too old to tell.
    Repeated,
}

impl Peers {
    /// Finds a sender, or enters it in place of the one that has been silent longest.
    pub fn get(&mut self, sender: u64) -> Result<&mut Peer> {
        self.turn += 1;
        let index = match self.peers.iter().position(|peer| peer.sender == sender) {
            Some(index) => index,
            None => {
                if self.peers.len() == MAX_PEERS {
                    self.peers.sort_unstable_by_key(|peer| (peer.admitted_turn, peer.turn));
                    self.peers.remove(0);
                }
                let token = random_id()?;
                self.peers.push(Peer { sender, token, newest: 0, seen: 0, turn: 0, admitted_turn: 0 });
                self.peers.len() - 1
            }
        };
        let peer = &mut self.peers[index];
        peer.turn = self.turn;
        Ok(peer)
    }
}

impl Peer {
    /// The sliding window of RFC 4303, section 3.4.3.
    pub fn admit(&mut self, sequence: u64) -> Arrival {
        let distance = u32::try_from(sequence.abs_diff(self.newest)).unwrap_or(u32::MAX);
        let arrival = if self.seen == 0 || sequence > self.newest {
            let skipped = if self.seen == 0 { 0 } else { sequence - self.newest - 1 };
            (self.newest, self.seen) = (sequence, self.seen.unbounded_shl(distance) | 1);
            Arrival::Newest { skipped }
        } else {
            let bit = 1_u128.unbounded_shl(distance);
            if bit & !self.seen == 0 {
                return Arrival::Repeated;
            }
            self.seen |= bit;
            Arrival::Late
        };
        self.admitted_turn = self.turn;
        arrival
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};
    use std::collections::BTreeSet;

    #[test]
    fn the_window_agrees_with_a_set() {
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        let (mut peers, mut seen) = (Peers::default(), BTreeSet::new());
        for step in 0..5000 {
            let sequence: u64 = step + rng.random_range(0..200) + (step / 1000) * (1 << 40);
            let expected = match seen.last() {
                None => Arrival::Newest { skipped: 0 },
                Some(&newest) if sequence > newest => Arrival::Newest { skipped: sequence - newest - 1 },
                Some(&newest) if newest - sequence < 128 && !seen.contains(&sequence) => Arrival::Late,
                Some(_) => Arrival::Repeated,
            };
            assert_eq!(peers.get(7).unwrap().admit(sequence), expected);
            seen.insert(sequence);
        }
    }

    #[test]
    fn strangers_displace_each_other_and_come_back_with_a_new_token() {
        let mut peers = Peers::default();
        peers.get(0).unwrap().admit(5);
        let first_token = peers.get(1).unwrap().token;
        for stranger in 2..1000 {
            peers.get(stranger).unwrap();
        }
        assert_eq!(peers.peers.len(), MAX_PEERS);
        assert_eq!(peers.get(0).unwrap().admit(5), Arrival::Repeated);
        assert_ne!(peers.get(1).unwrap().token, first_token);
    }
}

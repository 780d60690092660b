//! Learns which port each Ethernet address is behind, as in IEEE 802.1D.

use std::collections::HashMap;

/// When the table is full it is emptied, and packets are flooded until it has been learnt again.
const MAX_ADDRESSES: usize = 4096;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Port {
    Host,
    User(usize),
}

#[derive(Debug, Default)]
pub(crate) struct Switch(HashMap<[u8; 6], Port>);

impl Switch {
    /// The ports that a packet goes on to.
    pub fn route(&mut self, packet: &[u8], from: Port, users: usize) -> impl Iterator<Item = Port> + use<> {
        let is_single = |address: &&[u8; 6]| address[0] & 1 == 0;
        let addresses = packet.as_chunks().0;
        if let Some(&source) = addresses.get(1).filter(is_single) {
            if self.0.len() == MAX_ADDRESSES {
                self.0.clear();
            }
            self.0.insert(source, from);
        }
        let known = addresses.first().and_then(|destination| self.0.get(destination)).copied();
        let ports = std::iter::once(Port::Host).chain((0..users).map(Port::User));
        ports.filter(move |&port| port != from && known.is_none_or(|known| known == port))
    }
}

#[cfg(test)]
mod tests {
    use super::Port::{Host, User};
    use super::*;

    #[test]
    fn it_floods_until_it_has_learnt_and_follows_an_address_that_moves() {
        let mut switch = Switch::default();
        let mut route = |to: u8, from: u8, port| {
            switch.route(&[[to; 6], [from; 6], [0; 6]].concat(), port, 3).collect::<Vec<_>>()
        };
        assert_eq!(route(4, 2, Host), [User(0), User(1), User(2)]);
        assert_eq!(route(2, 4, User(1)), [Host]);
        assert_eq!(route(4, 2, Host), [User(1)]);
        assert_eq!(route(4, 6, User(2)), [User(1)]);
        assert_eq!(route(6, 8, User(2)), []);
        // A group address is never learnt, even as a source.
        assert_eq!(route(0xFF, 0xFF, User(0)), [Host, User(1), User(2)]);
        assert_eq!(route(0xFF, 4, User(2)), [Host, User(0), User(1)]);
        assert_eq!(route(4, 2, Host), [User(2)]);
    }
}

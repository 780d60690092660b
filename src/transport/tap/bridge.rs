//! The base station's end: joins its interface and every user's streams through the switch.

use super::codec::{Codec, open_envelope};
use super::switch::{Port, Switch};
use super::{Interface, PacketCounts};
use crate::Result;
use crate::link::{Base, Content};

/// However fast the host sends, the next frame is composed after this many packets.
const MAX_PACKETS_PER_TURN: usize = 512;
/// Packets for a user that has not answered for this long are dropped, so that they take no air time.
const ABSENCE_S: f64 = 0.5;

struct Peer {
    codec: Codec,
    /// How many of its messages the base station has taken, and when the last came.
    answers: (u64, f64),
}

pub(crate) struct Bridge {
    interface: Interface,
    switch: Switch,
    peers: Vec<Peer>,
    packet: Vec<u8>,
    /// Packets from one user, one after another, and the end of each.
    received: (Vec<u8>, Vec<usize>),
}

impl Bridge {
    pub fn new(interface: Interface, users: usize) -> Self {
        let peer = |_| Peer { codec: Codec::default(), answers: (0, f64::NEG_INFINITY) };
        let (switch, peers) = (Switch::default(), (0..users).map(peer).collect());
        Self { interface, switch, peers, packet: Vec::new(), received: Default::default() }
    }

    pub fn counts(&self, base: &Base) -> PacketCounts {
        let dropped = base.outboxes.iter().map(|outbox| outbox.dropped()).sum();
        let refused = self.peers.iter().map(|peer| peer.codec.refused).sum();
        self.interface.counts + PacketCounts { dropped, refused, ..PacketCounts::default() }
    }

    /// Takes in what a user has sent over the wire.
    pub fn hear(&mut self, base: &mut Base, envelope: &mut [u8], (arrived, now_s): (i64, f64)) {
        match open_envelope(envelope, &mut base.ciphers) {
            Some((Content::Feedback, _, message)) => base.hear(message, arrived),
            Some((Content::Packet, user, packet)) => self.forward(base, packet, Port::User(user), now_s),
            None => self.interface.counts.refused += 1,
        }
    }

    /// Moves every packet that is ready, in both directions.
    pub fn exchange(&mut self, base: &mut Base, now_s: f64, lead_s: f64) -> Result<()> {
        for (user, peer) in self.peers.iter_mut().enumerate() {
            if peer.answers.0 != base.counts.answers[user] {
                peer.answers = (base.counts.answers[user], now_s);
            }
            if base.take_restart(user) | base.outboxes[user].is_stalled(now_s, lead_s) {
                base.start_stream_over(user);
            }
        }
        (0..self.peers.len()).for_each(|user| self.take_uplink(base, user, now_s));
        let mut packet = std::mem::take(&mut self.packet);
        for _ in 0..MAX_PACKETS_PER_TURN {
            if !self.interface.read(&mut packet)? {
                break;
            }
            self.forward(base, &packet, Port::Host, now_s);
        }
        self.packet = packet;
        Ok(())
    }

    fn take_uplink(&mut self, base: &mut Base, user: usize, now_s: f64) {
        let Some(uplink) = &mut base.uplink else { return };
        let (mut bytes, mut ends) = std::mem::take(&mut self.received);
        self.peers[user].codec.drain(uplink.inbox(user), &mut base.ciphers[user], |packet| {
            bytes.extend_from_slice(packet);
            ends.push(bytes.len());
        });
        let mut start = 0;
        for end in ends.drain(..) {
            self.forward(base, &bytes[std::mem::replace(&mut start, end)..end], Port::User(user), now_s);
        }
        bytes.clear();
        self.received = (bytes, ends);
    }

    fn forward(&mut self, base: &mut Base, packet: &[u8], from: Port, now_s: f64) {
        for port in self.switch.route(packet, from, self.peers.len()) {
            match port {
                Port::Host => self.interface.write(packet),
                Port::User(user) if now_s - self.peers[user].answers.1 > ABSENCE_S => {
                    self.interface.counts.dropped += 1
                }
                Port::User(user) => self.peers[user].codec.enqueue(
                    packet,
                    &mut base.ciphers[user],
                    &mut base.outboxes[user],
                    now_s,
                ),
            }
        }
    }
}

//! A user's end: joins its interface to the streams of the link.

use super::codec::Codec;
use super::{Interface, PacketCounts};
use crate::Result;
use crate::link::{Cipher, Content, Inbox, Outbox};
use crate::transport::feedback::FeedbackChannel;

/// However fast the host sends, the receiver goes on after this many packets, and reports find room on the wire.
const MAX_PACKETS_PER_TURN: usize = 32;

pub(crate) struct Station {
    /// Of the packets that have come down.
    pub delivered_bytes: u64,
    interface: Interface,
    user: usize,
    codec: Codec,
    packet: Vec<u8>,
    dropped: u64,
}

impl Station {
    pub fn new(interface: Interface, user: usize) -> Self {
        Self { delivered_bytes: 0, interface, user, codec: Codec::default(), packet: Vec::new(), dropped: 0 }
    }

    pub fn counts(&self) -> PacketCounts {
        self.interface.counts
            + PacketCounts { dropped: self.dropped, refused: self.codec.refused, ..PacketCounts::default() }
    }

    /// Gives the host what has come down.
    pub fn deliver(&mut self, inbox: &mut Inbox, cipher: &mut Cipher) {
        self.codec.drain(inbox, cipher, |packet| {
            self.delivered_bytes += packet.len() as u64;
            self.interface.write(packet)
        });
    }

    /// Queues what the host has sent for the uplink's slots.
    pub fn enqueue(
        &mut self,
        outbox: &mut Outbox,
        cipher: &mut Cipher,
        [now_s, lead_s]: [f64; 2],
    ) -> Result<()> {
        if outbox.is_stalled(now_s, lead_s) {
            outbox.start_over(false);
        }
        for _ in 0..MAX_PACKETS_PER_TURN {
            if !self.interface.read(&mut self.packet)? {
                break;
            }
            self.codec.enqueue(&self.packet, cipher, outbox, now_s);
        }
        self.dropped = outbox.dropped();
        Ok(())
    }

    /// Sends it over the wire instead.
    pub fn send(&mut self, wire: &mut FeedbackChannel, cipher: &mut Cipher, time: i64) -> Result<()> {
        for _ in 0..MAX_PACKETS_PER_TURN {
            if !self.interface.read(&mut self.packet)? {
                break;
            }
            wire.send(time, self.codec.envelope(Content::Packet, self.user, &self.packet, cipher))?;
        }
        Ok(())
    }

    /// A report or an acknowledgement, as it must go over a wire that carries packets too.
    pub fn wrap(&mut self, feedback: &[u8], cipher: &mut Cipher) -> &[u8] {
        self.codec.envelope(Content::Feedback, self.user, feedback, cipher)
    }
}

//! The end that sends feedback.

use super::{
    Key, check_address,
    packet::{self, Header, Kind, MAX_PACKET_BYTES, MAX_PAYLOAD_BYTES},
    random_id,
};
use crate::{
    Error, Result,
    error::{require, require_within},
};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use std::{
    io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket},
};

/// The most answers read before one send, so that a flood cannot hold the sender up.
const MAX_ANSWERS: usize = 64;

/// What became of the payloads given to a [`Sender`].
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct SenderCounts {
    /// Handed to the network.
    pub sent: u64,
    /// Dropped by [`Sender::with_loss`].
    pub withheld: u64,
    /// Refused by this host: no route, or a full socket buffer.
    pub failed: u64,
}

/// Sends payloads to one listener, which need not be running. It never blocks.
pub(crate) struct Sender {
    socket: UdpSocket,
    listener: SocketAddr,
    key: Key,
    /// The header of the next packet.
    header: Header,
    /// Tokens that answer packets before this one are out of date.
    token_sequence: u64,
    loss: Option<(f64, Xoshiro256PlusPlus)>,
    datagram: Vec<u8>,
    counts: SenderCounts,
}

impl Sender {
    pub(crate) fn open(listener: SocketAddr, key: Option<&Key>) -> Result<Self> {
        check_address(listener, key)?;
        require!(listener.port() != 0, "the feedback address {listener} needs a port other than 0");
        let listener = SocketAddr::new(listener.ip().to_canonical(), listener.port());
        let local: IpAddr = match listener.ip() {
            IpAddr::V4(ip) if ip.is_loopback() => Ipv4Addr::LOCALHOST.into(),
            IpAddr::V6(ip) if ip.is_loopback() => Ipv6Addr::LOCALHOST.into(),
            IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
            IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
        };
        let socket = UdpSocket::bind((local, 0))
            .and_then(|socket| socket.set_nonblocking(true).map(|()| socket))
            .map_err(|cause| Error::Failed(format!("cannot open a socket to {listener}: {cause}")))?;
        let mut sender = Self {
            socket,
            listener,
            key: key.cloned().unwrap_or_else(Key::empty),
            header: Header { kind: Kind::Payload, sender: random_id()?, sequence: 0, token: 0 },
            token_sequence: 0,
            loss: None,
            datagram: Vec::with_capacity(MAX_PACKET_BYTES),
            counts: SenderCounts::default(),
        };
        if key.is_some() {
            // If this is lost, the first payload asks for the token in its place.
            sender.transmit(Kind::Hello, &[]).ok();
            sender.header.sequence += 1;
        }
        Ok(sender)
    }

    /// Drops `share` of the payloads, from 0 to 1, to try the link under loss.
    pub(crate) fn with_loss(self, share: f64, seed: u64) -> Result<Self> {
        require_within("the feedback loss", share, 0.0..=1.0)?;
        Ok(Self { loss: Some((share, Xoshiro256PlusPlus::seed_from_u64(seed))), ..self })
    }

    /// Sends a payload. Only one over [`MAX_PAYLOAD_BYTES`] is an error; network trouble is counted.
    pub(crate) fn send(&mut self, payload: &[u8]) -> Result<()> {
        require_within("the size of a feedback payload", payload.len(), 0..=MAX_PAYLOAD_BYTES)?;
        self.take_token();
        if self.loss.as_mut().is_some_and(|(share, rng)| rng.random_bool(*share)) {
            self.counts.withheld += 1;
        } else if let Err(cause) = self.transmit(Kind::Payload, payload) {
            if self.counts.failed == 0 {
                tracing::warn!("cannot send feedback to {}: {cause}", self.listener);
            }
            self.counts.failed += 1;
        } else {
            self.counts.sent += 1;
        }
        self.header.sequence += 1;
        Ok(())
    }

    pub(crate) fn counts(&self) -> SenderCounts {
        self.counts
    }

    fn transmit(&mut self, kind: Kind, payload: &[u8]) -> io::Result<usize> {
        packet::build(Header { kind, ..self.header }, payload, &self.key, &mut self.datagram);
        self.socket.send_to(&self.datagram, self.listener)
    }

    fn take_token(&mut self) {
        let mut answer = [0; 128];
        for _ in 0..MAX_ANSWERS {
            let Ok(size) = self.socket.recv(&mut answer) else { return };
            if let Ok((header, _)) = packet::parse(&answer[..size], &self.key)
                && header.kind == Kind::Token
                && header.sender == self.header.sender
                && (self.token_sequence..self.header.sequence).contains(&header.sequence)
            {
                (self.header.token, self.token_sequence) = (header.token, header.sequence + 1);
            }
        }
    }
}

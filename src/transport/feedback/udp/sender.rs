//! The end that sends feedback.

use super::packet::{self, Header, Kind, MAX_PACKET_BYTES, MAX_PAYLOAD_BYTES};
use super::{Key, check_address, random_id};
use crate::error::{require, require_within};
use crate::{Error, Result};
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};

/// The most answers read before one send, so that a flood cannot hold the sender up.
const MAX_ANSWERS: usize = 64;

/// Sends payloads to one listener, which need not be running. It never blocks.
pub(crate) struct Sender {
    socket: UdpSocket,
    listener: SocketAddr,
    key: Key,
    /// The header of the next packet.
    header: Header,
    /// Tokens that answer packets before this one are out of date.
    token_sequence: u64,
    datagram: Vec<u8>,
    has_warned: bool,
}

impl Sender {
    pub fn open(listener: SocketAddr, key: Option<&Key>) -> Result<Self> {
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
            datagram: Vec::with_capacity(MAX_PACKET_BYTES),
            has_warned: false,
        };
        if key.is_some() {
            // If this is lost, the first payload asks for the token in its place.
            sender.transmit(Kind::Hello, &[]).ok();
            sender.header.sequence += 1;
        }
        Ok(sender)
    }

    /// Sends a payload. Only one over [`MAX_PAYLOAD_BYTES`] is an error: the network may come back.
    pub fn send(&mut self, payload: &[u8]) -> Result<()> {
        require_within("the size of a feedback payload", payload.len(), 0..=MAX_PAYLOAD_BYTES)?;
        self.take_token();
        if let Err(cause) = self.transmit(Kind::Payload, payload)
            && !std::mem::replace(&mut self.has_warned, true)
        {
            tracing::warn!("cannot send feedback to {}: {cause}", self.listener);
        }
        self.header.sequence += 1;
        Ok(())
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

//! The end that receives feedback.

use super::packet::{self, Flaw, Header, Kind, MAX_PACKET_BYTES};
use super::peers::{Arrival, Peers};
use super::{Key, check_address};
use crate::{Error, Result};
use std::io::{self, ErrorKind};
use std::net::{SocketAddr, UdpSocket};
use std::time::{Duration, Instant};

/// The most datagrams dropped in one call after its time is up, so that a flood cannot hold it.
const MAX_OVERTIME_DROPS: usize = 256;

/// What became of the datagrams sent to a [`Listener`].
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct ListenerCounts {
    /// Payloads delivered.
    pub accepted: u64,
    /// Of those, the ones overtaken by a newer one.
    pub late: u64,
    /// Never seen, going by the sequence numbers.
    pub missing: u64,
    /// Dropped: not feedback, cut short or too long.
    pub malformed: u64,
    /// Dropped: from a release with another packet version.
    pub other_version: u64,
    /// Dropped: forged, damaged, or sent with another key or none.
    pub unauthentic: u64,
    /// Dropped: seen before, or 128 or more packets late.
    pub repeated: u64,
    /// Dropped: sent before the sender knew this run of the listener, or replayed from an earlier one.
    pub stale: u64,
}

impl ListenerCounts {
    /// Datagrams that came and were not delivered.
    pub fn dropped(&self) -> u64 {
        self.malformed + self.other_version + self.unauthentic + self.repeated + self.stale
    }
}

/// Receives payloads from any number of senders.
pub(crate) struct Listener {
    socket: UdpSocket,
    address: SocketAddr,
    key: Key,
    needs_token: bool,
    peers: Peers,
    datagram: Vec<u8>,
    /// The payload last accepted, or the answer last sent.
    scratch: Vec<u8>,
    counts: ListenerCounts,
}

impl Listener {
    /// Listens on `address`; port 0 takes any free one.
    pub fn bind(address: SocketAddr, key: Option<&Key>) -> Result<Self> {
        check_address(address, key)?;
        let refused = |cause| Error::Failed(format!("cannot listen for feedback on {address}: {cause}"));
        let socket = UdpSocket::bind(address).map_err(refused)?;
        Ok(Self {
            address: socket.local_addr().map_err(refused)?,
            socket,
            key: key.cloned().unwrap_or_else(Key::empty),
            needs_token: key.is_some(),
            peers: Peers::default(),
            // The spare byte shows a datagram that is too long.
            datagram: vec![0; MAX_PACKET_BYTES + 1],
            scratch: Vec::with_capacity(MAX_PACKET_BYTES),
            counts: ListenerCounts::default(),
        })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    pub fn counts(&self) -> ListenerCounts {
        self.counts
    }

    /// The next payload, if one comes within `timeout`. A zero timeout polls.
    pub fn receive(&mut self, timeout: Duration) -> Result<Option<&[u8]>> {
        let (start, mut overtime_drops) = (Instant::now(), 0);
        while overtime_drops < MAX_OVERTIME_DROPS {
            let left = timeout.saturating_sub(start.elapsed());
            overtime_drops += usize::from(left.is_zero());
            match self.wait(left) {
                Ok((size, source)) => {
                    if self.examine(size, source)? {
                        return Ok(Some(&self.scratch));
                    }
                }
                Err(cause) => match cause.kind() {
                    ErrorKind::WouldBlock | ErrorKind::TimedOut => break,
                    // Some systems report here that an answer found its sender gone.
                    ErrorKind::Interrupted | ErrorKind::ConnectionReset | ErrorKind::ConnectionRefused => {}
                    _ => return Err(Error::Failed(format!("feedback on {}: {cause}", self.address))),
                },
            }
        }
        Ok(None)
    }

    fn wait(&mut self, timeout: Duration) -> io::Result<(usize, SocketAddr)> {
        self.socket.set_nonblocking(timeout.is_zero())?;
        if !timeout.is_zero() {
            self.socket.set_read_timeout(Some(timeout))?;
        }
        self.socket.recv_from(&mut self.datagram)
    }

    /// Counts a datagram, and says whether it is to be delivered.
    fn examine(&mut self, size: usize, source: SocketAddr) -> Result<bool> {
        let counts = &mut self.counts;
        let (header, payload) = match packet::parse(&self.datagram[..size], &self.key) {
            Ok(packet) if packet.0.kind != Kind::Token => packet,
            other => {
                let (count, cause) = match other {
                    Err(Flaw::OtherVersion) => (&mut counts.other_version, "has another version"),
                    Err(Flaw::BadTag) => (&mut counts.unauthentic, "is not signed with this end's key"),
                    _ => (&mut counts.malformed, "is not a feedback packet"),
                };
                if *count == 0 {
                    tracing::warn!("a datagram from {source} {cause}; dropping all such");
                }
                *count += 1;
                return Ok(false);
            }
        };
        let peer = self.peers.get(header.sender)?;
        if header.kind == Kind::Hello || self.needs_token && header.token != peer.token {
            counts.stale += u64::from(header.kind == Kind::Payload);
            // The answer is never longer than the question. If it is lost, the next packet asks again.
            let answer = Header { kind: Kind::Token, token: peer.token, ..header };
            packet::build(answer, &[], &self.key, &mut self.scratch);
            self.socket.send_to(&self.scratch, source).ok();
            return Ok(false);
        }
        match peer.admit(header.sequence) {
            Arrival::Newest { skipped } => counts.missing = counts.missing.saturating_add(skipped),
            Arrival::Late => {
                (counts.late, counts.missing) = (counts.late + 1, counts.missing.saturating_sub(1))
            }
            Arrival::Repeated => {
                counts.repeated += 1;
                return Ok(false);
            }
        }
        counts.accepted += 1;
        self.scratch.clear();
        self.scratch.extend(payload);
        Ok(true)
    }
}

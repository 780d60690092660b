//! Feedback over UDP: opaque payloads from any number of [`Sender`]s to one [`Listener`].
//!
//! A payload may be lost or come late, but never comes twice. Either end may start first or restart.
//! Off loopback both ends need a shared [`Key`], which authenticates packets but does not hide them.
//!
//! Sequence numbers alone would let old packets into a restarted listener. So a listener with a key
//! draws a random token for each sender and takes only packets that carry it; it answers others with
//! the token. That needs no clock and no stored state, and costs one payload per listener restart.

mod listener;
pub(crate) mod packet;
mod peers;
mod sender;
#[cfg(test)]
mod tests;

pub(crate) use listener::Listener;
pub(crate) use packet::Key;
pub(crate) use sender::Sender;

use crate::error::require;
use crate::{Error, Result};
use std::net::{IpAddr, Ipv4Addr, SocketAddr, ToSocketAddrs};

/// Where feedback goes unless told otherwise.
pub(crate) const DEFAULT_ADDRESS: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 47_800);

/// Reads `HOST:PORT`, `HOST` for the default port, or `PORT` for loopback.
pub(crate) fn resolve(text: &str) -> Result<SocketAddr> {
    let text = text.trim();
    let bad = |cause: &dyn std::fmt::Display| {
        Error::Invalid(format!("{text:?} is not a feedback address (HOST:PORT, HOST or PORT): {cause}"))
    };
    if text.bytes().all(|byte| byte.is_ascii_digit()) {
        return Ok(SocketAddr::new(DEFAULT_ADDRESS.ip(), text.parse().map_err(|cause| bad(&cause))?));
    }
    let found = if text.contains(':') && text.parse::<IpAddr>().is_err() {
        text.to_socket_addrs()
    } else {
        (text, DEFAULT_ADDRESS.port()).to_socket_addrs()
    };
    // IPv4 first, so that `localhost` at one end meets the default at the other.
    found.map_err(|cause| bad(&cause))?.min_by_key(SocketAddr::is_ipv6).ok_or_else(|| bad(&"no such host"))
}

/// Refuses any address but loopback without a key. Both ends check this before they open a socket.
pub(crate) fn check_address(address: SocketAddr, key: Option<&Key>) -> Result<()> {
    require!(
        key.is_some() || address.ip().to_canonical().is_loopback(),
        "the feedback address {address} is not loopback, so both ends need a shared key: give --key-file"
    );
    Ok(())
}

/// A number that nobody can foresee, and never 0.
fn random_id() -> Result<u64> {
    let id = getrandom::u64().map_err(|cause| Error::Failed(format!("no random numbers: {cause}")))?;
    Ok(id.max(1))
}

//! The feedback datagram, version 1. Numbers are big-endian.
//!
//! | Bytes | Field |
//! | --- | --- |
//! | 4 | `THPF` |
//! | 1 | version |
//! | 1 | [`Kind`] |
//! | 8, 8, 8 | sender, sequence and token, as in [`Header`] |
//! | 0 to 8192 | payload |
//! | 32 | HMAC-SHA-256 of all before it; with no shared key, under the empty key |

use crate::error::require;
use crate::{Error, Result, text};
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;
use std::fmt;
use std::path::Path;

/// The most that one packet carries.
pub(crate) const MAX_PAYLOAD_BYTES: usize = 8192;
pub(super) const MAX_PACKET_BYTES: usize = HEADER_BYTES + MAX_PAYLOAD_BYTES + TAG_BYTES;
const MAGIC: &[u8; 4] = b"THPF";
const VERSION: u8 = 1;
const HEADER_BYTES: usize = 30;
const TAG_BYTES: usize = 32;
const MIN_KEY_BYTES: usize = 16;
const MAX_KEY_FILE_BYTES: u64 = 4096;

/// The secret that both ends share. It is never printed.
#[derive(Clone)]
pub(crate) struct Key(Hmac<Sha256>);

impl Key {
    /// A key from text of at least 16 bytes. White space around it does not count.
    pub fn new(secret: &str) -> Result<Self> {
        let secret = secret.trim();
        require!(
            secret.len() >= MIN_KEY_BYTES,
            "the feedback key must have at least {MIN_KEY_BYTES} characters; `openssl rand -hex 32` makes one"
        );
        Ok(Self::from_bytes(secret.as_bytes()))
    }

    /// A key from a text file.
    pub fn read(path: &Path) -> Result<Self> {
        Self::new(&text::read(path, MAX_KEY_FILE_BYTES)?).map_err(|cause| Error::bad_file(path, cause))
    }

    /// Stands in where no key is shared, which makes the tag a mere checksum.
    pub fn empty() -> Self {
        Self::from_bytes(&[])
    }

    fn from_bytes(secret: &[u8]) -> Self {
        Self(Hmac::new_from_slice(secret).expect("HMAC takes a key of any length"))
    }

    /// A key for another purpose. No label starts as a datagram does, so no datagram's tag gives it away.
    pub fn derive(&self, label: &str) -> [u8; 32] {
        self.mac(label.as_bytes()).finalize().into_bytes().into()
    }

    fn mac(&self, bytes: &[u8]) -> Hmac<Sha256> {
        self.0.clone().chain_update(bytes)
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("Key(..)")
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Carries a payload to the listener.
    Payload = 0,
    /// Asks for a token ahead of the first payload.
    Hello = 1,
    /// The listener's answer to a packet without the right token, whose sender and sequence it echoes.
    Token = 2,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Header {
    pub kind: Kind,
    /// Drawn at random each time a sender starts.
    pub sender: u64,
    /// Counts the sender's packets.
    pub sequence: u64,
    /// Drawn at random by the listener for this sender; 0 until the sender has heard it.
    pub token: u64,
}

/// Why a datagram is not a packet.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Flaw {
    Malformed,
    OtherVersion,
    BadTag,
}

/// Replaces the content of `datagram` with a packet.
pub(crate) fn build(header: Header, payload: &[u8], key: &Key, datagram: &mut Vec<u8>) {
    datagram.clear();
    datagram.extend(MAGIC);
    datagram.extend([VERSION, header.kind as u8]);
    datagram.extend([header.sender, header.sequence, header.token].map(u64::to_be_bytes).as_flattened());
    datagram.extend(payload);
    datagram.extend(key.mac(datagram).finalize().into_bytes());
}

/// Checks any bytes, and splits a valid packet into header and payload. A pure function.
pub(crate) fn parse<'a>(datagram: &'a [u8], key: &Key) -> std::result::Result<(Header, &'a [u8]), Flaw> {
    match datagram.strip_prefix(MAGIC) {
        Some([VERSION, ..]) if datagram.len() <= MAX_PACKET_BYTES => {}
        Some([VERSION, ..] | []) | None => return Err(Flaw::Malformed),
        Some(_) => return Err(Flaw::OtherVersion),
    }
    let (signed, tag) = datagram.split_last_chunk::<TAG_BYTES>().ok_or(Flaw::Malformed)?;
    let ([_, _, _, _, _, kind, numbers @ ..], payload) =
        signed.split_first_chunk::<HEADER_BYTES>().ok_or(Flaw::Malformed)?;
    let kind = match (kind, payload) {
        (0, _) => Kind::Payload,
        (1, []) => Kind::Hello,
        (2, []) => Kind::Token,
        _ => return Err(Flaw::Malformed),
    };
    key.mac(signed).verify_slice(tag).map_err(|_| Flaw::BadTag)?;
    let [sender, sequence, token] = std::array::from_fn(|n| u64::from_be_bytes(numbers.as_chunks().0[n]));
    Ok((Header { kind, sender, sequence, token }, payload))
}

#[cfg(test)]
mod tests {
    use super::*;

    const HEADER: Header = Header { kind: Kind::Payload, sender: 1, sequence: 2, token: 3 };

    fn packet(payload: &[u8]) -> (Vec<u8>, Key) {
        let (mut datagram, key) = (Vec::new(), Key::new(" 0123456789abcdef\r\n").unwrap());
        build(HEADER, payload, &key, &mut datagram);
        (datagram, key)
    }

    #[test]
    fn version_1_keeps_its_bytes() {
        // From Python's `struct` and `hmac`.
        let expected = concat!(
            "5448504601000000000000000001000000000000000200000000000000036869",
            "791f7fd15f44a35402a5a6bd9ffcbb819f99945859879816ee891fc853cefca4"
        );
        let (datagram, key) = packet(b"hi");
        assert_eq!(datagram.iter().map(|byte| format!("{byte:02x}")).collect::<String>(), expected);
        assert_eq!(parse(&datagram, &key), Ok((HEADER, &b"hi"[..])));
    }

    #[test]
    fn any_flipped_bit_or_cut_is_refused() {
        let (datagram, key) = packet(b"report");
        for bit in 0..8 * datagram.len() {
            let mut changed = datagram.clone();
            changed[bit / 8] ^= 1 << (bit % 8);
            let flaw = parse(&changed, &key).unwrap_err();
            assert_eq!(flaw == Flaw::OtherVersion, bit / 8 == 4);
            assert!(parse(&datagram[..bit / 8], &key).is_err());
        }
        assert_eq!(parse(&datagram, &Key::empty()), Err(Flaw::BadTag));
    }

    #[test]
    fn sizes_are_limited() {
        let (datagram, key) = packet(&[0; MAX_PAYLOAD_BYTES + 1]);
        assert_eq!(parse(&datagram, &key), Err(Flaw::Malformed));
        assert!(Key::new("too short          ").unwrap_err().to_string().contains("at least 16"));
    }
}

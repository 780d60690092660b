//! UDP datagrams as payload. On the link they are a byte stream framed as in RFC 1055 (SLIP),
//! so a receiver that joins in the middle of one finds the start of the next.

use crate::{Error, Result};
use std::net::SocketAddr;
use std::path::Path;

pub(crate) const MAX_DATAGRAM_BYTES: usize = 65_535;
const END: u8 = 0xC0;
const ESCAPE: u8 = 0xDB;
const ESCAPED_END: u8 = 0xDC;
const ESCAPED_ESCAPE: u8 = 0xDD;

/// The address in `udp://HOST:PORT`, or in `udp://PORT` on loopback; `None` for any other name.
pub(crate) fn address_in(name: &Path) -> Result<Option<SocketAddr>> {
    let Some(text) = name.to_str().and_then(|name| name.strip_prefix("udp://")) else { return Ok(None) };
    let has_port = text.rsplit(':').next().is_some_and(|port| port.parse::<u16>().is_ok());
    let address = crate::transport::feedback::udp::resolve(text).ok().filter(|_| has_port);
    address.map(Some).ok_or_else(|| Error::bad_file(name, "expected udp://HOST:PORT or udp://PORT"))
}

pub(crate) fn frame(datagram: &[u8]) -> Vec<u8> {
    let mut framed = Vec::new();
    frame_into(datagram, &mut framed);
    framed
}

/// The same, in place of what `framed` holds.
pub(crate) fn frame_into(datagram: &[u8], framed: &mut Vec<u8>) {
    framed.clear();
    framed.push(END);
    for &byte in datagram {
        match byte {
            END => framed.extend([ESCAPE, ESCAPED_END]),
            ESCAPE => framed.extend([ESCAPE, ESCAPED_ESCAPE]),
            _ => framed.push(byte),
        }
    }
    framed.push(END);
}

#[derive(Debug, Default)]
pub(crate) struct Unframer {
    /// `None` until the start of a datagram has been seen.
    datagram: Option<Vec<u8>>,
    is_escaped: bool,
}

impl Unframer {
    /// Hands over each datagram that `bytes` complete. Empty ones are not carried.
    pub fn push<E>(
        &mut self,
        bytes: &[u8],
        mut take: impl FnMut(&[u8]) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        for &byte in bytes {
            let is_escaped = std::mem::replace(&mut self.is_escaped, byte == ESCAPE);
            match (&mut self.datagram, byte) {
                (Some(datagram), END) if !datagram.is_empty() => {
                    take(datagram)?;
                    datagram.clear();
                }
                (None, END) => self.datagram = Some(Vec::new()),
                (None, _) | (_, END | ESCAPE) => {}
                (Some(datagram), _) if datagram.len() == MAX_DATAGRAM_BYTES => self.datagram = None,
                (Some(datagram), _) if is_escaped => {
                    datagram.push(if byte == ESCAPED_END { END } else { ESCAPE })
                }
                (Some(datagram), _) => datagram.push(byte),
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stream_joined_in_the_middle_gives_only_whole_datagrams() {
        assert_eq!(frame(&[1, END, ESCAPE]), [0xC0, 1, 0xDB, 0xDC, 0xDB, 0xDD, 0xC0]);
        let datagrams = [vec![7; 9], (0..=255).collect(), vec![ESCAPE, END, ESCAPED_END]];
        let stream: Vec<u8> = datagrams.iter().flat_map(|datagram| frame(datagram)).skip(3).collect();
        let (mut unframer, mut seen) = (Unframer::default(), Vec::new());
        for piece in stream.chunks(5) {
            let keep = |datagram: &[u8]| {
                seen.push(datagram.to_vec());
                Ok::<_, ()>(())
            };
            unframer.push(piece, keep).unwrap();
        }
        assert_eq!(seen, datagrams[1..]);
    }
}

//! Packets into a byte stream or a feedback datagram, and out again. Each is sealed by itself.

use crate::link::{Cipher, Content, Inbox, Outbox};
use crate::transport::payload::datagrams::{Unframer, frame_into};

/// Two addresses and a type.
const ETHERNET_HEADER_BYTES: usize = 14;
/// The first byte of an envelope. No plain feedback message starts with either.
const ENVELOPES: [(u8, Content); 2] = [(4, Content::Feedback), (5, Content::Packet)];

/// For the streams between the base station and one user.
#[derive(Debug, Default)]
pub(crate) struct Codec {
    pub refused: u64,
    unframer: Unframer,
    bytes: Vec<u8>,
    framed: Vec<u8>,
}

impl Codec {
    pub fn enqueue(&mut self, packet: &[u8], cipher: &mut Cipher, outbox: &mut Outbox, now_s: f64) {
        packet.clone_into(&mut self.bytes);
        cipher.seal(Content::Packet, &mut self.bytes, 0);
        frame_into(&self.bytes, &mut self.framed);
        outbox.enqueue(&self.framed, now_s);
    }

    /// Hands over each authentic packet that an inbox has ready. A stream of plain bytes is left
    /// where it is, so that its sender does not take it for delivered.
    pub fn drain(&mut self, inbox: &mut Inbox, cipher: &mut Cipher, mut take: impl FnMut(&[u8])) {
        if inbox.take_start_over() {
            self.unframer = Unframer::default();
        }
        while inbox.has_datagrams() && !inbox.ready().is_empty() {
            let Ok(()) = self.unframer.push(inbox.ready(), |sealed| {
                sealed.clone_into(&mut self.bytes);
                match cipher.open(Content::Packet, &mut self.bytes).filter(|packet| is_ethernet(packet)) {
                    Some(packet) => take(packet),
                    None => self.refused += 1,
                }
                Ok::<_, std::convert::Infallible>(())
            });
            inbox.consume(inbox.ready().len());
        }
        // Packets have no end, whatever a forged label says.
        if inbox.is_complete() {
            inbox.reopen();
        }
    }

    /// What goes over the wire in place of a message: its kind, the user, and the message sealed.
    pub fn envelope(&mut self, content: Content, user: usize, message: &[u8], cipher: &mut Cipher) -> &[u8] {
        self.bytes.clear();
        self.bytes.extend([ENVELOPES[content as usize].0, user as u8]);
        self.bytes.extend_from_slice(message);
        cipher.seal(content, &mut self.bytes, 2);
        &self.bytes
    }
}

/// The content, the user and the message of an authentic envelope.
pub(crate) fn open_envelope<'a>(
    bytes: &'a mut [u8],
    ciphers: &mut [Cipher],
) -> Option<(Content, usize, &'a [u8])> {
    let (&mut [kind, user], sealed) = bytes.split_first_chunk_mut()?;
    let (_, content) = ENVELOPES.into_iter().find(|&(known, _)| known == kind)?;
    let message = ciphers.get_mut(usize::from(user))?.open(content, sealed)?;
    (content == Content::Feedback || is_ethernet(message)).then_some((content, user.into(), message))
}

fn is_ethernet(packet: &[u8]) -> bool {
    packet.len() >= ETHERNET_HEADER_BYTES
}

//! Encrypts and authenticates what passes between the base station and one user, with XChaCha20-Poly1305.
//!
//! A sealed message is the ciphertext, the sender's run (8 bytes), a counter (6), the tag (16) and
//! the byte 1. With no key it is the plain text and the byte 0. Numbers are little-endian.
//!
//! Each end draws its run at random when it starts. The nonce holds both runs, so a message cannot
//! be replayed to a later run, and the counter must rise, so it cannot be replayed to the same one.

use chacha20poly1305::{AeadInOut, KeyInit, XChaCha20Poly1305, XNonce};

const CLEAR: u8 = 0;
const SEALED: u8 = 1;
const COUNTER_BYTES: usize = 6;
const TAG_BYTES: usize = 16;

/// A key, and a random number for this run of this end.
#[derive(Clone, Copy)]
pub(crate) struct Secret {
    pub key: [u8; 32],
    pub run: u64,
}

/// Each kind of message is counted by itself, because the kinds overtake each other.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Content {
    Feedback,
    Packet,
}

/// The default has no key.
#[derive(Default)]
pub(crate) struct Cipher {
    aead: Option<XChaCha20Poly1305>,
    user: usize,
    is_base: bool,
    run: u64,
    /// The run that messages to this end must name.
    address: u64,
    /// The run that messages from this end name.
    pub peer: u64,
    sent: u64,
    /// Each run that has sent something authentic, and its last counter for each content.
    heard: Vec<(u64, [u64; 2])>,
}

impl Cipher {
    pub fn of_user(secret: Option<Secret>, user: usize) -> Self {
        let run = secret.map_or(0, |secret| secret.run);
        let aead = secret.map(|secret| XChaCha20Poly1305::new(&secret.key.into()));
        Self { aead, user, run, address: run, ..Self::default() }
    }

    /// Only a grant can tell a user the base station's run. Over UDP the datagrams refuse replays.
    pub fn of_base(secret: Option<Secret>, user: usize, sends_grants: bool) -> Self {
        let cipher = Self::of_user(secret, user);
        Self { is_base: true, address: if sends_grants { cipher.run } else { 0 }, ..cipher }
    }

    /// What the other end must know before it can seal a message for this one.
    pub(super) fn address(&self) -> Option<u64> {
        self.aead.as_ref().map(|_| self.address)
    }

    pub(super) fn overhead_bytes(&self) -> usize {
        1 + if self.aead.is_some() { size_of::<u64>() + COUNTER_BYTES + TAG_BYTES } else { 0 }
    }

    /// Seals `bytes`, from number `first` on.
    pub fn seal(&mut self, content: Content, bytes: &mut Vec<u8>, first: usize) {
        let Some(aead) = &self.aead else { return bytes.push(CLEAR) };
        self.sent += 1;
        let nonce = self.nonce([self.run, self.peer], self.sent, self.is_base, content);
        let tag = aead.encrypt_inout_detached(&nonce, &[], (&mut bytes[first..]).into());
        bytes.extend(self.run.to_le_bytes());
        bytes.extend(&self.sent.to_le_bytes()[..COUNTER_BYTES]);
        bytes.extend(tag.expect("only a message of 256 GiB is too long"));
        bytes.push(SEALED);
    }

    /// The plain text, unless the message is forged, damaged, replayed or under another key.
    pub fn open<'a>(&mut self, content: Content, message: &'a mut [u8]) -> Option<&'a [u8]> {
        let (&mut kind, message) = message.split_last_mut()?;
        let Some(aead) = &self.aead else { return (kind == CLEAR).then_some(message) };
        let (message, &mut tag) = message.split_last_chunk_mut::<TAG_BYTES>().filter(|_| kind == SEALED)?;
        let (message, counter) = message.split_last_chunk_mut::<COUNTER_BYTES>()?;
        let (text, &mut run) = message.split_last_chunk_mut()?;
        let run = u64::from_le_bytes(run);
        let counter = counter.iter().rfold(0, |counter, &byte| counter << 8 | u64::from(byte));
        let nonce = self.nonce([run, self.address], counter, !self.is_base, content);
        aead.decrypt_inout_detached(&nonce, &[], (&mut *text).into(), &tag.into()).ok()?;

        let place = self.heard.iter().rposition(|&(known, _)| known == run).unwrap_or_else(|| {
            self.heard.push((run, [0; 2]));
            self.heard.len() - 1
        });
        let last = &mut self.heard[place].1[content as usize];
        *last = Some(counter).filter(|counter| counter > last)?;
        if self.is_base {
            self.peer = run;
        }
        Some(text)
    }

    fn nonce(&self, [from, to]: [u64; 2], counter: u64, is_down: bool, content: Content) -> XNonce {
        let lane = (self.user << 8 | usize::from(is_down) << 1 | content as usize) as u64;
        let words = [from, to, counter | lane << (8 * COUNTER_BYTES)].map(u64::to_le_bytes);
        bytemuck::cast::<_, [u8; 24]>(words).into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &[u8] = b"an Ethernet frame";

    fn secret(key: u8, run: u64) -> Option<Secret> {
        Some(Secret { key: [key; 32], run })
    }

    fn sealed(cipher: &mut Cipher, content: Content) -> Vec<u8> {
        let mut bytes = TEXT.to_vec();
        cipher.seal(content, &mut bytes, 0);
        assert_eq!(bytes.len(), TEXT.len() + cipher.overhead_bytes());
        bytes
    }

    fn opens(cipher: &mut Cipher, content: Content, message: &[u8]) -> bool {
        cipher.open(content, &mut message.to_vec()).inspect(|text| assert_eq!(*text, TEXT)).is_some()
    }

    fn pair() -> (Cipher, Cipher) {
        (Cipher::of_base(secret(7, 100), 2, true), Cipher { peer: 100, ..Cipher::of_user(secret(7, 200), 2) })
    }

    #[test]
    fn a_message_opens_once_and_only_whole() {
        let (mut base, mut user) = pair();
        let (early, message) = (sealed(&mut user, Content::Packet), sealed(&mut user, Content::Packet));
        assert!(!message.windows(8).any(|window| TEXT.windows(8).any(|part| part == window)));
        for bit in 0..8 * message.len() {
            let mut damaged = message.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert!(!opens(&mut base, Content::Packet, &damaged), "bit {bit}");
            assert!(!opens(&mut base, Content::Packet, &message[..bit / 8]));
        }
        assert!(opens(&mut base, Content::Packet, &message));
        assert!(!opens(&mut base, Content::Packet, &message) && !opens(&mut base, Content::Packet, &early));
        assert!(opens(&mut user, Content::Packet, &sealed(&mut base, Content::Packet)));
    }

    #[test]
    fn a_message_is_for_one_key_run_user_direction_and_content() {
        let (mut base, mut user) = pair();
        let message = sealed(&mut user, Content::Feedback);
        for mut other in [
            Cipher::of_base(secret(8, 100), 2, true),
            Cipher::of_base(secret(7, 101), 2, true),
            Cipher::of_base(secret(7, 100), 3, true),
            Cipher::of_user(secret(7, 100), 2),
            Cipher::default(),
        ] {
            assert!(!opens(&mut other, Content::Feedback, &message));
        }
        assert!(!opens(&mut base, Content::Packet, &message));
        assert!(!opens(&mut base, Content::Feedback, &sealed(&mut Cipher::default(), Content::Feedback)));
        assert!(opens(&mut base, Content::Feedback, &message));
    }

    #[test]
    fn a_restart_of_a_user_lets_nothing_be_replayed() {
        let (mut base, mut user) = pair();
        let up = sealed(&mut user, Content::Packet);
        assert!(opens(&mut base, Content::Packet, &up));
        let down = sealed(&mut base, Content::Packet);
        let mut restarted = Cipher { peer: 100, ..Cipher::of_user(secret(7, 201), 2) };
        assert!(opens(&mut base, Content::Packet, &sealed(&mut restarted, Content::Packet)));
        assert!(!opens(&mut base, Content::Packet, &up) && !opens(&mut restarted, Content::Packet, &down));
        assert!(opens(&mut restarted, Content::Packet, &sealed(&mut base, Content::Packet)));
    }
}

//! Where a user's payload goes. A thread of its own does the writing, so a slow reader holds
//! back the sender, through the acknowledgements, and never the radio.

use super::datagrams::{self, Unframer};
use super::file::OutputFile;
use crate::link::Inbox;
use crate::supervisor::Supervisor;
use crate::{Error, Result};
use crossbeam_channel::{Receiver, Sender, bounded};
use std::io::{self, Write};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

const QUEUE_PIECES: usize = 256;
const MAX_PIECE_BYTES: usize = 64 << 10;
/// The size of the datagrams that a plain stream is cut into.
const DATAGRAM_BYTES: usize = 1400;

/// Those of `users` that have an output, and its name. A name without `{user}` is the first one's alone.
pub(crate) fn outputs(name: &Path, users: Range<usize>) -> Vec<(usize, PathBuf)> {
    match name.to_str().filter(|name| name.contains("{user}")) {
        Some(name) => users.map(|user| (user, name.replace("{user}", &user.to_string()).into())).collect(),
        None => users.take(1).map(|user| (user, name.into())).collect(),
    }
}

/// Whether an output names a file, and not a pipe or a socket.
pub(crate) fn is_file(name: &Path) -> bool {
    name != Path::new("-") && !name.starts_with("udp:")
}

enum Piece {
    Bytes { bytes: Vec<u8>, has_datagrams: bool },
    StartOver { has_datagrams: bool, cause: &'static str },
}

/// The receiver's end.
pub(crate) struct Sink {
    pieces: Sender<Piece>,
    spare: Receiver<Vec<u8>>,
    /// Whether to wait for room, which keeps a free-running result the same from run to run.
    waits: bool,
    /// Bytes in the queue, or on their way out of it.
    unwritten: Arc<AtomicU64>,
}

enum Target {
    File(OutputFile),
    Stdout,
    Udp(UdpSocket, SocketAddr),
}

impl Sink {
    /// Opens the output, and returns the work of the thread that writes it.
    pub fn open(name: PathBuf, waits: bool) -> Result<(Self, impl FnOnce(&Supervisor) -> Result<()>)> {
        let refused = |cause| Error::bad_file(&name, cause);
        let mut target = match datagrams::address_in(&name)? {
            Some(to) => {
                let any =
                    if to.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() };
                Target::Udp(
                    UdpSocket::bind((if to.ip().is_loopback() { to.ip() } else { any }, 0))
                        .map_err(refused)?,
                    to,
                )
            }
            None if name == Path::new("-") => Target::Stdout,
            None => Target::File(OutputFile::open(&name).map_err(refused)?),
        };
        let ((pieces, queue), (returner, spare)) = (bounded(QUEUE_PIECES), bounded(QUEUE_PIECES + 2));
        let sink = Self { pieces, spare, waits, unwritten: Arc::default() };
        let unwritten = Arc::clone(&sink.unwritten);
        let work = move |supervisor: &Supervisor| match target.write_all(&queue, &returner, &unwritten) {
            Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => {
                supervisor.is_output_closed.store(true, Ordering::Relaxed);
                supervisor.stop_listening();
                Ok(())
            }
            outcome => outcome.map_err(|cause| Error::failed_file(&name, cause)),
        };
        Ok((sink, work))
    }

    /// Writes bytes that are no part of a stream, and waits for room.
    pub fn pass(&self, packet: &[u8]) {
        self.send(packet, false);
    }

    /// Takes back all that has been written.
    pub fn start_over(&self, cause: &'static str) {
        let _ = self.pieces.send(Piece::StartOver { has_datagrams: false, cause });
    }

    /// Takes from the inbox what is ready, as far as there is room.
    pub fn drain(&self, inbox: &mut Inbox) {
        while self.waits || !self.pieces.is_full() {
            let count = inbox.ready().len().min(MAX_PIECE_BYTES);
            if inbox.take_start_over() {
                let cause = "the transmitter has started over";
                let _ = self.pieces.send(Piece::StartOver { has_datagrams: inbox.has_datagrams(), cause });
                continue;
            }
            // An empty payload replaces the file too.
            if count > 0 || (inbox.is_complete() && inbox.delivered() == 0) {
                self.send(&inbox.ready()[..count], inbox.has_datagrams());
                inbox.consume(count);
            }
            if count == 0 {
                break;
            }
        }
        // A run that waits has both ends in one process, so neither outlives the other.
        if !self.waits {
            inbox.set_unwritten(self.unwritten.load(Ordering::Relaxed));
        }
    }

    fn send(&self, piece: &[u8], has_datagrams: bool) {
        let mut bytes = self.spare.try_recv().unwrap_or_default();
        piece.clone_into(&mut bytes);
        self.unwritten.fetch_add(bytes.len() as u64, Ordering::Relaxed);
        // The writer goes only after it has ended the run.
        let _ = self.pieces.send(Piece::Bytes { bytes, has_datagrams });
    }

    /// Fails if the output lacks the end of its stream. Datagrams have none.
    pub fn check_whole(&self, inbox: &Inbox, supervisor: &Supervisor) -> Result<()> {
        // With no stop and no end of the samples, the radio has failed, and its own error says more.
        let has_failed = !supervisor.is_deaf() && !supervisor.has_run_out.load(Ordering::Relaxed);
        let is_explained = has_failed || supervisor.is_output_closed.load(Ordering::Relaxed);
        if inbox.is_complete() || inbox.has_datagrams() || is_explained {
            return Ok(());
        }
        Err(Error::Failed(format!(
            "stopped after {} bytes, before the end of the payload",
            inbox.delivered()
        )))
    }
}

impl Target {
    fn write_all(
        &mut self,
        queue: &Receiver<Piece>,
        returner: &Sender<Vec<u8>>,
        unwritten: &AtomicU64,
    ) -> io::Result<()> {
        let (mut unframer, mut outcome) = (Unframer::default(), Ok(()));
        for piece in queue {
            let (bytes, has_datagrams) = match piece {
                Piece::Bytes { bytes, has_datagrams } => (bytes, has_datagrams),
                Piece::StartOver { has_datagrams, cause } => {
                    unframer = Unframer::default();
                    if !self.start_over(has_datagrams, cause)? {
                        outcome =
                            Err(io::Error::other(format!("{cause}, so the output is more than one payload")));
                    }
                    continue;
                }
            };
            match self {
                _ if has_datagrams => unframer.push(&bytes, |datagram| self.write(datagram))?,
                Self::Udp(..) => {
                    bytes.chunks(DATAGRAM_BYTES).try_for_each(|datagram| self.write(datagram))?
                }
                _ => self.write(&bytes)?,
            }
            unwritten.fetch_sub(bytes.len() as u64, Ordering::Relaxed);
            let _ = returner.try_send(bytes);
        }
        outcome
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        match self {
            Self::File(file) => file.write(bytes),
            Self::Stdout => io::stdout().write_all(bytes).and_then(|()| io::stdout().flush()),
            Self::Udp(socket, to) => socket.send_to(bytes, *to).map(drop),
        }
    }

    /// Returns whether the output can still be right. Datagrams are never sent again, so they stay.
    fn start_over(&mut self, has_datagrams: bool, cause: &str) -> io::Result<bool> {
        match self {
            Self::File(file) if !has_datagrams && file.is_regular() => {
                tracing::warn!("{cause}, so the output starts again");
                file.empty().map(|()| true)
            }
            _ => {
                tracing::warn!("{cause}; the new stream follows the old one");
                Ok(has_datagrams)
            }
        }
    }
}

//! Where the payload comes from. Every user is sent all of it.

use super::datagrams::{self, MAX_DATAGRAM_BYTES};
use crate::link::Outbox;
use crate::{Error, Result};
use crossbeam_channel::{Receiver, RecvTimeoutError, bounded};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::net::UdpSocket;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

const CHUNK_BYTES: usize = 64 << 10;
/// The backlog to keep up: more than the largest frame holds.
const AHEAD_BYTES: u64 = 1 << 20;
/// How much of a file its fingerprint covers.
const FINGERPRINT_BYTES: u64 = 256 << 20;

/// Whether an input is a stream of bytes, which has an end. Datagrams have none.
pub(crate) fn has_end(name: &Path) -> bool {
    !name.starts_with("udp:")
}

enum Kind {
    /// Each user reads it at its own pace, and can start again.
    File { file: File, length: u64, buffer: Vec<u8> },
    /// A pipe or a socket, read by a thread of its own.
    Stream { chunks: Receiver<io::Result<Vec<u8>>>, has_datagrams: bool, has_run_dry: bool },
}

pub(crate) struct Source {
    name: PathBuf,
    kind: Kind,
    /// Bytes taken from a pipe or a socket.
    streamed: u64,
}

impl Source {
    pub fn open(name: &Path) -> Result<Self> {
        let refused = |cause| Error::bad_file(name, cause);
        let kind = if let Some(address) = datagrams::address_in(name)? {
            let socket = UdpSocket::bind(address).map_err(refused)?;
            tracing::info!("taking datagrams on {}", socket.local_addr().map_err(refused)?);
            stream(true, move |buffer| {
                socket.recv(buffer).map(|length| Some(datagrams::frame(&buffer[..length])))
            })
        } else if name == Path::new("-") {
            pipe(io::stdin())
        } else {
            let file = File::open(name).map_err(refused)?;
            match file.metadata().map_err(refused)? {
                metadata if metadata.is_dir() => return Err(Error::bad_file(name, "is a folder")),
                metadata if metadata.is_file() => {
                    Kind::File { file, length: metadata.len(), buffer: vec![0; CHUNK_BYTES] }
                }
                _ => pipe(file),
            }
        };
        Ok(Self { name: name.into(), kind, streamed: 0 })
    }

    /// The length of a file. A stream has none.
    pub fn length(&self) -> Option<u64> {
        match self.kind {
            Kind::File { length, .. } => Some(length),
            Kind::Stream { .. } => None,
        }
    }

    /// Tells one file from another, where a seed fixes all else about a run. A stream cannot be read ahead.
    pub fn fingerprint(&self) -> u32 {
        let Kind::File { file, length, .. } = &self.kind else { return 0 };
        let (mut start, mut buffer) = (file.take(FINGERPRINT_BYTES), vec![0; CHUNK_BYTES]);
        let mut hash = crc32fast::Hasher::new_with_initial(*length as u32);
        // A file that cannot be read fails when it is sent.
        while let Ok(count @ 1..) = start.read(&mut buffer) {
            hash.update(&buffer[..count]);
        }
        hash.finalize()
    }

    /// Tops the outboxes up, waiting up to `patience` for a stream. One that keeps up then gives
    /// the same frames as a file. One that has run dry is awaited only while the link is idle.
    pub fn feed(&mut self, outboxes: &mut [Outbox], patience: Duration) -> Result<()> {
        let failed = |cause| Error::failed_file(&self.name, cause);
        let is_short = |outbox: &Outbox| outbox.backlog() < AHEAD_BYTES;
        match &mut self.kind {
            Kind::File { file, buffer, .. } => {
                for outbox in outboxes.iter_mut() {
                    while is_short(outbox) && outbox.room() >= CHUNK_BYTES {
                        match file
                            .seek(SeekFrom::Start(outbox.pushed()))
                            .and_then(|_| file.read(buffer))
                            .map_err(failed)?
                        {
                            0 => outbox.close(),
                            count => outbox.push(&buffer[..count]),
                        }
                    }
                }
            }
            Kind::Stream { chunks, has_datagrams, has_run_dry } => {
                outboxes.iter_mut().for_each(|outbox| outbox.has_datagrams = *has_datagrams);
                let has_room = |outbox: &Outbox| outbox.room() >= 2 * MAX_DATAGRAM_BYTES + 2;
                let (started, deadline) = (Instant::now(), Instant::now() + patience);
                while outboxes.iter().any(is_short) && outboxes.iter().all(has_room) {
                    let waits = !*has_run_dry || outboxes.iter().all(Outbox::is_settled);
                    match chunks.recv_deadline(if waits { deadline } else { started }) {
                        Ok(chunk) => {
                            let chunk = chunk.map_err(failed)?;
                            outboxes.iter_mut().for_each(|outbox| outbox.push(&chunk));
                            self.streamed += chunk.len() as u64;
                        }
                        Err(RecvTimeoutError::Disconnected) => outboxes.iter_mut().for_each(Outbox::close),
                        Err(RecvTimeoutError::Timeout) => {
                            *has_run_dry = true;
                            break;
                        }
                    }
                }
            }
        }
        self.check_unbroken(outboxes)
    }

    /// A user that restarts is sent only the rest of a pipe, so its output is not the input.
    fn check_unbroken(&self, outboxes: &[Outbox]) -> Result<()> {
        let broken = outboxes.iter().position(|outbox| outbox.pushed() < self.streamed);
        let Some(user) = broken.filter(|_| outboxes.iter().all(Outbox::is_complete)) else { return Ok(()) };
        Err(Error::Failed(format!(
            "user {user} restarted and a pipe cannot be read again, so its output starts at byte {} of the \
             input; its earlier output holds all before that, and perhaps more",
            self.streamed - outboxes[user].pushed()
        )))
    }
}

fn pipe(mut reader: impl Read + Send + 'static) -> Kind {
    stream(false, move |buffer| {
        reader.read(buffer).map(|length| (length > 0).then(|| buffer[..length].to_vec()))
    })
}

/// The thread is left to itself, because nothing can call it back from a read that blocks.
fn stream(
    has_datagrams: bool,
    mut read: impl FnMut(&mut [u8]) -> io::Result<Option<Vec<u8>>> + Send + 'static,
) -> Kind {
    let (sender, chunks) = bounded(256);
    std::thread::spawn(move || {
        let mut buffer = vec![0; CHUNK_BYTES];
        while let Some(chunk) = read(&mut buffer).transpose() {
            let is_interrupted =
                chunk.as_ref().is_err_and(|cause| cause.kind() == io::ErrorKind::Interrupted);
            if !is_interrupted && sender.send(chunk).is_err() {
                return;
            }
        }
    });
    Kind::Stream { chunks, has_datagrams, has_run_dry: has_datagrams }
}

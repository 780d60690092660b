//! The payload of a recording, put back together as the live receiver did.

use super::Audience;
use crate::link::Inbox;
use crate::phy::Frame;
use crate::supervisor::Supervisor;
use crate::transport::payload::sink::{self, Sink};
use crate::{Error, Result};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread::JoinHandle;

struct Output {
    user: usize,
    inbox: Inbox,
    sink: Sink,
    /// The sequence number of the last frame of a stream.
    sequence: Option<u16>,
    /// Packets of 802.11 frames and of the test pattern: those written, and those that failed their CRC.
    loose_packets: [usize; 2],
}

pub(crate) struct Payloads {
    outputs: Vec<Output>,
    threads: Vec<JoinHandle<()>>,
    supervisor: Arc<Supervisor>,
}

impl Payloads {
    /// The files that the output `name` stands for.
    pub fn files(name: &Path, audience: Audience) -> impl Iterator<Item = PathBuf> {
        sink::outputs(name, audience.users())
            .into_iter()
            .map(|(_, name)| name)
            .filter(|name| sink::is_file(name))
    }

    pub fn create(name: Option<&Path>, audience: Audience) -> Result<Self> {
        let mut payloads = Self { outputs: Vec::new(), threads: Vec::new(), supervisor: Arc::default() };
        for (user, path) in name.into_iter().flat_map(|name| sink::outputs(name, audience.users())) {
            let (sink, write) = Sink::open(path, true)?;
            payloads.threads.push(payloads.supervisor.spawn("output", write)?);
            payloads.outputs.push(Output {
                user,
                inbox: Inbox::default(),
                sink,
                sequence: None,
                loose_packets: [0; 2],
            });
        }
        Ok(payloads)
    }

    pub fn has_failed(&self) -> bool {
        self.supervisor.error().is_some()
    }

    /// Whether whoever read the payload has gone.
    pub fn is_closed(&self) -> bool {
        self.supervisor.is_output_closed.load(Ordering::Relaxed)
    }

    pub fn push(&mut self, frame: &Frame) {
        if frame.header.as_ref().is_some_and(|header| header.is_uplink) {
            return;
        }
        let user = frame.user().unwrap_or(0);
        if let Some(output) =
            self.outputs.iter_mut().find(|output| output.user == user && !frame.payload().is_empty())
        {
            output.push(frame);
        }
    }

    /// Fails if a payload has not been written whole.
    pub fn finish(self) -> Result<()> {
        let outcomes: Vec<_> = self.outputs.into_iter().map(Output::finish).collect();
        // A thread that panicked has already said so.
        self.threads.into_iter().for_each(|thread| _ = thread.join());
        match self.supervisor.error() {
            Some(error) => Err(error.clone()),
            None if self.supervisor.is_output_closed.load(Ordering::Relaxed) => Ok(()),
            None => outcomes.into_iter().collect(),
        }
    }
}

impl Output {
    fn push(&mut self, frame: &Frame) {
        let Some(header) = frame.header.as_ref().filter(|header| !header.is_pattern) else {
            if self.sequence.is_none() {
                frame.packets().for_each(|packet| self.sink.pass(packet));
                self.loose_packets[0] += frame.packets().count();
                // A packet that this frame has repaired was counted as failed in its own.
                let failed = self.loose_packets[1] + frame.packet_holds.len();
                self.loose_packets[1] = failed.saturating_sub(frame.packets().count());
            }
            return;
        };
        match self.sequence.replace(header.sequence) {
            None if self.loose_packets[0] > 0 => self.sink.start_over("a transfer follows the other packets"),
            // Simulated runs with one seed can share a session, but each counts its frames from 0.
            Some(last) if header.sequence.wrapping_sub(last).cast_signed() < 0 => self.inbox.end_session(),
            _ => {}
        }
        frame.packets().for_each(|packet| self.inbox.accept(packet));
        self.sink.drain(&mut self.inbox);
    }

    fn finish(self) -> Result<()> {
        let (user, bytes) = (self.user, self.inbox.delivered());
        if self.inbox.has_successor() {
            tracing::warn!("the recording holds a later transfer to user {user}, which is not written");
        }
        // Datagrams have no end, so only a hole shows that some are missing.
        let is_whole =
            self.inbox.is_complete() || (self.inbox.has_datagrams() && bytes > 0 && !self.inbox.has_hole());
        match (self.sequence, self.loose_packets) {
            (Some(_), _) if is_whole => {}
            (Some(_), _) => {
                return Err(Error::Failed(format!(
                    "the payload of user {user} stops after {bytes} bytes: the recording lacks the next"
                )));
            }
            (None, [0, _]) => {
                return Err(Error::Failed(format!("the recording holds no payload for user {user}")));
            }
            (None, [_, 0]) => {}
            (None, [_, failed]) => tracing::warn!("the output lacks {failed} packets that failed their CRC"),
        }
        Ok(())
    }
}

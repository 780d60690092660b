//! The payload of a recording, put back together as the live receiver did.

use super::Audience;
use crate::Result;
use crate::link::Inbox;
use crate::phy::Frame;
use crate::supervisor::Supervisor;
use crate::transport::payload::sink::{self, Sink};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::JoinHandle;

struct Output {
    user: usize,
    inbox: Inbox,
    sink: Sink,
    has_stream: bool,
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
            payloads.outputs.push(Output { user, inbox: Inbox::default(), sink, has_stream: false });
        }
        Ok(payloads)
    }

    /// Whether writing has failed, or whoever read the payload has gone.
    pub fn has_ended(&self) -> bool {
        self.supervisor.is_deaf()
    }

    pub fn push(&mut self, frame: &Frame) {
        let user = frame.user().unwrap_or(0);
        let Some(output) = self.outputs.iter_mut().find(|output| output.user == user) else { return };
        if frame.header.as_ref().is_some_and(|header| !header.is_pattern) {
            frame.packets().for_each(|packet| output.inbox.accept(packet));
            output.sink.drain(&mut output.inbox);
            output.has_stream = true;
        } else if !output.has_stream {
            frame.packets().for_each(|packet| output.sink.pass(packet));
        }
    }

    pub fn finish(self) -> Result<()> {
        for Output { user, inbox, has_stream, .. } in self.outputs {
            if has_stream && !inbox.is_complete() && !self.supervisor.is_deaf() {
                let bytes = inbox.delivered();
                tracing::warn!(
                    "the payload of user {user} stops after {bytes} bytes: the recording lacks the next"
                );
            }
            if inbox.has_successor() {
                tracing::warn!("the recording holds a later transfer to user {user}, which is not written");
            }
        }
        // A thread that panicked has already said so.
        self.threads.into_iter().for_each(|thread| _ = thread.join());
        self.supervisor.error().cloned().map_or(Ok(()), Err)
    }
}

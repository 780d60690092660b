//! The ground truth of a free-running link, written by a thread of its own. It flows only to the file.

use crate::capture::load_measured;
use crate::error::require;
use crate::link::Job;
use crate::phy::Frame;
use crate::pipeline::radios::simulation_of;
use crate::pipeline::{Observer, Plan, Role};
use crate::recorder::truth::TruthWriter;
use crate::{Error, Result};
use crossbeam_channel::{Receiver, Sender, bounded};
use std::path::Path;
use std::thread::{self, JoinHandle};

const QUEUED_FRAMES: usize = 16;

enum Entry {
    Sent(Box<Job>),
    Heard(Box<Frame>),
}

/// The end on the modulator's thread or a receiver's. It waits for the disk.
struct Tap(Sender<Entry>);

// Sending fails only once the writer has, and that ends the run.
impl Observer for Tap {
    fn wants_symbols(&mut self) -> bool {
        true
    }

    fn job(&mut self, job: &Job) {
        let mut copy = Box::<Job>::default();
        (copy.start, copy.header, copy.payloads) = (job.start, job.header.clone(), job.payloads.clone());
        copy.precoder.copy_from(&job.precoder);
        let _ = self.0.send(Entry::Sent(copy));
    }

    fn frame(&mut self, frame: &Frame) {
        let mut copy = Box::<Frame>::default();
        copy.copy_inspection_from(frame);
        let _ = self.0.send(Entry::Heard(copy));
    }
}

/// Hands out an observer for the modulator and for each user, and then starts writing.
pub(crate) struct TruthLog {
    queue: Sender<Entry>,
    queued: Receiver<Entry>,
}

impl TruthLog {
    pub fn new(plan: &Plan, role: Role) -> Result<Self> {
        require!(
            role == Role::Loopback && plan.is_simulated() && plan.is_free_running(),
            "--truth needs loopback on the simulated radio, without --realtime"
        );
        let (queue, queued) = bounded(QUEUED_FRAMES);
        Ok(Self { queue, queued })
    }

    pub fn next_observer(&self) -> Box<dyn Observer> {
        Box::new(Tap(self.queue.clone()))
    }

    /// Creates the file. The thread ends with the last observer, or when writing fails.
    pub fn start(self, plan: &Plan, path: &Path) -> Result<JoinHandle<Result<()>>> {
        let (measured, radio, queued) = (load_measured(&plan.channel)?, simulation_of(plan), self.queued);
        let setup = radio.setup(&plan.channel, measured.as_ref());
        let mut writer = TruthWriter::create(path, setup, plan.record.force)?;
        let write = move || {
            for entry in queued {
                match entry {
                    Entry::Sent(job) => writer.add_sent(&job)?,
                    Entry::Heard(frame) => writer.add_heard(*frame)?,
                }
            }
            writer.finish()
        };
        let spawned = thread::Builder::new().name("truth".into()).spawn(write);
        spawned.map_err(|cause| Error::Failed(format!("cannot start writing the ground truth: {cause}")))
    }
}

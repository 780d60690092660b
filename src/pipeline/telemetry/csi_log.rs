//! Channel estimates from a live run, written by a thread of their own.

use crate::phy::Frame;
use crate::pipeline::{Observer, Plan, Role};
use crate::recorder::csi::{Estimate, EstimateWriter};
use crate::{Error, Result};
use crossbeam_channel::{Receiver, Sender, bounded};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread::{self, JoinHandle};

const QUEUED_ESTIMATES: usize = 1024;

/// The end on a receiver's thread.
#[derive(Clone)]
struct Tap {
    receiver: usize,
    queue: Sender<(usize, Estimate)>,
    spare: Receiver<Estimate>,
    /// Only a free-running link may be kept waiting for the disk.
    waits: bool,
    dropped: Arc<AtomicU64>,
}

impl Observer for Tap {
    fn frame(&mut self, frame: &Frame) {
        if !Estimate::is_due(frame) {
            return;
        }
        let mut estimate = self.spare.try_recv().unwrap_or_default();
        estimate.copy_from(frame);
        let item = (self.receiver, estimate);
        let is_queued =
            if self.waits { self.queue.send(item).is_ok() } else { self.queue.try_send(item).is_ok() };
        if !is_queued {
            self.dropped.fetch_add(1, Ordering::Relaxed);
        }
    }
}

/// Hands out an observer for each local user, and then starts writing.
pub(crate) struct EstimateLog {
    tap: Tap,
    queued: Receiver<(usize, Estimate)>,
    returner: Sender<Estimate>,
}

impl EstimateLog {
    pub fn new(plan: &Plan, role: Role) -> Result<Self> {
        crate::error::require!(role != Role::Tx, "tx estimates no channel: give --channel-estimates to rx");
        let ((queue, queued), (returner, spare)) = (bounded(QUEUED_ESTIMATES), bounded(QUEUED_ESTIMATES));
        let tap = Tap { receiver: 0, queue, spare, waits: plan.is_free_running(), dropped: Arc::default() };
        Ok(Self { tap, queued, returner })
    }

    pub fn next_observer(&mut self) -> Box<dyn Observer> {
        let observer = Box::new(self.tap.clone());
        self.tap.receiver += 1;
        observer
    }

    /// Creates the file. The thread ends with the last observer, or when writing fails.
    pub fn start(self, path: &Path, force: bool) -> Result<JoinHandle<Result<()>>> {
        let Self { tap: Tap { receiver: receivers, dropped, .. }, queued, returner } = self;
        let mut writer = EstimateWriter::create(path, receivers, force)?;
        let write = move || {
            for (receiver, estimate) in queued {
                writer.push(receiver, &estimate)?;
                let _ = returner.try_send(estimate);
            }
            if let dropped @ 1.. = dropped.load(Ordering::Relaxed) {
                tracing::warn!("the disk was too slow for {dropped} channel estimates");
            }
            writer.finish()
        };
        let spawned = thread::Builder::new().name("estimates".into()).spawn(write);
        spawned.map_err(|cause| Error::Failed(format!("cannot start writing the estimates: {cause}")))
    }
}

//! The recorder's far end, on the thread that has the disk.

use super::{IDLE, Jump, Progress, QUEUED_ANNOTATIONS};
use crate::capture::{Annotation, MAX_CHANNELS, Writer, Written};
use crate::radio::ring::SampleConsumer;
use crate::{Error, Result};
use arrayvec::ArrayVec;
use crossbeam_channel::Receiver;
use ringbuf::HeapCons;
use ringbuf::traits::Consumer;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread;

/// The most samples per channel written before their room is given back.
const BATCH_SAMPLES: usize = 1 << 16;

pub(super) struct Drain {
    writer: Writer,
    rings: SampleConsumer,
    jumps: HeapCons<Jump>,
    annotations: Receiver<Annotation>,
    /// The next sample to write, and the drops already marked.
    next: Jump,
    progress: Arc<Progress>,
}

impl Drain {
    pub fn new(
        writer: Writer,
        rings: SampleConsumer,
        jumps: HeapCons<Jump>,
        annotations: Receiver<Annotation>,
        progress: Arc<Progress>,
    ) -> Self {
        Self { writer, rings, jumps, annotations, next: Jump { index: 0, time: 0, dropped: 0 }, progress }
    }

    pub fn run(mut self) -> Result<Written> {
        let outcome = self.follow();
        self.writer.mark_dropped(self.progress.dropped_samples.load(Ordering::Relaxed) - self.next.dropped);
        let mut written = self.writer.finish()?;
        written.dropped_annotations += self.progress.dropped_annotations.load(Ordering::Relaxed);
        outcome.map(|()| written).map_err(|cause| Error::Failed(cause.to_string()))
    }

    fn follow(&mut self) -> Result<()> {
        while !self.progress.stop.load(Ordering::Acquire) {
            if self.write_queued()? < BATCH_SAMPLES {
                thread::park_timeout(IDLE);
            }
        }
        self.write_queued().map(drop)
    }

    /// Writes what is queued now, and counts its samples.
    pub fn write_queued(&mut self) -> Result<usize> {
        // A jump is queued before its samples, so all jumps among these are in sight.
        let queued = self.rings.occupied();
        let end = self.next.index + queued as u64;
        loop {
            for annotation in self.annotations.try_iter().take(QUEUED_ANNOTATIONS) {
                self.writer.annotate(&annotation)?;
            }
            if self.next.index == end {
                return Ok(queued);
            }
            self.write_batch(end)?;
        }
    }

    pub fn write_batch(&mut self, end: u64) -> Result<()> {
        if let Some(&jump) = self.jumps.first().filter(|jump| jump.index == self.next.index) {
            self.writer.mark_dropped(jump.dropped - self.next.dropped);
            self.next = jump;
            self.jumps.skip(1);
        }
        let end = self.jumps.first().map_or(end, |jump| jump.index.min(end));
        let wanted = ((end - self.next.index) as usize).min(BATCH_SAMPLES);
        let batch: ArrayVec<_, MAX_CHANNELS> = self.rings.front(wanted).collect();
        let count = batch[0].len();
        self.writer.write(self.next.time, &batch)?;
        drop(batch);
        self.rings.skip(count);
        self.next.index += count as u64;
        self.next.time += count as i64;
        Ok(())
    }
}

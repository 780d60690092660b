//! An executor with no threads, which only times the tasks.

use crate::tasks::{Executor, Task};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

#[derive(Default)]
pub(super) struct Stopwatch {
    /// Shared with its siblings.
    nanoseconds: Arc<AtomicU64>,
    done: Option<Box<dyn Task>>,
}

impl Stopwatch {
    pub fn seconds(&self) -> f64 {
        self.nanoseconds.load(Relaxed) as f64 * 1e-9
    }
}

impl Executor for Stopwatch {
    fn is_full(&self) -> bool {
        self.done.is_some()
    }

    fn submit(&mut self, mut task: Box<dyn Task>) {
        let started = Instant::now();
        task.run();
        self.nanoseconds.fetch_add(started.elapsed().as_nanos() as u64, Relaxed);
        self.done = Some(task);
    }

    fn collect(&mut self, _: bool) -> Option<Box<dyn Task>> {
        self.done.take()
    }

    fn sibling(&self) -> Box<dyn Executor> {
        Box::new(Self { nanoseconds: Arc::clone(&self.nanoseconds), done: None })
    }
}

//! Threads that run the tasks of a receiver, a transmitter or a recording's decoder.

use crate::tasks::{Executor, Task};
use crate::{Error, Result};
use crossbeam_channel::{Receiver, Sender, bounded};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::thread;

/// One at work and one waiting, for each thread and for the owner.
const TASKS_PER_THREAD: usize = 2;

/// With more, the part of a stage that stays on its own thread cannot keep them busy.
const MOST_PER_STAGE: usize = 7;

/// The cores that this process may use.
pub(crate) fn cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// The threads to lend each of a link's modulators and receivers. Each of those `stages` has a core
/// for itself, and one is left for the radios and the control.
pub(crate) fn per_stage(cores: usize, stages: usize) -> usize {
    (cores.saturating_sub(1) / stages).saturating_sub(1).min(MOST_PER_STAGE)
}

/// Starts threads, which inherit the caller's priority, and end once the executor and its siblings
/// are dropped. With no threads there is no executor.
pub(crate) fn start(name: &str, threads: usize) -> Result<Option<Box<dyn Executor>>> {
    if threads == 0 {
        return Ok(None);
    }
    let capacity = TASKS_PER_THREAD * (threads + 1);
    let (jobs, backlog) = bounded(capacity);
    for _ in 0..threads {
        let backlog = backlog.clone();
        let spawned =
            thread::Builder::new().name(name.into()).spawn(move || backlog.iter().for_each(Job::run));
        spawned.map_err(|cause| Error::Failed(format!("cannot start the {name} threads: {cause}")))?;
    }
    Ok(Some(Workers::boxed(jobs, backlog, capacity)))
}

/// A task's slot, and the task once it has run or else its panic.
type Reply = (usize, thread::Result<Box<dyn Task>>);

struct Job {
    slot: usize,
    task: Box<dyn Task>,
    reply: Sender<Reply>,
}

impl Job {
    fn run(self) {
        let Self { slot, mut task, reply } = self;
        let outcome = catch_unwind(AssertUnwindSafe(|| task.run()));
        // The owner may have gone.
        let _ = reply.send((slot, outcome.map(|()| task)));
    }
}

struct Workers {
    jobs: Sender<Job>,
    backlog: Receiver<Job>,
    reply: Sender<Reply>,
    replies: Receiver<Reply>,
    /// A ring in the order of submission, in which the tasks that have run wait for their turn.
    slots: Vec<Option<Box<dyn Task>>>,
    oldest: usize,
    held: usize,
}

impl Workers {
    fn boxed(jobs: Sender<Job>, backlog: Receiver<Job>, capacity: usize) -> Box<dyn Executor> {
        let ((reply, replies), slots) = (bounded(capacity), (0..capacity).map(|_| None).collect());
        Box::new(Self { jobs, backlog, reply, replies, slots, oldest: 0, held: 0 })
    }

    /// The owner works while it waits, so a thread that is slow to wake holds nothing up.
    fn await_reply(&self) -> Option<Reply> {
        while self.replies.is_empty()
            && let Ok(job) = self.backlog.try_recv()
        {
            job.run();
        }
        self.replies.recv().ok()
    }
}

impl Executor for Workers {
    fn is_full(&self) -> bool {
        self.held == self.slots.len()
    }

    fn submit(&mut self, task: Box<dyn Task>) {
        let job = Job { slot: (self.oldest + self.held) % self.slots.len(), task, reply: self.reply.clone() };
        self.held += 1;
        // A sibling may have filled the backlog.
        self.jobs.try_send(job).unwrap_or_else(|refused| refused.into_inner().run());
    }

    fn collect(&mut self, waits: bool) -> Option<Box<dyn Task>> {
        while self.held > 0 && self.slots[self.oldest].is_none() {
            let (slot, outcome) = if waits { self.await_reply() } else { self.replies.try_recv().ok() }?;
            self.slots[slot] = Some(outcome.unwrap_or_else(|panic| resume_unwind(panic)));
        }
        let task = self.slots[self.oldest].take()?;
        (self.oldest, self.held) = ((self.oldest + 1) % self.slots.len(), self.held - 1);
        Some(task)
    }

    fn sibling(&self) -> Box<dyn Executor> {
        Self::boxed(self.jobs.clone(), self.backlog.clone(), self.slots.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tasks::Queue;
    use std::collections::HashSet;
    use std::time::Duration;

    #[derive(Default)]
    struct Nap {
        number: u64,
        thread: Option<thread::ThreadId>,
    }

    impl Task for Nap {
        fn run(&mut self) {
            assert!(self.number < 1000, "on purpose");
            thread::sleep(Duration::from_micros(self.number * 7 % 5 * 200));
            self.thread = Some(thread::current().id());
        }
    }

    fn run(threads: usize, numbers: impl Iterator<Item = u64>) -> Vec<(u64, Option<thread::ThreadId>)> {
        let (mut queue, mut done) = (Queue::default(), Vec::new());
        queue.set_executor(start("test", threads).unwrap());
        for number in numbers {
            let mut nap = queue.spare_or(Nap::default);
            nap.number = number;
            queue.push(nap);
            // Now and then more is pushed than the executor holds.
            while let Some(nap) = (number % 40 < 20).then(|| queue.pop_ready()).flatten() {
                done.push((nap.number, nap.thread));
            }
        }
        while let Some(nap) = queue.pop() {
            done.push((nap.number, nap.thread));
        }
        done
    }

    #[test]
    fn tasks_come_back_in_order_from_any_number_of_threads() {
        for threads in [0, 1, 3] {
            let (numbers, ids): (Vec<_>, HashSet<_>) = run(threads, 0..100).into_iter().unzip();
            assert!(numbers.into_iter().eq(0..100));
            assert!(!ids.contains(&None) && (ids.len() > 1) == (threads > 0), "{ids:?}");
        }
    }

    #[test]
    #[should_panic = "on purpose"]
    fn a_panic_in_a_task_reaches_the_owner() {
        run(2, [1, 1000, 2].into_iter());
    }
}

//! Work that other threads may do, for the modules that know no threads.
//!
//! Such a module cuts its work into tasks, and takes them back from a [`Queue`] in the order in which
//! it gave them. Whoever owns it may lend it an [`Executor`], which changes nothing but the time taken.

use std::any::Any;
use std::collections::VecDeque;

/// A piece of work that owns its input, its output and its working memory.
pub(crate) trait Task: Any + Send + Sync {
    fn run(&mut self);
}

/// Runs tasks in any order, and returns them in the order in which they were submitted.
pub(crate) trait Executor: Send + Sync {
    /// Whether it holds enough tasks to keep its threads busy.
    fn is_full(&self) -> bool;
    /// Takes a task. It must not be full.
    fn submit(&mut self, task: Box<dyn Task>);
    /// The oldest task, if it has run or if `waits`.
    fn collect(&mut self, waits: bool) -> Option<Box<dyn Task>>;
    /// Another executor on the same threads, with an order of its own.
    fn sibling(&self) -> Box<dyn Executor>;
}

/// Tasks of one kind. They are used again and again, so a running queue allocates nothing.
#[allow(clippy::vec_box, reason = "the tasks travel in their boxes")]
pub(crate) struct Queue<T> {
    /// With none, a task runs as it is pushed.
    executor: Option<Box<dyn Executor>>,
    done: VecDeque<Box<T>>,
    spare: Vec<Box<T>>,
}

impl<T: Task> Queue<T> {
    pub fn set_executor(&mut self, executor: Option<Box<dyn Executor>>) {
        while let Some(task) = self.collect(true) {
            self.done.push_back(task);
        }
        self.executor = executor;
    }

    pub fn has_executor(&self) -> bool {
        self.executor.is_some()
    }

    /// Whether another task would only wait for its turn.
    pub fn is_full(&self) -> bool {
        self.executor.as_ref().is_none_or(|executor| executor.is_full())
    }

    /// A task that has been used before, or else a new one.
    pub fn spare_or(&mut self, new: impl FnOnce() -> T) -> Box<T> {
        self.spare.pop().unwrap_or_else(|| Box::new(new()))
    }

    pub fn push(&mut self, mut task: Box<T>) {
        if self.is_full() {
            let oldest = self.collect(true);
            self.done.extend(oldest);
        }
        match &mut self.executor {
            Some(executor) => executor.submit(task),
            None => {
                task.run();
                self.done.push_back(task);
            }
        }
    }

    /// The oldest task, once it has run.
    pub fn pop(&mut self) -> Option<&mut T> {
        self.take(true)
    }

    /// The same, but it waits only if the queue is full.
    pub fn pop_ready(&mut self) -> Option<&mut T> {
        self.take(self.is_full())
    }

    fn take(&mut self, waits: bool) -> Option<&mut T> {
        let task = self.done.pop_front().or_else(|| self.collect(waits))?;
        self.spare.push(task);
        self.spare.last_mut().map(Box::as_mut)
    }

    fn collect(&mut self, waits: bool) -> Option<Box<T>> {
        let task: Box<dyn Any> = self.executor.as_mut()?.collect(waits)?;
        Some(task.downcast().expect("an executor returns the tasks that it was given"))
    }
}

impl<T> Default for Queue<T> {
    fn default() -> Self {
        Self { executor: None, done: VecDeque::new(), spare: Vec::new() }
    }
}

/// A copy has no executor, and none of the tasks that one holds.
impl<T: Clone> Clone for Queue<T> {
    fn clone(&self) -> Self {
        Self { done: self.done.clone(), ..Self::default() }
    }
}

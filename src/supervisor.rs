//! Starts the threads of a run, and tells them when and why it ends.

use crate::{Error, Result};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};
use std::thread::{self, JoinHandle};

#[derive(Debug, Default)]
pub(crate) struct Supervisor {
    /// Set when a receiving radio has no more samples to give, as at the end of a recording.
    pub has_run_out: AtomicBool,
    /// Set when whoever read the payload has gone.
    pub is_output_closed: AtomicBool,
    is_stopping: AtomicBool,
    is_deaf: AtomicBool,
    has_given_up: AtomicBool,
    error: OnceLock<Error>,
}

impl Supervisor {
    /// Starts a thread whose error, or panic, ends the run.
    pub fn spawn(
        self: &Arc<Self>,
        name: &str,
        work: impl FnOnce(&Self) -> Result<()> + Send + 'static,
    ) -> Result<JoinHandle<()>> {
        let (supervisor, span) = (Arc::clone(self), tracing::debug_span!("thread", name));
        let broke = Error::Failed(format!("the {name} thread broke down"));
        let guarded = move || {
            let _entered = span.enter();
            let outcome = catch_unwind(AssertUnwindSafe(|| work(&supervisor)));
            tracing::debug!("done");
            outcome.unwrap_or(Err(broke)).unwrap_or_else(|error| supervisor.fail(error));
        };
        let spawned = thread::Builder::new().name(name.into()).spawn(guarded);
        spawned.map_err(|cause| Error::Failed(format!("cannot start the {name} thread: {cause}")))
    }

    /// Ends the run once what is on the air has been received.
    pub fn stop(&self) {
        self.is_stopping.store(true, Relaxed);
    }

    pub fn is_stopping(&self) -> bool {
        self.is_stopping.load(Relaxed)
    }

    /// Stops the receiving radios.
    pub fn stop_listening(&self) {
        self.stop();
        self.is_deaf.store(true, Relaxed);
    }

    pub fn is_deaf(&self) -> bool {
        self.is_deaf.load(Relaxed)
    }

    /// Ends the run at once. The first error is the one reported.
    pub fn fail(&self, error: Error) {
        self.note_failure(error);
        self.stop_listening();
    }

    /// Marks the run as failed, but lets it wind down.
    pub fn note_failure(&self, error: Error) {
        let _ = self.error.set(error);
    }

    /// The same for a link that carries nothing, where the advice of the summary says more.
    pub fn give_up(&self, reason: std::fmt::Arguments) {
        if self.error.set(Error::Failed(format!("gave up: {reason}"))).is_ok() {
            self.has_given_up.store(true, Relaxed);
        }
    }

    pub fn has_given_up(&self) -> bool {
        self.has_given_up.load(Relaxed)
    }

    pub fn error(&self) -> Option<&Error> {
        self.error.get()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thread_that_panics_ends_the_run_and_is_named() {
        let supervisor = Arc::<Supervisor>::default();
        supervisor.spawn("modulator", |_| panic!("on purpose")).unwrap().join().unwrap();
        assert!(supervisor.is_deaf());
        assert_eq!(supervisor.error(), Some(&Error::Failed("the modulator thread broke down".into())));
    }
}

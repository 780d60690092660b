//! What the threads of a run have in common: its counters, and the flags that end it.

use crate::dsp::MAX_USERS;
use crate::link::{BaseCounts, TerminalCounts};
use crate::radio::Event;
use crate::{Error, Result, phy};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU32, AtomicU64};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::thread::{self, JoinHandle, Thread};
use std::time::Duration;

/// A copy of one thread's counters for others to read. The owner never waits for a reader.
#[derive(Debug, Default)]
pub(super) struct Published<T>(Mutex<T>);

impl<T: Copy> Published<T> {
    pub fn offer(&self, value: &T) {
        if let Ok(mut copy) = self.0.try_lock() {
            *copy = *value;
        }
    }

    /// For the last value, which must not be skipped.
    pub fn set(&self, value: &T) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = *value;
    }

    pub fn get(&self) -> T {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct TxState {
    pub counts: BaseCounts,
    pub air_samples: i64,
    /// For each user, as it has acknowledged.
    pub delivered_bytes: [u64; MAX_USERS],
    /// The air time at which each user's latest feedback came.
    pub answered_at: [i64; MAX_USERS],
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct RxState {
    pub phy: phy::Counts,
    pub counts: TerminalCounts,
    pub air_samples: i64,
    /// The air time less its gaps.
    pub searched_samples: u64,
    pub delivered_bytes: u64,
    /// Of the samples spot-checked: how many, their energy, and how many were at full scale.
    pub checked: u64,
    pub energy: f64,
    pub clipped: u64,
}

/// How full a ring is, from 0 to 1.
#[derive(Debug, Default)]
pub(super) struct Level(AtomicU32);

impl Level {
    pub fn set(&self, fill: f32) {
        self.0.store(fill.to_bits(), Relaxed);
    }

    pub fn get(&self) -> f32 {
        f32::from_bits(self.0.load(Relaxed))
    }
}

#[derive(Debug, Default)]
pub(super) struct Shared {
    pub tx: Published<TxState>,
    pub rx: [Published<RxState>; MAX_USERS],
    pub tx_level: Level,
    pub rx_level: Level,
    /// Set when a radio has restarted, which leaves the reports worthless.
    pub has_retuned: AtomicBool,
    /// Set when a receiving radio has no more samples to give, as at the end of a recording.
    pub has_run_out: AtomicBool,
    /// Set when whoever read the payload has gone.
    pub is_output_closed: AtomicBool,
    is_stopping: AtomicBool,
    is_deaf: AtomicBool,
    has_given_up: AtomicBool,
    error: OnceLock<Error>,
    events: [AtomicU64; 5],
    /// How far each receiver has got, and the time that the control thread waits for.
    heard_until: [AtomicI64; MAX_USERS],
    awaited: AtomicI64,
    waiter: OnceLock<Thread>,
}

impl Shared {
    /// Starts a thread whose error, or panic, ends the run.
    pub fn spawn(
        self: &Arc<Self>,
        name: &str,
        work: impl FnOnce(&Self) -> Result<()> + Send + 'static,
    ) -> Result<JoinHandle<()>> {
        let (shared, span) = (Arc::clone(self), tracing::debug_span!("thread", name));
        let broke = Error::Failed(format!("the {name} thread broke down"));
        let guarded = move || {
            let _entered = span.enter();
            let outcome = catch_unwind(AssertUnwindSafe(|| work(&shared)));
            tracing::debug!("done");
            outcome.unwrap_or(Err(broke)).unwrap_or_else(|error| shared.fail(error));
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

    /// Counts an event, and explains the first of its kind.
    pub fn count(&self, event: Event) {
        self.has_retuned.fetch_or(event == Event::Stall, Relaxed);
        if self.events[event as usize].fetch_add(1, Relaxed) == 0 {
            tracing::warn!("{}", super::diagnosis::explain(event));
        }
    }

    pub fn events(&self, event: Event) -> u64 {
        self.events[event as usize].load(Relaxed)
    }

    /// Says that a user has sent the feedback of all that it could know before `time`.
    pub fn heard(&self, user: usize, time: i64) {
        let before = self.heard_until[user].swap(time, SeqCst);
        if (before + 1..=time).contains(&self.awaited.load(SeqCst)) {
            self.waiter.get().inspect(|waiter| waiter.unpark());
        }
    }

    /// Sleeps until the first `users` users have all got to `time`, or the run has failed.
    pub fn await_users(&self, users: usize, time: i64) {
        self.waiter.get_or_init(thread::current);
        self.awaited.store(time, SeqCst);
        while self.heard_until[..users].iter().any(|until| until.load(SeqCst) < time) && !self.is_deaf() {
            thread::park_timeout(Duration::from_millis(50));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thread_that_panics_ends_the_run_and_is_named() {
        let shared = Arc::<Shared>::default();
        shared.spawn("modulator", |_| panic!("on purpose")).unwrap().join().unwrap();
        // It would wait for ever if the run went on.
        shared.await_users(1, i64::MAX);
        assert_eq!(shared.error(), Some(&Error::Failed("the modulator thread broke down".into())));
    }
}

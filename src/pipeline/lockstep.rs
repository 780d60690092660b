//! Holds a free-running base station back until its users have caught up, so that a seed fixes
//! the result whatever the threads do.

use crate::dsp::MAX_USERS;
use crate::supervisor::Supervisor;
use std::sync::OnceLock;
use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::SeqCst;
use std::thread::{self, Thread};
use std::time::Duration;

#[derive(Debug, Default)]
pub(super) struct Lockstep {
    /// How far each receiver has got, and the time that the control thread waits for.
    heard_until: [AtomicI64; MAX_USERS],
    awaited: AtomicI64,
    waiter: OnceLock<Thread>,
}

impl Lockstep {
    /// Says that a user has sent the feedback of all that it could know before `time`.
    pub fn heard(&self, user: usize, time: i64) {
        let before = self.heard_until[user].swap(time, SeqCst);
        if (before + 1..=time).contains(&self.awaited.load(SeqCst)) {
            self.waiter.get().inspect(|waiter| waiter.unpark());
        }
    }

    /// Sleeps until the first `users` users have all got to `time`, or the run has failed.
    pub fn await_users(&self, users: usize, time: i64, supervisor: &Supervisor) {
        self.waiter.get_or_init(thread::current);
        self.awaited.store(time, SeqCst);
        while self.heard_until[..users].iter().any(|until| until.load(SeqCst) < time) && !supervisor.is_deaf()
        {
            thread::park_timeout(Duration::from_millis(50));
        }
    }
}

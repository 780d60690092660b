//! Waking a sleeping thread with no lock.

use ringbuf::traits::{Consumer, Producer, Split};
use ringbuf::{HeapCons, HeapProd, HeapRb};
use std::sync::atomic::{Ordering, fence};
use std::thread::{self, Thread};
use std::time::Duration;

/// Wakes the [`Sleeper`] when rung, and when dropped.
pub(super) struct Bell(HeapCons<Thread>);

/// Hands its thread to the [`Bell`] before each sleep, so it may move between threads.
pub(super) struct Sleeper(HeapProd<Thread>);

pub(super) fn pair() -> (Bell, Sleeper) {
    let (producer, consumer) = HeapRb::new(1).split();
    (Bell(consumer), Sleeper(producer))
}

impl Bell {
    /// Call it after making the change that the sleeper waits for.
    pub fn ring(&mut self) {
        // With the fence in `sleep_unless`: either we see the thread, or it sees the change.
        fence(Ordering::SeqCst);
        if let Some(thread) = self.0.try_pop() {
            thread.unpark();
        }
    }
}

impl Drop for Bell {
    fn drop(&mut self) {
        self.ring();
    }
}

impl Sleeper {
    /// Sleeps until the bell rings or `timeout` passes; it may also wake for no reason.
    pub fn sleep_unless(&mut self, ready: impl FnOnce() -> bool, timeout: Duration) {
        // If the slot is full, it still holds this thread from an earlier call.
        let _ = self.0.try_push(thread::current());
        fence(Ordering::SeqCst);
        if !ready() {
            thread::park_timeout(timeout);
        }
    }
}

//! Real-time priority for the threads that a radio waits for.

use std::sync::Once;

/// Under the kernel's interrupt threads, which have 50 and serve USB and the network.
const PRIORITY: u8 = 40;

/// Asks that this thread run ahead of all ordinary ones. The link works without.
pub(super) fn raise() {
    static ADVICE: Once = Once::new();
    if let Err(cause) = request() {
        tracing::debug!("no real-time priority: {cause}");
        ADVICE.call_once(|| {
            tracing::info!(
                "running without real-time priority, so a busy host lengthens the lead; on Linux, grant it with the line \
                 `YOUR_USER - rtprio {PRIORITY}` in /etc/security/limits.conf, and log in again"
            );
        });
    }
}

#[cfg(unix)]
fn request() -> Result<(), thread_priority::Error> {
    use thread_priority::{RealtimeThreadSchedulePolicy, ThreadPriority, ThreadSchedulePolicy};
    let priority = PRIORITY.try_into().map_or(ThreadPriority::Min, ThreadPriority::Crossplatform);
    let policy = ThreadSchedulePolicy::Realtime(RealtimeThreadSchedulePolicy::RoundRobin);
    thread_priority::set_thread_priority_and_policy(thread_priority::thread_native_id(), priority, policy)
}

#[cfg(not(unix))]
fn request() -> Result<(), thread_priority::Error> {
    thread_priority::set_current_thread_priority(thread_priority::ThreadPriority::Max)
}

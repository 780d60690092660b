//! The thread on which a user's precoder works in real time, so that no frame waits for it.

use crate::link::{Background, Task};
use crate::{Error, Result};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// A design that takes this long is worth a warning.
const SLOW_DESIGN: Duration = Duration::from_millis(50);

/// Call it from a thread of ordinary priority, which the new one inherits. Nobody waits for that
/// thread, since a precoder may never return; it ends once the link has dropped this handle.
pub(crate) fn start() -> Result<Background> {
    let (tasks, queue) = crossbeam_channel::unbounded();
    std::thread::Builder::new()
        .name("precoder".into())
        .spawn(move || work(queue.iter()))
        .map_err(|cause| Error::Failed(format!("cannot start the precoder's thread: {cause}")))?;
    Ok(Arc::new(move |name, task| _ = tasks.send((name, task))))
}

fn work(tasks: impl Iterator<Item = (&'static str, Task)>) {
    let mut has_warned = false;
    for (name, task) in tasks {
        let started = Instant::now();
        task();
        if started.elapsed() > SLOW_DESIGN && !std::mem::replace(&mut has_warned, true) {
            tracing::warn!(
                "precoder {name} is slow: a design took {} ms, and frames go out with an older one \
                 meanwhile; report_age_ms includes that",
                started.elapsed().as_millis()
            );
        }
    }
}

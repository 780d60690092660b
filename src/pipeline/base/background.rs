//! The thread on which a user's precoder works in real time, so that no frame waits for it.

use crate::link::{Background, Task};
use crate::{Error, Result};
use std::sync::Arc;

/// Call it from a thread of ordinary priority, which the new one inherits. Nobody waits for that
/// thread, since a precoder may never return; it ends once the link has dropped this handle.
pub(crate) fn start() -> Result<Background> {
    let (tasks, queue) = crossbeam_channel::unbounded::<Task>();
    std::thread::Builder::new()
        .name("precoder".into())
        .spawn(move || queue.iter().for_each(|task| task()))
        .map_err(|cause| Error::Failed(format!("cannot start the precoder's thread: {cause}")))?;
    Ok(Arc::new(move |task| _ = tasks.send(task)))
}

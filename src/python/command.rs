//! A command at work on its own thread. Python's thread only waits, and so can take Ctrl-C.

use crate::cli::hosted::{self, Host, Request};
use crate::experiment::Parts;
use crate::pipeline::Running;
use crate::view::{Change, Steering};
use crate::{Error, Result};
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded, unbounded};
use indicatif::ProgressBar;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use std::io::{Cursor, Read, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;

/// Log lines that Python has not taken yet.
static LOG: Mutex<Vec<u8>> = Mutex::new(Vec::new());

struct Log;

impl Write for Log {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        LOG.lock().unwrap_or_else(PoisonError::into_inner).write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

#[pyfunction]
pub(super) fn take_log() -> String {
    String::from_utf8_lossy(&std::mem::take(&mut *LOG.lock().unwrap_or_else(PoisonError::into_inner))).into()
}

/// The bytes that a Python function gives piece by piece, until it gives none.
struct Pieces {
    next: Py<PyAny>,
    piece: Option<Cursor<PyBackedBytes>>,
}

impl Read for Pieces {
    fn read(&mut self, room: &mut [u8]) -> std::io::Result<usize> {
        if let Some(count @ 1..) = self.piece.as_mut().map(|piece| piece.read(room)).transpose()? {
            return Ok(count);
        }
        let next = |py: Python| -> PyResult<PyBackedBytes> { Ok(self.next.call0(py)?.extract(py)?) };
        let piece = Python::try_attach(next).ok_or(std::io::ErrorKind::UnexpectedEof)??;
        self.piece.insert(Cursor::new(piece)).read(room)
    }
}

#[pyclass(frozen)]
pub(super) struct Command {
    stop: Arc<AtomicBool>,
    bar: ProgressBar,
    requests: Sender<Request>,
    results: Receiver<Vec<u8>>,
    parts: Arc<Parts>,
    outcome: Arc<OnceLock<Result<()>>>,
    /// Nothing is sent on it: it closes when the thread ends.
    alive: Receiver<()>,
}

#[pymethods]
impl Command {
    #[new]
    #[pyo3(signature = (words, samples=None, only=None, given=None))]
    fn new(
        words: Vec<String>,
        samples: Option<Py<PyAny>>,
        only: Option<usize>,
        given: Option<Vec<String>>,
    ) -> PyResult<Self> {
        // Only the first command installs it.
        let _ = tracing_subscriber::fmt().with_writer(|| Log).with_target(false).without_time().try_init();
        let ((requests, queue), (printer, results), (living, alive)) = (unbounded(), unbounded(), bounded(0));
        let parts = Arc::new(Parts { only, given, ..Parts::default() });
        let (stop, bar, outcome) = (Arc::default(), ProgressBar::hidden(), Arc::default());
        let command = Self { stop, bar, requests, results, parts, outcome, alive };
        let samples = samples.map(|next| Box::new(Pieces { next, piece: None }) as Box<dyn Read + Send>);
        let host = Host {
            stop: command.stop.clone(),
            bar: command.bar.clone(),
            requests: queue,
            samples: samples.into(),
        };
        let (parts, outcome) = (command.parts.clone(), command.outcome.clone());
        // As much stack as a program's main thread has.
        std::thread::Builder::new().name("command".into()).stack_size(8 << 20).spawn(move || {
            let _ = outcome.set(hosted::run(&words, host, parts, printer));
            drop::<Sender<()>>(living);
        })?;
        Ok(command)
    }

    /// Whether it has ended, by the end of this time.
    fn wait(&self, py: Python, seconds: f64) -> bool {
        let patience = Duration::try_from_secs_f64(seconds).unwrap_or_default();
        py.detach(|| self.alive.recv_timeout(patience)) == Err(RecvTimeoutError::Disconnected)
    }

    fn stop(&self) {
        self.stop.store(true, Ordering::Relaxed);
    }

    /// The share that is done, if that is known, and a line about it.
    fn progress(&self) -> (Option<f64>, String) {
        (
            self.bar.length().map(|length| self.bar.position() as f64 / length.max(1) as f64),
            self.bar.message(),
        )
    }

    /// What has been printed since the last call.
    fn take_results(&self) -> Vec<u8> {
        self.results.try_iter().collect::<Vec<_>>().concat()
    }

    /// Raises the error of a command that has ended, if it has one.
    fn check(&self) -> Result<()> {
        self.outcome.get().cloned().unwrap_or_else(|| Err(Error::Failed("the command broke down".into())))
    }

    /// How many parts the experiment has, and the outcome of the only one that was asked for.
    fn parts(&self) -> (usize, Option<String>) {
        (self.parts.count.load(Ordering::Relaxed), self.parts.outcome.get().cloned())
    }

    /// The summary of a link so far, as JSON; `None` once it has ended.
    fn summary(&self, py: Python) -> Option<String> {
        self.ask(py, |running| serde_json::json!(running.summary()).to_string())
    }

    /// Makes a change that the live page could make, given as JSON.
    fn steer(&self, py: Python, change: &str) -> Result<()> {
        let change: Change =
            serde_json::from_str(change).map_err(|cause| Error::Invalid(cause.to_string()))?;
        self.ask(py, |running| Steering::new(running.plan()).apply(change, running))
            .unwrap_or_else(|| Err(Error::Failed("the run has ended".into())))
    }
}

impl Command {
    fn ask<T: Send + 'static>(
        &self,
        py: Python,
        question: impl FnOnce(&Running) -> T + Send + 'static,
    ) -> Option<T> {
        let (reply, answer) = bounded(1);
        self.requests.send(Box::new(move |running| _ = reply.send(question(running)))).ok()?;
        py.detach(|| {
            crossbeam_channel::select! {
                recv(answer) -> answer => answer.ok(),
                recv(self.alive) -> _ => None,
            }
        })
    }
}

impl Drop for Command {
    fn drop(&mut self) {
        self.stop();
    }
}

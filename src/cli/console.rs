//! Results go to standard output; logs and progress go to standard error.

use super::hosted::Host;
use super::typed::Typed;
use crate::capture::{Claims, Receipt};
use crate::experiment::Parts;
use crate::flowgraph::{Flowgraph, Purpose};
use crate::pipeline::Plan;
use crate::{Error, Result};
use indicatif::{ProgressBar, ProgressStyle};
use std::io::{BufWriter, ErrorKind, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

/// Where a command prints, and how it learns that it should stop.
pub(super) struct Console {
    /// Whether results are JSON Lines.
    pub is_json: bool,
    /// Set by Ctrl-C, by a request to terminate, and when nobody is left to work for.
    pub stop: Arc<AtomicBool>,
    is_quiet: bool,
    has_reader: bool,
    /// Whether there is more to write than the results.
    pub has_files: bool,
    pub typed: Typed,
    /// The program that runs the command, if it is not the terminal.
    pub host: Option<Host>,
    pub parts: Arc<Parts>,
    results: Box<dyn Write>,
    receipts: Vec<Receipt>,
}

impl Console {
    pub fn new(is_json: bool, is_quiet: bool, typed: Typed) -> Self {
        let stop = Arc::new(AtomicBool::new(false));
        let on_signal = Arc::clone(&stop);
        let handler = ctrlc::set_handler(move || {
            // A second Ctrl-C does not wait.
            if on_signal.swap(true, Ordering::Relaxed) {
                std::process::exit(130);
            }
            std::thread::spawn(|| {
                std::thread::sleep(Duration::from_secs(3));
                tracing::warn!("still stopping, perhaps held up by a pipe; a second Ctrl-C exits at once");
            });
        });
        if let Err(cause) = handler {
            tracing::warn!("Ctrl-C will not stop the run cleanly: {cause}");
        }
        Self { is_json, is_quiet, ..Self::with(stop, Box::new(std::io::stdout()), typed) }
    }

    pub fn hosted(host: Host, parts: Arc<Parts>, results: Box<dyn Write>, typed: Typed) -> Self {
        let stop = Arc::clone(&host.stop);
        Self { host: Some(host), parts, ..Self::with(stop, results, typed) }
    }

    fn with(stop: Arc<AtomicBool>, results: Box<dyn Write>, typed: Typed) -> Self {
        Self {
            is_json: true,
            stop,
            is_quiet: false,
            host: None,
            parts: Arc::default(),
            has_reader: true,
            has_files: false,
            typed,
            receipts: Vec::new(),
            results: Box::new(BufWriter::new(results)),
        }
    }

    /// Checks the files of a command, and notes its outputs so that they can be named at the end.
    pub fn claim(&mut self, claims: &Claims) -> Result<()> {
        claims.check().map(|()| self.receipts.push(claims.receipt()))
    }

    pub fn name_written_files(&self) {
        let files: Vec<_> =
            self.receipts.iter().flat_map(Receipt::written).map(Path::to_string_lossy).collect();
        if !files.is_empty() {
            tracing::info!("wrote {}", files.join(", "));
        }
    }

    /// Warns of each setting of `flowgraph` that has no effect on any of `runs`.
    pub fn warn_of_idle(&self, flowgraph: &Flowgraph, purpose: Purpose, runs: &[Plan]) {
        for (key, reason) in flowgraph.idle_settings(purpose, runs, &self.typed.keys()) {
            tracing::warn!("{}", self.typed.blame(&format!("{key} has no effect: {reason}")));
        }
    }

    /// Moves the results to standard error if a payload takes standard output.
    pub fn make_way_for(&mut self, output: Option<&Path>) {
        if self.host.is_none()
            && output.is_some_and(|name| ["-", "/dev/stdout", "/dev/fd/1"].map(Path::new).contains(&name))
        {
            self.results = Box::new(std::io::stderr());
        }
    }

    pub fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    /// Whether the stop came from a signal, and not from a reader that has gone.
    pub fn is_interrupted(&self) -> bool {
        self.is_stopped() && (self.has_reader || self.has_files)
    }

    /// Prints a result: a JSON line with `--json`, else what `for_people` gives.
    pub fn result(
        &mut self,
        value: &impl serde::Serialize,
        for_people: impl FnOnce() -> String,
    ) -> Result<()> {
        let outcome = match self.is_json {
            true => serde_json::to_writer(&mut self.results, value).map_err(Into::into),
            false => self.results.write_all(for_people().as_bytes()),
        };
        let outcome = outcome.and_then(|()| self.results.write_all(b"\n"));
        self.settle(outcome)
    }

    /// Prints a line that only people need, such as a heading.
    pub fn text(&mut self, line: impl std::fmt::Display) -> Result<()> {
        let outcome = if self.is_json { Ok(()) } else { writeln!(self.results, "{line}") };
        self.settle(outcome)
    }

    pub fn flush(&mut self) -> Result<()> {
        let outcome = self.results.flush();
        self.settle(outcome)
    }

    /// A closed pipe ends the run quietly, unless there are files to complete.
    fn settle(&mut self, outcome: std::io::Result<()>) -> Result<()> {
        match outcome {
            Err(cause) if cause.kind() == ErrorKind::BrokenPipe => {
                self.has_reader = false;
                self.stop.fetch_or(!self.has_files, Ordering::Relaxed);
            }
            other => other.map_err(|cause| Error::Failed(format!("cannot write the results: {cause}")))?,
        }
        Ok(())
    }

    /// A bar of `length` steps, or a spinner. It shows only on a terminal.
    pub fn progress(&self, length: Option<u64>) -> ProgressBar {
        if let Some(host) = &self.host {
            return host.progress(length);
        }
        let (bar, template) = match length {
            _ if self.is_quiet => return ProgressBar::hidden(),
            Some(length) => (ProgressBar::new(length), "{bar:24} {percent:>3}% {wide_msg}"),
            None => (ProgressBar::new_spinner(), "{spinner} {wide_msg}"),
        };
        bar.with_style(
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()),
        )
    }
}

//! Commands run inside another program, which takes their results and may watch and stop them.

use super::link_flags::LinkArgs;
use super::typed::Typed;
use super::{Cli, Command, Console};
use crate::capture::{ReadOptions, Reader};
use crate::error::require;
use crate::experiment::Parts;
use crate::pipeline::{Plan, Running};
use crate::{Error, Result};
use clap::{CommandFactory, FromArgMatches, Parser};
use crossbeam_channel::{Receiver, Sender};
use indicatif::ProgressBar;
use std::cell::Cell;
use std::io::{Read, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// Something to do with a running link.
pub(crate) type Request = Box<dyn FnOnce(&Running) + Send>;

/// What the other program gives a command in the place of a terminal.
pub(crate) struct Host {
    pub stop: Arc<AtomicBool>,
    /// Never drawn, only read.
    pub bar: ProgressBar,
    pub requests: Receiver<Request>,
    /// Samples in the place of the file that `decode` names.
    pub samples: Cell<Option<Box<dyn Read + Send>>>,
}

impl Host {
    pub(super) fn progress(&self, length: Option<u64>) -> ProgressBar {
        length.inspect(|&length| self.bar.set_length(length));
        self.bar.clone()
    }

    pub(super) fn attend(&self, running: &Running) {
        self.requests.try_iter().for_each(|request| request(running));
    }

    pub(super) fn open_samples(&self, options: &ReadOptions) -> Option<Result<Reader>> {
        self.samples.take().map(|samples| Reader::from_reader(samples, options))
    }
}

struct Results(Sender<Vec<u8>>);

impl Write for Results {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.send(bytes.into()).map(|()| bytes.len()).map_err(|_| std::io::ErrorKind::BrokenPipe.into())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// Runs a command line, less the program's name, and sends its JSON Lines to `results`.
pub(crate) fn run(words: &[String], host: Host, parts: Arc<Parts>, results: Sender<Vec<u8>>) -> Result<()> {
    let mut program = Cli::command().no_binary_name(true);
    let matches = program.try_get_matches_from_mut(words).map_err(refusal)?;
    let cli = Cli::from_arg_matches(&matches).map_err(refusal)?;
    require!(cli.simd.is_none(), "--simd holds for a whole process, so only the command takes it");
    let typed = Typed::new(&program, &matches);
    let run = || {
        let mut console = Console::hosted(host, parts, Box::new(Results(results)), typed);
        let outcome = super::run(&cli.command, &mut console);
        outcome.and(console.flush()).map_err(|error| match error {
            Error::Invalid(cause) => Error::Invalid(console.typed.blame(&cause)),
            error => error,
        })
    };
    // A sweep has its own threads, since the global pool can be sized only once.
    let Command::Ber(args) = &cli.command else { return run() };
    args.pool().build().map_err(super::ber::no_threads)?.install(run)
}

/// The link that some flags of `loopback` describe.
pub(crate) fn plan(words: &[String]) -> Result<Plan> {
    #[derive(Parser)]
    #[command(no_binary_name = true, args_override_self = true)]
    struct Flags {
        #[command(flatten)]
        link: LinkArgs,
    }
    Flags::try_parse_from(words).map_err(refusal)?.link.load(Vec::new())?.plan()
}

/// The cause and any tip, without the usage.
fn refusal(error: clap::Error) -> Error {
    let text = error.to_string();
    let lines = text.lines().map(str::trim).take_while(|line| !line.starts_with("Usage:"));
    let told = |line: &&str| !line.is_empty() && !line.starts_with("For more") && !line.contains("use '-- ");
    Error::Invalid(lines.filter(told).collect::<Vec<_>>().join("; ").replacen("error: ", "", 1))
}

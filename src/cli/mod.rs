//! The command line. Each command has a file that parses, calls the library and prints.

mod bench;
mod ber;
mod check;
mod compare;
mod console;
mod curves;
mod decode;
mod device_flags;
mod devices;
mod examples;
mod exports;
mod figures;
mod flags;
mod flowgraphs;
#[cfg_attr(not(feature = "python"), allow(dead_code))]
pub(crate) mod hosted;
mod input;
mod link;
mod link_flags;
mod merge;
mod progress;
mod record;
mod replay;
mod summary;
mod typed;
mod watch;

use crate::pipeline::Role;
use crate::simd::Isa;
use crate::{Error, Result};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use console::Console;
use std::io::Write;
use std::process::ExitCode;
use tracing::level_filters::LevelFilter;
use typed::Typed;

const EXAMPLES: &str = "Examples:
  thp-sdr loopback
  thp-sdr loopback --scheme mu-thp --users 4 --adapt --snr 25
  thp-sdr decode capture.cs16 --sample-rate 20M
  thp-sdr ber --scheme thp --qam 16 --snr 0:30:5

Exit status: 0 done, 1 the run failed, 2 bad usage, settings or input file.";

#[derive(Debug, Parser)]
#[command(name = "thp-sdr", version, about, after_help = EXAMPLES, args_override_self = true)]
#[command(mut_subcommands = examples::add_to)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Prints the results as JSON Lines
    #[arg(long, global = true, help_heading = "Output")]
    json: bool,
    /// Logs more; twice for still more
    #[arg(long, short, global = true, action = clap::ArgAction::Count, help_heading = "Output")]
    verbose: u8,
    /// Shows neither progress nor warnings
    #[arg(long, short, global = true, help_heading = "Output")]
    quiet: bool,
    /// The widest instruction set to use
    #[arg(long, global = true, value_name = "SET", value_parser = instruction_sets(), ignore_case = true)]
    #[arg(hide_short_help = true, help_heading = "Output")]
    simd: Option<Isa>,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Runs both ends in one process, on a simulated radio unless --device names a real one
    #[command(mut_args = replay::hide)]
    Loopback(link::Args),
    /// Runs the transmitter on a radio, with feedback over UDP
    Tx(link::Args),
    /// Runs one user's receiver on a radio, with feedback over UDP
    Rx(link::Args),
    /// Finds and decodes the frames in a recording: ours, and plain 802.11a/g
    Decode(Box<decode::Args>),
    /// Measures bit error rates
    Ber(Box<ber::Args>),
    /// Adds up the shards of an error-rate sweep
    Merge(merge::Args),
    /// Redraws the papers' figures
    Figures(figures::Args),
    /// Records what a radio receives, as SigMF; on the simulated one, it runs the link
    Record(record::Args),
    /// Compares the goodput of schemes over the same channel
    Compare(Box<compare::Args>),
    /// Measures the sample rate that this machine sustains
    Bench(Box<bench::Args>),
    /// Says whether an experiment fits a model of radio and this host, or tests a bench step by step
    Check(Box<check::Args>),
    /// Lists and probes radios
    Devices(devices::Args),
    /// Lists the shipped flowgraphs, or prints one
    Flowgraphs(flowgraphs::Args),
    /// Prints a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

fn instruction_sets() -> impl TypedValueParser<Value = Isa> {
    PossibleValuesParser::new(["portable", "avx2", "avx512"]).map(|name| match name.to_lowercase().as_str() {
        "avx512" => Isa::Avx512,
        "avx2" => Isa::Avx2,
        _ => Isa::Portable,
    })
}

/// Runs the command line.
pub fn main() -> ExitCode {
    exit_status(std::env::args_os().collect()).into()
}

pub(crate) fn exit_status(words: Vec<std::ffi::OsString>) -> u8 {
    let mut program = Cli::command();
    let matches = program.try_get_matches_from_mut(words).unwrap_or_else(|cause| cause.exit());
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|cause| cause.exit());
    let level = match cli.verbose {
        _ if cli.quiet => LevelFilter::ERROR,
        0 => LevelFilter::INFO,
        1 => LevelFilter::DEBUG,
        _ => LevelFilter::TRACE,
    };
    let logger = tracing_subscriber::fmt().with_writer(std::io::stderr).log_internal_errors(false);
    logger.with_max_level(level).with_target(false).without_time().init();
    cli.simd.map(Isa::limit);

    let mut console = Console::new(cli.json, cli.quiet, Typed::new(&program, &matches));
    let outcome = run(&cli.command, &mut console);
    let outcome = outcome.and(console.flush());
    console.name_written_files();
    let Err(error) = outcome else { return 0 };
    // With standard error closed too, the exit status is all that is left to say it.
    let _ = writeln!(std::io::stderr(), "error: {}", console.typed.blame(&error.to_string()));
    if matches!(error, Error::Invalid(_)) { 2 } else { 1 }
}

fn run(command: &Command, console: &mut Console) -> Result<()> {
    match command {
        Command::Loopback(args) => link::run(args, Role::Loopback, console),
        Command::Tx(args) => link::run(args, Role::Tx, console),
        Command::Rx(args) => link::run(args, Role::Rx, console),
        Command::Decode(args) => decode::run(args, console),
        Command::Ber(args) => ber::run(args, console),
        Command::Merge(args) => merge::run(args, console),
        Command::Figures(args) => figures::run(args, console),
        Command::Record(args) => record::run(args, console),
        Command::Compare(args) => compare::run(args, console),
        Command::Bench(args) => bench::run(args, console),
        Command::Check(args) => check::run(args, console),
        Command::Devices(args) => devices::run(args, console),
        Command::Flowgraphs(args) => flowgraphs::run(args, console),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Cli::command(), "thp-sdr", &mut script);
            console.text(String::from_utf8_lossy(&script))
        }
    }
}

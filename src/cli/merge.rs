//! `merge`: adds up the shards of a sweep.

use super::Console;
use super::curves::{self, Files};
use crate::Result;
use crate::capture::Claims;
use crate::experiment::sweep::{merge, read_points};
use std::path::PathBuf;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// What `ber` wrote with --results or printed with --json; - is standard input
    #[arg(required = true, value_name = "FILE")]
    results: Vec<PathBuf>,
    /// Accepts shards that are missing or unfinished
    #[arg(long)]
    partial: bool,
    /// The heading of the plot
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
    #[command(flatten)]
    files: Files,
}

pub(super) fn run(args: &Args, console: &mut Console) -> Result<()> {
    console.claim(&args.files.check(Claims::default().reads(&args.results, "one of the results"), false)?)?;
    console.has_files = args.files.are_wanted();
    let lines = args.results.iter().map(|path| read_points(path)).collect::<Result<Vec<_>>>()?;
    let points = merge(&lines.concat(), args.partial)?;
    for (index, point) in points.iter().enumerate() {
        curves::print(point, points[..index].last(), console)?;
    }
    args.files.write(args.title.as_deref(), &points)
}

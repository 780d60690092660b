//! `figures`: redraws the papers' figures.

use super::curves::Files;
use super::{Console, ber};
use crate::capture::Claims;
use crate::error::require;
use crate::experiment::sweep::Shard;
use crate::flowgraph::{Flowgraph, SHIPPED};
use crate::{Error, Result};
use std::path::PathBuf;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The figures to draw, such as a3 or e4 [default: all]
    names: Vec<String>,
    /// The folder that gets an SVG and a CSV file for each
    #[arg(long, value_name = "FOLDER", default_value = "figures")]
    output: PathBuf,
    /// Overwrites files that exist
    #[arg(long)]
    force: bool,
}

pub(super) fn run(args: &Args, console: &mut Console) -> Result<()> {
    let mut figures: Vec<_> =
        SHIPPED.iter().filter_map(|&(name, text)| Some((name.strip_prefix("figures/")?, text))).collect();
    let known: Vec<_> = figures.iter().map(|(name, _)| *name).collect();
    let wanted: Vec<_> = args.names.iter().map(|name| name.to_lowercase().replace("figures/", "")).collect();
    for name in &wanted {
        require!(
            known.contains(&name.as_str()),
            "there is no figure `{name}`; use one of {}",
            known.join(", ")
        );
    }
    figures.retain(|(name, _)| wanted.is_empty() || wanted.iter().any(|wanted| wanted == name));
    require!(
        !args.output.is_file(),
        "{}: --output needs a folder, but this is a file",
        args.output.display()
    );
    console.has_files = true;
    std::fs::create_dir_all(&args.output).map_err(|cause| Error::bad_file(&args.output, cause))?;
    let files_of = |name: &str| {
        let [csv, plot] = ["csv", "svg"].map(|ending| Some(args.output.join(format!("{name}.{ending}"))));
        Files { csv, plot, force: args.force }
    };
    figures
        .iter()
        .try_for_each(|(name, _)| console.claim(&files_of(name).check(Claims::default(), false)?))?;
    for (name, text) in figures {
        let flowgraph = Flowgraph::parse(text)?;
        let title = flowgraph.sweep.title.as_deref();
        console.text(format_args!("# {}\n", title.unwrap_or(name)))?;
        let points = ber::measure(&flowgraph.experiments()?, Shard::WHOLE, None, console)?;
        if console.is_stopped() {
            return Err(Error::Failed(format!("interrupted in figure {name}, which was not written")));
        }
        files_of(name).write(title, &points)?;
        console.text("")?;
    }
    Ok(())
}

//! `check`: says whether an experiment can run, on a model of radio or on the bench itself.

use super::Console;
use super::link_flags::LinkArgs;
use crate::error::require;
use crate::experiment::check;
use crate::pipeline::Role;
use crate::{Error, Result};
use serde_json::json;
use std::path::PathBuf;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// Writes versions, settings, findings and a short recording as one zip file, for a bug report
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    /// Replaces that file if it exists
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    link: LinkArgs,
}

pub(super) fn run(args: &Args, console: &mut Console) -> Result<()> {
    let mut plan = args.link.load(Vec::new())?.plan()?;
    // A flowgraph's payload and recording are the experiment's, and a check leaves them alone.
    (plan.run.output, plan.record.path) = (None, None);
    args.link.claims(&plan, Role::Loopback)?.writes(&args.save, args.force).check()?;
    console.has_files = args.save.is_some();

    let report = check::run(&plan, |finding| {
        console.result(finding, || finding.to_string()).and(console.flush())?;
        if console.is_interrupted() { Err(Error::Failed("the check was interrupted".into())) } else { Ok(()) }
    })?;
    if let Some(path) = &args.save {
        report.save(&plan, path)?;
        tracing::info!("wrote {}", path.display());
    }
    let failed: Vec<_> = report.failures().map(|finding| finding.step).collect();
    if console.is_json {
        console.result(&json!({"passed": failed.is_empty(), "flags": report.flags}), String::new)?;
    } else if let Some(flags) = &report.flags {
        console.text(format!("\nRun with:\n  {flags}"))?;
    }
    console.flush()?;
    require!(failed.is_empty(), "the check failed at: {}", failed.join(", "));
    Ok(())
}

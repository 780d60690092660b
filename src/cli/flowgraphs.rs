//! `flowgraphs`: lists the shipped flowgraphs, or prints one to start from.

use super::Console;
use crate::flowgraph::SHIPPED;
use crate::{Error, Result};
use serde_json::json;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The flowgraph to print
    name: Option<String>,
}

pub(super) fn run(args: &Args, console: &mut Console) -> Result<()> {
    let Some(wanted) = &args.name else {
        return SHIPPED.iter().try_for_each(|(name, text)| {
            let about = text.lines().next().unwrap_or_default().trim_start_matches("# ");
            console.result(&json!({"name": name, "about": about}), || format!("{name:<20} {about}"))
        });
    };
    let found = SHIPPED.iter().find(|(name, _)| name.eq_ignore_ascii_case(wanted));
    let (name, text) =
        found.ok_or_else(|| Error::Invalid(format!("no shipped flowgraph is named {wanted}")))?;
    console.result(&json!({"name": name, "toml": text}), || text.trim_end().into())
}

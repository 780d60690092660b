//! `devices`: lists and probes radios.

use super::Console;
use crate::Result;
use crate::radio::device;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// Only the radios that match these SoapySDR arguments
    #[arg(long, value_name = "ARGS", default_value = "", hide_default_value = true)]
    device: String,
    /// Opens each radio and asks what it can do; nothing is transmitted
    #[arg(long)]
    probe: bool,
}

pub(super) fn run(args: &Args, console: &mut Console) -> Result<()> {
    if args.probe {
        print(&device::probe(&args.device)?, console)
    } else {
        print(&device::list(&args.device)?, console)
    }
}

fn print(radios: &[impl serde::Serialize + std::fmt::Display], console: &mut Console) -> Result<()> {
    if radios.is_empty() {
        console.text(format!("No radio found. {}", device::NO_RADIO_ADVICE))?;
    }
    radios.iter().try_for_each(|radio| console.result(radio, || radio.to_string()))
}

//! The whole link on the simulated radio, through the command line.

mod adaptation;
mod delivery;
mod impairments;
mod ldpc;
mod measuring;
mod tutorial;
mod uplink;
mod usage;
mod workers;

use assert_cmd::Command;
use serde_json::Value;

fn command(args: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_thp-sdr"));
    command.args(args.split_whitespace());
    command
}

fn last_line(stdout: &[u8]) -> Value {
    serde_json::from_str(std::str::from_utf8(stdout).unwrap().lines().last().unwrap()).unwrap()
}

/// The summary of a `loopback` that must succeed.
fn loopback(args: &str) -> Value {
    last_line(&command(&format!("loopback --json {args}")).assert().success().get_output().stdout)
}

fn number(summary: &Value, key: &str) -> f64 {
    summary[key].as_f64().unwrap_or_else(|| panic!("no {key} in {summary}"))
}

fn share_ok(summary: &Value) -> f64 {
    number(summary, "frames_ok") / number(summary, "frames_sent")
}

//! `thp-sdr decode`, as a user runs it.

mod captures;
mod diagnosis;
mod exports;
mod field;
#[path = "../common/outside.rs"]
mod outside;

use assert_cmd::Command;
use assert_cmd::cargo::cargo_bin_cmd;
use serde_json::Value;
use std::ffi::OsStr;

fn decode(file: impl AsRef<OsStr>, flags: &str) -> Command {
    let mut command = cargo_bin_cmd!("thp-sdr");
    command.arg("decode").arg(file).args(flags.split_whitespace());
    command
}

/// The results of a run that must succeed.
fn json_lines(command: &mut Command) -> Vec<Value> {
    let output = command.arg("--json").assert().success().get_output().stdout.clone();
    String::from_utf8(output).unwrap().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// The message of a run that must be refused.
fn refusal(command: &mut Command) -> String {
    String::from_utf8(command.assert().code(2).stdout("").get_output().stderr.clone()).unwrap()
}

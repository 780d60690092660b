//! Recording a link, and getting it back: by `decode`, by `rx --play`, and as a measured channel.
#![cfg(unix)]

#[path = "../common/outside.rs"]
mod outside;
mod partial;
#[path = "../common/process.rs"]
#[expect(dead_code, reason = "no datagrams are sent here")]
mod process;
#[cfg(feature = "soapy")]
mod radio;
mod replay;
mod safety;

use process::{BINARY, Ended, Folder, Process};
use serde_json::Value;

fn run(folder: &Folder, words: &str) -> Ended {
    Process::start(&mut folder.command(BINARY, &format!("{words} --json"))).wait()
}

/// The frames that `decode` prints.
#[track_caller]
fn decode(folder: &Folder, words: &str) -> Vec<Value> {
    let ended = run(folder, &format!("decode {words} --quiet"));
    ended.assert(0, "").log.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn metadata(folder: &Folder, name: &str) -> Value {
    serde_json::from_slice(&std::fs::read(folder.path(&format!("{name}.sigmf-meta"))).unwrap()).unwrap()
}

fn passed(frames: &[Value]) -> usize {
    frames.iter().filter(|frame| frame["crc_ok"] == true).count()
}

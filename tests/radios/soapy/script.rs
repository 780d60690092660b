//! `scripts/two-radios`.

use super::{SHORT_BYTES, at_once, script};
use crate::process::{BINARY, Ended, Folder, Process};
use std::fs;

fn two_radios(folder: &Folder, words: &str) -> Ended {
    let scratch = tempfile::tempdir().unwrap();
    let mut command = folder.command(script("two-radios"), words);
    let ended = Process::start(command.env("THP_SDR", BINARY).env("TMPDIR", scratch.path())).wait();
    assert_eq!(fs::read_dir(&scratch).unwrap().count(), 0, "it left files behind");
    ended
}

#[test]
fn it_copies_a_file_in_both_modes() {
    at_once([("", "B210"), ("lime", "LimeSDR-USB")], |(mode, radio)| {
        let folder = Folder::with_input(2 * SHORT_BYTES);
        two_radios(&folder, &format!("in out {mode}")).assert(0, "thp, 2x2").assert(0, radio);
        folder.assert_copied_to("out");
    });
}

#[test]
fn it_refuses_bad_arguments_and_passes_failures_on() {
    let folder = Folder::with_input(SHORT_BYTES);
    two_radios(&folder, "in").assert(2, "usage");
    two_radios(&folder, "missing out").assert(2, "not a readable file");
    two_radios(&folder, "in ./in").assert(2, "would overwrite");
    folder.assert_copied_to("in");
    if cfg!(target_os = "linux") {
        two_radios(&folder, "in /dev/full").assert(1, "No space");
    }
}

//! Every flag is still accepted, and those that stand for keys of the flowgraph set them as they did.

use crate::process::BINARY;
use crate::{Release, assert_kept, toml_as_json};

#[test]
fn every_flag_is_accepted() {
    for release in Release::all() {
        // Parsing stops with success at `--help`. A value is parsed only once another flag follows it.
        let is_refused = |usage: &&str| {
            let output = release.0.command(BINARY, usage).args(["--quiet", "--help"]).output();
            !output.unwrap().status.success()
        };
        assert!(is_refused(&"loopback --no-such-flag") && is_refused(&"loopback --adapt 1 2"));
        let usages = release.text("flags.txt");
        let refused: Vec<_> = usages.lines().filter(is_refused).collect();
        assert!(refused.is_empty(), "no longer accepted: {refused:#?}");
    }
}

#[test]
fn flags_set_the_same_keys() {
    for release in Release::all() {
        for (n, frozen) in release.lines("settings.jsonl").iter().enumerate() {
            release.run(&format!("record --record run-{n} {}", frozen["flags"].as_str().unwrap()));
            let metadata = release.lines(&format!("run-{n}.sigmf-meta")).remove(0);
            let now = toml_as_json(metadata["global"]["thp:flowgraph"].as_str().unwrap());
            assert_kept(&frozen["sets"], &now, "flowgraph");
        }
    }
}

//! Nothing is lost to a slip, a kill or someone else's recording.

use crate::process::{BINARY, Folder, Process};
use crate::{decode, metadata, passed, run};
use std::fs;

#[test]
fn no_file_is_overwritten_without_force_and_the_recording_never() {
    let folder = Folder::with_input(100);
    run(&folder, "record --frames 5 --record run").success();
    let data = fs::read(folder.path("run.sigmf-data")).unwrap();
    for words in [
        "record --frames 9 --record run",
        "decode run --csv new.csv --report in",
        "loopback --frames 5 --channel-estimates in",
    ] {
        run(&folder, words).assert(2, "--force");
    }
    for words in [
        "decode run --force --csv run.sigmf-data",
        "decode run.sigmf-meta --output ./run.sigmf-data",
        "rx --play run --output run.sigmf-data",
    ] {
        run(&folder, words).assert(2, "is the recording");
    }
    run(&folder, "rx --play run --record run --force").assert(2, "--record");
    run(&folder, "decode run --symbols new.csv --csv ./new.csv").assert(2, "two outputs");
    folder.assert_copied_to("in");
    assert!(!folder.path("new.csv").exists() && fs::read(folder.path("run.sigmf-data")).unwrap() == data);

    run(&folder, "record --frames 9 --record run --force").success();
    assert_eq!(decode(&folder, "run --csv in --force").len(), 9);
}

#[test]
fn no_output_replaces_a_file_that_the_same_command_reads_or_writes() {
    let folder = Folder::with_input(100);
    run(&folder, "record --frames 5 --record run").success();
    run(&folder, "ber --snr 0 --frames 1 --results points").assert(0, "");
    fs::write(folder.path("mine.toml"), "run.frames = 1").unwrap();
    fs::hard_link(folder.path("run.sigmf-data"), folder.path("twin")).unwrap();
    let mut elsewhere = metadata(&folder, "run");
    elsewhere["global"]["core:dataset"] = "in".into();
    fs::write(folder.path("other.sigmf-meta"), elsewhere.to_string()).unwrap();
    let contents = || {
        ["in", "twin", "run.sigmf-data", "points", "mine.toml"]
            .map(|name| fs::read(folder.path(name)).unwrap())
    };
    let before = contents();
    for (words, cause) in [
        ("decode run --output twin", "is the recording"),
        ("decode other.sigmf-meta --output in", "is the recording"),
        ("loopback --input run.sigmf-data --record run --force", "is the input"),
        ("loopback --input in --channel-estimates in --force", "is the input"),
        ("loopback --measured in --channel-estimates in --force", "is the measured channel"),
        ("loopback mine.toml --input in --output mine.toml", "is the flowgraph"),
        ("loopback --input in --output run.sigmf-data --record run --force", "two outputs"),
        ("loopback --input in --output missing/out --record run --force", "no such folder"),
        ("ber mine.toml --csv mine.toml --force", "is the flowgraph"),
        ("ber --results points --csv ./points --force", "two outputs"),
        ("decode run --csv -", "needs a file"),
        ("merge points --csv points --force", "is one of the results"),
        ("compare mine.toml --csv mine.toml --force", "is the flowgraph"),
    ] {
        run(&folder, words).assert(2, cause);
    }
    let mut redirected = folder.command(BINARY, "loopback --input - --output in");
    Process::start(redirected.stdin(fs::File::open(folder.path("in")).unwrap()))
        .wait()
        .assert(2, "is the input");
    assert!(contents() == before);
}

#[test]
fn an_interrupted_comparison_leaves_the_earlier_table() {
    let folder = Folder::with_input(100);
    let mut comparison =
        Process::start(&mut folder.command(BINARY, "compare --duration 1e6 --csv in --force"));
    comparison.logged("adaptive rate");
    comparison.interrupt().assert(1, "interrupted");
    folder.assert_copied_to("in");
}

#[test]
fn the_paths_and_radios_in_a_recordings_flowgraph_are_not_used() {
    let folder = Folder::with_input(100);
    run(&folder, "record --frames 5 --record run").success();
    let mut changed = metadata(&folder, "run");
    changed["global"]["thp:flowgraph"] =
        "run.output = 'in'\nrecord.path = 'copy'\nradio.hardware = 'none'".into();
    fs::write(folder.path("run.sigmf-meta"), changed.to_string()).unwrap();
    assert_eq!(passed(&decode(&folder, "run")), 5);
    assert_eq!(run(&folder, "rx --play run").success()["frames_ok"], 5);
    folder.assert_copied_to("in");
    assert!(!folder.path("copy.sigmf-data").exists());
}

#[test]
fn the_recording_of_a_killed_link_decodes() {
    let folder = Folder::with_input(0);
    let mut link = Process::start(&mut folder.command(BINARY, "record --duration 20 --record run"));
    link.until(|_| (fs::metadata(folder.path("run.sigmf-data")).ok()?.len() > 8 << 20).then_some(()));
    drop(link);
    let frames = decode(&folder, "run");
    assert!(frames.len() > 40 && passed(&frames) >= frames.len() - 1);
}

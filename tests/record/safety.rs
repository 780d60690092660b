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

//! A result that is wrong or partial never comes with status 0, and costs no file.

use crate::process::{BINARY, Folder, Process};
use crate::{decode, metadata, run};
use std::fs;
use std::io::Write;

fn data(folder: &Folder, name: &str) -> Vec<u8> {
    fs::read(folder.path(&format!("{name}.sigmf-data"))).unwrap()
}

/// Where frame `index` starts in the data of a recording with two channels.
fn frame_start(folder: &Folder, name: &str, index: usize) -> usize {
    16 * metadata(folder, name)["annotations"][index]["core:sample_start"].as_u64().unwrap() as usize
}

const RAW: &str = "raw.cf32 --channels 2 --sample-rate 20M";

#[test]
fn a_hole_in_the_payload_fails() {
    let folder = Folder::with_input(100_000);
    run(&folder, "loopback --input in --record run --channel awgn").success();
    let mut samples = data(&folder, "run");
    samples[frame_start(&folder, "run", 8)..frame_start(&folder, "run", 9)].fill(0);
    fs::write(folder.path("run.sigmf-data"), samples).unwrap();
    run(&folder, "decode run --output out").assert(1, "the recording lacks the next");
    assert!(folder.input.starts_with(&fs::read(folder.path("out")).unwrap()));
}

#[test]
fn two_runs_with_one_seed_are_never_spliced() {
    let folder = Folder::with_input(100_000);
    fs::write(folder.path("zeros"), [0; 100_000]).unwrap();
    // From a pipe, nothing tells the two sessions apart.
    for (first_input, second_input) in [("zeros", "in"), ("-", "-")] {
        for (name, input, file) in [("first", first_input, "zeros"), ("second", second_input, "in")] {
            let words = format!("loopback --json --channel awgn --input {input} --record {name} --force");
            Process::start(folder.command(BINARY, &words).stdin(fs::File::open(folder.path(file)).unwrap()))
                .wait()
                .success();
        }
        let (first, second) =
            (&data(&folder, "first")[..frame_start(&folder, "first", 8)], data(&folder, "second"));
        fs::write(folder.path("raw.cf32"), [first, &second].concat()).unwrap();
        for words in [format!("decode {RAW} --output out"), format!("rx --play {RAW} --output out")] {
            fs::write(folder.path("out"), "").unwrap();
            run(&folder, &words).assert(0, "started over");
            folder.assert_copied_to("out");
        }
        run(&folder, &format!("decode {RAW} --output /dev/null")).assert(1, "more than one payload");
        // The second run's end fits the first one's start, frame for frame.
        let from = if first_input == "-" { 6 } else { 8 };
        fs::write(folder.path("raw.cf32"), [first, &second[frame_start(&folder, "second", from)..]].concat())
            .unwrap();
        run(&folder, &format!("decode {RAW} --output out")).assert(1, "the recording lacks");
    }
}

#[test]
fn packets_before_a_transfer_do_not_get_into_its_file() {
    let folder = Folder::with_input(20_000);
    run(&folder, "record --frames 3 --record pattern").success();
    run(&folder, "loopback --input in --record transfer").success();
    fs::write(folder.path("raw.cf32"), [data(&folder, "pattern"), data(&folder, "transfer")].concat())
        .unwrap();
    decode(&folder, &format!("{RAW} --output out"));
    folder.assert_copied_to("out");
}

#[test]
fn an_output_is_kept_when_no_frame_is_found() {
    let folder = Folder::with_input(100);
    fs::write(folder.path("raw.cf32"), [0; 16_000]).unwrap();
    run(&folder, &format!("decode {RAW} --output in")).assert(1, "no payload");
    folder.assert_copied_to("in");
}

#[test]
fn a_user_that_no_frame_is_for_is_named() {
    let folder = Folder::with_input(0);
    run(&folder, "record --frames 3 --record run").success();
    run(&folder, "decode run --user 1").assert(0, "no frame has data for user 1");
}

#[test]
fn a_key_of_a_later_version_costs_no_user() {
    let folder = Folder::with_input(20_000);
    run(&folder, "loopback --users 2 --input in --record run").success();
    let text = fs::read_to_string(folder.path("run.sigmf-meta")).unwrap();
    fs::write(folder.path("run.sigmf-meta"), text.replace("[link]", "[link]\\nnovelty = 1")).unwrap();
    run(&folder, "decode run --output out{user}").assert(0, "link.novelty");
    folder.assert_copied_to("out1");
}

#[test]
fn a_packet_that_was_repaired_counts_once() {
    let folder = Folder::with_input(0);
    run(&folder, "record --adapt --snr 20 --doppler 40 --frames 60 --record run").success();
    let frames = decode(&folder, "run --output out");
    let count = |frame: &serde_json::Value, key: &str| frame[key].as_u64().unwrap();
    assert!(frames.iter().all(|frame| count(frame, "packets_ok") <= count(frame, "packets")));
    assert!(frames.iter().any(|frame| count(frame, "packets_ok") < count(frame, "packets")));
}

#[test]
fn exports_are_completed_after_the_reader_has_gone_and_fail_after_ctrl_c() {
    let folder = Folder::with_input(0);
    run(&folder, "record --frames 400 --set link.frame_symbols=8 --record run").success();
    for flags in ["--json", "--output -"] {
        let mut decoder = Process::start_with(
            &mut folder.command(BINARY, &format!("decode run {flags} --csv table --force")),
            true,
        );
        drop(decoder.child.stdout.take());
        decoder.wait().assert(0, "wrote table");
        assert_eq!(fs::read_to_string(folder.path("table")).unwrap().lines().count(), 401, "{flags}");
    }

    let words =
        "decode - --format cf32 --channels 2 --sample-rate 20M --csv live --output /dev/stdout --quiet";
    let mut decoder = Process::start_with(&mut folder.command(BINARY, words), true);
    drop(decoder.child.stdout.take());
    let (mut pipe, samples) = (decoder.child.stdin.take().unwrap(), data(&folder, "run"));
    std::thread::spawn(move || while pipe.write_all(&samples).is_ok() {});
    decoder.until(|_| (fs::metadata(folder.path("live")).ok()?.len() > 1000).then_some(()));
    decoder.interrupt().assert(1, "interrupted");
}

#[test]
fn a_full_disk_leaves_nothing_in_the_way_of_the_next_attempt() {
    let folder = Folder::with_input(100);
    run(&folder, "record --frames 20 --record run").success();
    // The limit on a file's size stands in for the disk. It would stop the log too, so that goes to a pipe.
    let on_a_full_disk = |blocks: usize, words: &str| {
        let script = format!("trap '' XFSZ; ulimit -f {blocks}; exec {BINARY} {words}");
        let output = folder.command("sh", "-c").arg(script).output().unwrap();
        assert!(
            !output.status.success() && String::from_utf8_lossy(&output.stderr).contains("too large"),
            "{output:?}"
        );
    };
    for (blocks, words) in [
        (0, "decode run --csv a.csv --pcap a.pcap --symbols a.npy --report a.html"),
        (8, "decode run --csv b.csv --symbols b.npy --report b.html"),
        (1, "ber --snr 0 --frames 1 --plot c.svg"),
        (8, "record --frames 5 --record d"),
        (0, "loopback --frames 5 --channel-estimates e.npy"),
    ] {
        on_a_full_disk(blocks, words);
        run(&folder, words).assert(0, "wrote ");
    }
    on_a_full_disk(1, "decode run --report in --force");
    folder.assert_copied_to("in");
}

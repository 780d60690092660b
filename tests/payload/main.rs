//! Every form of payload, and the summary's advice, on the simulated radio.
#![cfg(unix)]

mod advice;
#[cfg(target_os = "linux")]
#[path = "../common/network.rs"]
mod network;
#[path = "../common/outside.rs"]
mod outside;
#[path = "../common/process.rs"]
mod process;
mod settings;
#[cfg(target_os = "linux")]
mod tap;

use process::{BINARY, Ended, Folder, Process, assert_carries_datagrams, number, socket};
use std::io::{Read, Write};
use std::process::Command;
use std::time::Duration;
use std::{fs, thread};

fn loopback(folder: &Folder, flags: &str) -> Command {
    folder.command(BINARY, &format!("loopback --json {flags}"))
}

fn run(folder: &Folder, flags: &str) -> Ended {
    Process::start(&mut loopback(folder, flags)).wait()
}

/// A link between two pipes, with the input on its way.
fn piped(folder: &Folder, flags: &str) -> Process {
    let mut link = Process::start_with(&mut loopback(folder, &format!("--input - --output - {flags}")), true);
    let (mut pipe, input) = (link.child.stdin.take().unwrap(), folder.input.clone());
    thread::spawn(move || pipe.write_all(&input));
    link
}

fn read_all(link: &mut Process) -> Vec<u8> {
    let mut output = Vec::new();
    link.child.stdout.as_mut().unwrap().read_to_end(&mut output).unwrap();
    output
}

#[test]
fn files_of_any_size_arrive_whole_despite_lost_frames_and_feedback() {
    // The last is longer than the window.
    for bytes in [0, 1, 1484, 4_500_000] {
        let folder = Folder::with_input(bytes);
        let summary =
            run(&folder, "--input in --output out --snr 18 --doppler 20 --set feedback.loss=0.2").success();
        folder.assert_copied_to("out");
        assert_eq!(summary["bytes_delivered"], bytes);
        assert!(bytes < 10_000 || number(&summary, "frame_error_rate") > 0.01, "{summary}");
    }
}

#[test]
fn each_user_gets_the_file() {
    let folder = Folder::with_input(100_000);
    run(&folder, "--scheme mu-thp --users 2 --input in --output out{user}").success();
    folder.assert_copied_to("out0");
    folder.assert_copied_to("out1");
}

#[test]
fn a_pipe_carries_the_payload_and_nothing_else() {
    for bytes in [0, 1_500_000] {
        let folder = Folder::with_input(bytes);
        let mut link = piped(&folder, "");
        assert!(read_all(&mut link) == folder.input);
        assert_eq!(link.wait().success()["bytes_delivered"], bytes);
    }
}

#[test]
fn a_pipe_is_served_while_it_stays_open() {
    let folder = Folder::with_input(0);
    let mut link = Process::start_with(&mut loopback(&folder, "--input - --output -"), true);
    for word in [b"ping", b"pong"] {
        link.child.stdin.as_mut().unwrap().write_all(word).unwrap();
        let mut echo = [0; 4];
        link.child.stdout.as_mut().unwrap().read_exact(&mut echo).unwrap();
        assert_eq!(&echo, word);
    }
    drop(link.child.stdin.take());
    link.wait().success();
}

#[test]
fn a_closed_output_ends_the_run_quietly() {
    for pace in ["", "--realtime --sample-rate 1M --set run.lead_s=0.2"] {
        let folder = Folder::with_input(20_000_000);
        let mut link = piped(&folder, pace);
        let mut start = [0; 1000];
        link.child.stdout.take().unwrap().read_exact(&mut start).unwrap();
        assert_eq!(start, folder.input[..1000]);
        assert!(number(&link.wait().success(), "bytes_delivered") < 20e6);
    }
}

#[test]
fn a_reader_that_pauses_beyond_the_patience_loses_nothing() {
    // Small frames, so that the queue to the output fills.
    let flags = "--set link.frame_symbols=8 --set run.patience_s=2";
    thread::scope(|scope| {
        for pace in ["", "--realtime --sample-rate 1M --set run.lead_s=0.2"] {
            scope.spawn(move || {
                let folder = Folder::with_input(200_000);
                let mut link = piped(&folder, &format!("{flags} {pace}"));
                thread::sleep(Duration::from_secs(5));
                let output = read_all(&mut link);
                link.wait().success();
                assert!(output == folder.input);
            });
        }
    });
}

#[test]
fn datagrams_keep_their_bounds() {
    let (folder, (outlet, address)) = (Folder::with_input(0), socket());
    let mut link =
        Process::start(&mut loopback(&folder, &format!("--input udp://0 --output udp://{address}")));
    assert_carries_datagrams(&link.logged("taking datagrams on "), &outlet);
    link.interrupt().success();
}

#[test]
fn a_file_leaves_as_datagrams_and_datagrams_fill_a_file() {
    let (folder, (socket, address)) = (Folder::with_input(10_000), socket());
    run(&folder, &format!("--input in --output udp://{address}")).success();
    let mut link = Process::start(&mut loopback(&folder, "--input udp://0 --output out"));
    let (inlet, mut datagram, mut passed) = (link.logged("taking datagrams on "), [0; 1400], 0);
    while passed < folder.input.len() {
        let length = socket.recv(&mut datagram).unwrap();
        passed += socket.send_to(&datagram[..length], &inlet).unwrap();
    }
    link.until(|_| (fs::read(folder.path("out")).ok()?.len() == passed).then_some(()));
    link.interrupt().success();
    folder.assert_copied_to("out");
}

#[test]
fn the_test_pattern_gives_error_rates() {
    let folder = Folder::with_input(0);
    let rates = |snr_db: i32| {
        let summary = run(&folder, &format!("--channel awgn --frames 100 --qam 64 --snr {snr_db}")).success();
        (number(&summary, "bit_error_rate"), number(&summary, "frame_error_rate"))
    };
    assert_eq!(rates(35), (0.0, 0.0));
    // Far below its threshold a convolutional code gives bits that are little better than guesses.
    let ((marginal, _), (hopeless, frames)) = (rates(16), rates(9));
    assert!(0.0 < marginal && marginal < 0.1, "{marginal}");
    assert!((0.3..0.52).contains(&hopeless) && frames == 1.0, "{hopeless} {frames}");
}

#[test]
fn a_pipe_that_is_cut_short_fails() {
    let folder = Folder::with_input(1_000_000);
    let mut link = piped(&folder, "--frames 2");
    assert!(folder.input.starts_with(&read_all(&mut link)));
    link.wait().assert(1, "before the end of the payload");
}

#[test]
fn an_output_is_replaced_only_by_a_payload() {
    let folder = Folder::with_input(1000);
    fs::write(folder.path("keep"), "precious").unwrap();
    for name in ["keep", "new"] {
        let flags = format!("--input in --output {name} --snr -20 --set run.patience_s=0.05");
        run(&folder, &flags).assert(1, "gave up");
    }
    assert_eq!(fs::read(folder.path("keep")).unwrap(), b"precious");
    assert!(!folder.path("new").exists());
    fs::write(folder.path("in"), "").unwrap();
    run(&folder, "--input in --output keep").success();
    assert_eq!(fs::read(folder.path("keep")).unwrap(), b"");
}

#[test]
fn a_payload_that_cannot_be_carried_is_an_error() {
    let folder = Folder::with_input(100_000);
    run(&folder, "--input missing").assert(2, "missing: ");
    run(&folder, "--input .").assert(2, "is a folder");
    run(&folder, "--input udp://127.0.0.1").assert(2, "expected udp://HOST:PORT");
    run(&folder, "--input in --output missing/out").assert(2, "missing/out: ");
    run(&folder, "--input in --output ./in").assert(2, "would overwrite");
    folder.assert_copied_to("in");
    run(&folder, "--input in --output out --frames 2").assert(1, "stopped before the whole input");
    run(&folder, "--input in --output out --snr -20 --set run.patience_s=0.05").assert(1, "gave up");
    if cfg!(target_os = "linux") {
        run(&folder, "--input in --output /dev/full").assert(1, "/dev/full: No space");
    }
}

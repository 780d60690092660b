//! The writer, in good times and bad.

use super::*;
use serde_json::json;
use std::env;
use std::process::{Command, Stdio};
use std::time::Duration;
use thp_sdr::capture::{Annotation, Format, WriteOptions, Writer};

fn create(path: &Path) -> Writer {
    Writer::create(path, &WriteOptions::new(1e6, 1)).unwrap()
}

#[test]
fn every_channel_comes_back_with_its_gaps() {
    for (format, count, tolerance) in
        [(Format::CF32, 1, 0.0), (Format::CI16, 2, 2.2e-5), (Format::CF32, 3, 0.0)]
    {
        let (folder, mut options) = (Folder::new(), WriteOptions::new(1e6, count));
        (options.format, options.flowgraph) = (format, Some("a = \"</script>\"\r\n".into()));
        let channels: Vec<_> = (0..count).map(|seed| noise(50_000, seed as u64)).collect();
        let mut writer = Writer::create(folder.path("a.b.sigmf-meta"), &options).unwrap();
        for (time, part) in [(-7, 0..100), (93, 100..45_000), (1 << 40, 45_000..50_000)] {
            writer.write(time, &channels.iter().map(|all| &all[part.clone()]).collect::<Vec<_>>()).unwrap();
        }
        let written = writer.finish().unwrap();
        assert_eq!((written.samples, written.gaps, written.clipped_values), (50_000, 1, 0));
        assert_eq!(folder.names(), ["a.b.sigmf-data", "a.b.sigmf-meta"]);

        let reader = Reader::open(folder.path("a.b"), &super::options(|o| o.verify_checksum = true)).unwrap();
        assert_eq!(
            (reader.metadata().flowgraph(), reader.warnings()),
            (options.flowgraph.as_deref(), &[][..])
        );
        let content = drain(reader).unwrap();
        assert_eq!(content.runs, [0..45_000, (1 << 40) + 7..(1 << 40) + 5007]);
        assert!(worst_error(&content.channels.concat(), &channels.concat()) <= tolerance);
    }
}

#[test]
fn ci16_saturates_and_counts_it() {
    let (folder, mut options) = (Folder::new(), WriteOptions::new(1e6, 1));
    options.format = Format::CI16;
    let mut writer = Writer::create(folder.path("a"), &options).unwrap();
    writer.write(0, &[&[Sample::new(3.0, f32::NEG_INFINITY), Sample::new(f32::NAN, -1.0)]]).unwrap();
    assert_eq!(writer.finish().unwrap().clipped_values, 3);
    assert_eq!(fs::read(folder.path("a.sigmf-data")).unwrap(), [0xFF, 0x7F, 0, 0x80, 0, 0, 0, 0x80]);
    folder.file("a.sigmf-data", [0; 8]);
    assert_refused(&folder.path("a"), |o| o.verify_checksum = true, "core:sha512");
}

#[test]
fn annotations_are_sorted_and_cut_to_what_the_file_holds() {
    let folder = Folder::new();
    let mut writer = create(&folder.path("a"));
    let frames = [(1290, "end"), (1090, "across"), (1120, "in gap"), (990, "start"), (5000, "beyond")];
    frames.iter().for_each(|&(time, label)| writer.annotate(&Annotation::new(time, 20, label)).unwrap());
    writer.annotate(&Annotation::new(1000, 1, "long".repeat(300))).unwrap();
    writer.write(1000, &[&noise(100, 1)]).unwrap();
    writer.write(1200, &[&noise(100, 1)]).unwrap();
    assert_eq!(writer.finish().unwrap().dropped_annotations, 3);
    let expected = [(0, "start"), (90, "across"), (190, "end")].map(
        |(start, label)| json!({"core:sample_start": start, "core:sample_count": 10, "core:label": label}),
    );
    let reader = Reader::open(folder.path("a"), &options(|_| {})).unwrap();
    assert_eq!(json!(reader.metadata().annotations()), json!(expected));
}

#[test]
fn an_annotation_too_late_to_sort_is_left_out() {
    let folder = Folder::new();
    let mut writer = create(&folder.path("a"));
    writer.write(0, &[&noise(6000, 1)]).unwrap();
    (0..6000).chain([2000, 1000]).for_each(|time| writer.annotate(&Annotation::new(time, 1, "")).unwrap());
    let written = writer.finish().unwrap();
    assert_eq!((written.annotations, written.dropped_annotations), (6001, 1));
    let reader = Reader::open(folder.path("a"), &options(|_| {})).unwrap();
    assert!(reader.metadata().annotations().is_sorted_by_key(|frame| frame["core:sample_start"].as_u64()));
}

#[test]
fn nothing_is_overwritten_without_force() {
    for name in ["a.sigmf-meta", "a.sigmf-data"] {
        let (folder, mut options) = (Folder::new(), WriteOptions::new(1e6, 1));
        let path = folder.file(name, "precious");
        let refusal = Writer::create(folder.path("a"), &options).err();
        assert!(matches!(refusal, Some(Error::Invalid(cause)) if cause.contains("--force")));
        assert_eq!((folder.names(), fs::read(&path).unwrap()), (vec![name.into()], b"precious".into()));
        options.force = true;
        Writer::create(&path, &options).unwrap().finish().unwrap();
        assert!(read(&path, |o| o.verify_checksum = true).runs.is_empty());
    }
}

#[test]
fn bad_settings_leave_no_file_and_bad_calls_no_trace() {
    let folder = Folder::new();
    let changes: [fn(&mut WriteOptions); 5] = [
        |o| o.channels = 0,
        |o| o.sample_rate_hz = f64::NAN,
        |o| o.format = "cu8".parse().unwrap(),
        |o| o.rx_gain_db = vec![f64::NAN],
        |o| o.flowgraph = Some("#".repeat(2 << 20)),
    ];
    for change in changes {
        let mut options = WriteOptions::new(1e6, 1);
        change(&mut options);
        assert!(matches!(Writer::create(folder.path("a"), &options), Err(Error::Invalid(_))));
    }
    assert!(Writer::create(folder.path(""), &WriteOptions::new(1e6, 1)).is_err());
    assert!(folder.names().is_empty());

    let (mut writer, samples) = (create(&folder.path("a")), noise(10, 1));
    writer.write(0, &[&samples]).unwrap();
    assert!([9, i64::MAX].iter().all(|&time| writer.write(time, &[&samples]).is_err()));
    assert!(writer.write(10, &[&samples, &samples]).is_err());
    assert_eq!(writer.finish().unwrap().samples, 10);
}

/// Records runs of 100 samples, 50 apart, until writing fails. Each sample holds its own time.
#[test]
#[ignore = "the child process of the two tests below"]
fn record_until_stopped() {
    let Some(path) = env::var_os("THP_TEST_RECORDING") else { return };
    let mut writer = create(path.as_ref());
    let run = |start: i64| (start..start + 100).map(|time| Sample::from(time as f32)).collect::<Vec<_>>();
    let failure = (0..100_000).find_map(|n| writer.write(150 * n, &[&run(150 * n)]).err());
    assert!(matches!(&failure, Some(Error::Failed(cause)) if cause.contains("samples are kept")));
    assert_eq!(writer.finish().err(), failure);
}

fn child(shell_setup: &str, path: &Path) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", &format!("{shell_setup} exec \"$0\" --ignored record_until_stopped")]);
    command.arg(env::current_exe().unwrap()).env("THP_TEST_RECORDING", path).stdout(Stdio::null());
    command
}

fn assert_intact(path: &Path, least_samples: usize) {
    let Content { channels, runs } = read(path, |o| o.verify_checksum = true);
    assert!(channels[0].len() >= least_samples);
    assert!(channels[0].iter().map(|sample| sample.re as u64).eq(runs.into_iter().flatten()));
}

#[test]
#[cfg(unix)]
fn a_killed_recording_opens_with_every_sample_at_its_time() {
    for least_samples in [100, 30_000, 1_000_000] {
        let folder = Folder::new();
        let path = folder.path("a.sigmf-data");
        let mut child = child("", &path).spawn().unwrap();
        while fs::metadata(&path).map_or(0, |status| status.len()) < 8 * least_samples as u64 {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(Duration::from_millis(1));
        }
        child.kill().unwrap();
        child.wait().unwrap();
        assert_intact(&path, least_samples);
    }
}

#[test]
#[cfg(unix)]
fn a_recording_that_runs_out_of_room_keeps_what_was_written() {
    let folder = Folder::new();
    // A limit on file size fails a write partway, as a full disk does.
    assert!(child("trap '' XFSZ; ulimit -f 1001;", &folder.path("a")).status().unwrap().success());
    assert_intact(&folder.path("a"), 64_000);
    assert_eq!(folder.names(), ["a.sigmf-data", "a.sigmf-meta"]);
}

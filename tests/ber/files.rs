//! What sweeps read and write: flowgraphs, measured channels, results, shards.

use super::{PROGRAM, ber, lines, points, refusal, run};
use serde_json::Value;
use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use tempfile::{TempDir, tempdir};

fn path(folder: &TempDir, name: &str) -> String {
    folder.path().join(name).display().to_string()
}

fn counts(points: &[Value]) -> Vec<[Value; 7]> {
    let keys = ["curve", "snr_db", "bits", "errors", "ci_low", "ci_high", "stop"];
    points.iter().map(|point| keys.map(|key| point[key].clone())).collect()
}

#[test]
fn curves_inherit_from_the_file_and_flags_override_both() {
    let folder = tempdir().unwrap();
    let [file, csv, svg] = ["two.toml", "two.csv", "two.svg"].map(|name| path(&folder, name));
    let text = "link.qam = 16\nsweep.snr_db = '0:10:10'\nrun.frames = 50
        [[curve]]\nlabel = 'first, one'\nlink.scheme = 'plain'\n[[curve]]\nlink = { scheme = 'ostbc', qam = 4 }";
    fs::write(&file, text).unwrap();
    let both = points(&format!("{file} --csv {csv} --plot {svg}"));
    assert_eq!(both[1]["errors"], points("--scheme plain --qam 16 --snr 10 --frames 50")[0]["errors"]);
    assert_eq!(both[2], points("--scheme ostbc --qam 4 --snr 0 --frames 50")[0]);
    assert_eq!(points(&format!("{file} --qam 64"))[2]["settings"]["link.qam"], 64);
    let table = fs::read_to_string(&csv).unwrap();
    assert!(table.contains(&format!("\n\"first, one\",10.0,{},", both[1]["ber"])), "{table}");
    assert!(fs::read_to_string(&svg).unwrap().contains("first, one"));
    assert!(refusal(&format!("ber {file} --csv {csv}")).contains("--force"));
    fs::write(&file, "[[curve]]\n[[curve]]\nlink.sheme = 'plain'").unwrap();
    assert!(refusal(&format!("ber {file}")).contains("curve 2: unknown key `link.sheme`"));
}

#[test]
fn every_figure_runs_and_has_a_fair_baseline() {
    let names = lines(&run("flowgraphs --json"));
    let names: Vec<_> =
        names.iter().filter_map(|line| line["name"].as_str()?.strip_prefix("figures/")).collect();
    assert_eq!(names.len(), 16);
    for name in names {
        let curves = points(&format!("figures/{name} --snr 0 --frames 1"));
        assert!(curves.iter().any(|point| point["curve"].as_str().unwrap().contains("(fair)")), "{name}");
    }
    let folder = tempdir().unwrap();
    let drawn = lines(&run(&format!("figures d4 --json --output {}", path(&folder, "new"))));
    assert_eq!(fs::read_to_string(path(&folder, "new/d4.csv")).unwrap().lines().count(), 1 + drawn.len());
    assert!(fs::read_to_string(path(&folder, "new/d4.svg")).unwrap().contains("D, Fig. 4"));
}

#[test]
#[cfg(unix)]
fn an_interrupted_sweep_resumes_to_the_same_result() {
    let folder = tempdir().unwrap();
    let results = path(&folder, "results.jsonl");
    // The second point cannot end by itself.
    let endless = format!("ber --json --snr 0,120 --max-bits 1e15 --results {results}");
    points(&format!("--snr 0 --frames 20 --results {results}"));
    let mut child = Command::new(PROGRAM);
    child.args(endless.split_whitespace());
    let mut child = child.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let mut printed = BufReader::new(child.stdout.take().unwrap()).lines();
    printed.next().unwrap().unwrap();
    assert!(refusal(&endless).contains("another sweep is writing"));
    Command::new("kill").arg(child.id().to_string()).status().unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(1));
    let unfinished: Value = serde_json::from_str(&printed.next().unwrap().unwrap()).unwrap();
    assert_eq!(
        points(&format!("--snr 120 --frames 1 --results {results}"))[0]["draws"].as_u64(),
        unfinished["draws"].as_u64().max(Some(1))
    );

    // A crash in the middle of a line.
    fs::write(&results, fs::read_to_string(&results).unwrap() + "{\"snr_db\":5.0,\"b").unwrap();
    let longer = "--snr 0,5 --min-errors 30000";
    assert_eq!(points(&format!("{longer} --results {results}")), points(longer));
    assert_eq!(lines(&run(&format!("merge --json --partial {results}"))).len(), 3);
    assert!(refusal(&format!("ber --qam 16 --results {results}")).contains("link.qam of curve `thp`"));
}

#[test]
fn a_file_that_holds_no_results_is_left_alone() {
    let folder = tempdir().unwrap();
    let file = path(&folder, "notes");
    for (text, expected) in [("my notes", "line 1"), ("{\"version\":2}\n", "version 2")] {
        fs::write(&file, text).unwrap();
        assert!(refusal(&format!("ber --results {file}")).contains(expected));
        assert!(refusal(&format!("merge {file}")).contains(expected));
        assert_eq!(fs::read_to_string(&file).unwrap(), text);
    }
}

#[test]
fn shards_run_by_gnu_parallel_merge_into_the_whole() {
    if Command::new("parallel").arg("--version").output().is_err() {
        return crate::outside::skip("GNU Parallel is missing");
    }
    let (folder, sweep) = (tempdir().unwrap(), "--scheme mu-thp --snr 5,15 --frames 1000");
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/sweep-shard");
    let mut parallel = Command::new("parallel");
    parallel.env("THP_SDR", PROGRAM).env("PARALLEL_HOME", folder.path());
    parallel.args(["SHARD={}/3", script, &path(&folder, "shards")]).args(sweep.split(' '));
    assert!(parallel.args([":::", "1", "2", "3"]).output().unwrap().status.success());
    let [one, two, three] = [1, 2, 3].map(|shard| path(&folder, &format!("shards/{shard}-of-3.jsonl")));
    let merged = lines(&run(&format!("merge --json {three} {one} {two} {one}")));
    assert_eq!(counts(&merged), counts(&points(sweep)));

    assert!(refusal(&format!("merge {one} {three}")).contains("shard 2/3"));
    assert_eq!(lines(&run(&format!("merge --json --partial {one} {three}")))[0]["draws"], 667);
    let other = path(&folder, "other");
    for (change, expected) in [("--shard 2/3 --seed 5", "run.seed"), ("--shard 2/4", "numbers of shards")] {
        fs::write(&other, run(&format!("ber --json {sweep} {change}")).stdout).unwrap();
        assert!(refusal(&format!("merge {one} {other} {three}")).contains(expected));
    }
}

#[test]
fn a_measured_channel_drives_the_sweep() {
    let folder = tempdir().unwrap();
    let file = path(&folder, "channel.npy");
    let header = "{'descr': '<c8', 'fortran_order': False, 'shape': (2, 2, 1, 48), }\n";
    // One receive antenna hears nothing, and the other one frame three times as strongly.
    let gains = [0.0, 10.0, 0.0, 30.0_f32];
    let values = gains.iter().flat_map(|&gain| [[0.0, gain]; 48]).flatten().flat_map(f32::to_le_bytes);
    let start = [b"\x93NUMPY\x01\x00", &[header.len() as u8, 0][..], header.as_bytes()].concat();
    fs::write(&file, start.into_iter().chain(values).collect::<Vec<_>>()).unwrap();
    let expected = [0.4, 3.6_f64].map(|snr| libm::erfc((snr / 2.0).sqrt()) / 4.0).iter().sum::<f64>();
    let found = ber(&format!("--measured {file} --tx-antennas 1 --rx-antennas 2 --snr 0 --frames 20000"));
    assert!((found / expected - 1.0).abs() < 0.02, "{found} {expected}");
    assert!(refusal(&format!("ber --measured {file}")).contains("has 1 transmit antennas"));
}

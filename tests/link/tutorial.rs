//! The commands of docs/tutorial.md run as they are printed, and give what the page says.
#![cfg(unix)]

use std::collections::HashMap;
use std::path::Path;
use std::process::Command;
use std::{env, fs};

/// The number in `column` of the row of a table that has this name and SNR.
fn cell(table: &Path, name: &str, snr_db: f64, column: &str) -> f64 {
    let mut reader = csv::Reader::from_path(table).unwrap();
    let mut rows = reader.deserialize::<HashMap<String, String>>().map(Result::unwrap);
    let row = rows.find(|row| row["snr_db"].parse() == Ok(snr_db) && row.values().any(|cell| cell == name));
    row.unwrap()[column].parse().unwrap()
}

#[test]
fn its_commands_show_thp_beating_linear_precoding() {
    let blocks = include_str!("../../docs/tutorial.md").split("```sh\n").skip(1);
    let script: String = blocks.map(|block| block.split_once("```").unwrap().0).collect();
    let binaries = Path::new(env!("CARGO_BIN_EXE_thp-sdr")).parent().unwrap();
    let search_path = format!("{}:{}", binaries.display(), env::var("PATH").unwrap());
    let folder = tempfile::tempdir().unwrap();
    let mut shell = Command::new("sh");
    let output = shell.args(["-ec", &script]).env("PATH", search_path).current_dir(&folder).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let file = |name| folder.path().join(name);

    let ber = |curve, snr_db| cell(&file("ber.csv"), curve, snr_db, "ber");
    assert!(ber("THP", 5.0) > ber("regularised zero forcing", 5.0));
    for linear in ["zero forcing", "regularised zero forcing"] {
        assert!(
            [15.0, 20.0, 25.0, 30.0, 35.0].iter().all(|&snr_db| ber("THP", snr_db) < ber(linear, snr_db))
        );
        assert!(ber("THP", 30.0) < ber(linear, 30.0) / 5.0);
    }
    assert!(cell(&file("goodput.csv"), "mu-thp", 25.0, "relative") > 1.0);

    for picture in ["ber.svg", "goodput.svg", "run.html"] {
        assert!(fs::read_to_string(file(picture)).unwrap().to_lowercase().contains("thp"), "{picture}");
    }
    let [before, after] = ["before.npy", "after.npy"].map(|name| fs::read(file(name)).unwrap());
    assert!(before.len() == after.len() && before != after, "user 3 is folded");
}

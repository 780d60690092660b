//! Runs the scripts in this folder, which check our files with other people's readers.

use std::env;
use std::io::Write;
use std::path::Path;
use std::process::Command;

/// Says that a test is skipped, past the test harness's capture. Under CI that is a failure.
pub fn skip(reason: &str) {
    assert!(env::var_os("CI").is_none(), "{reason}");
    std::io::stderr().write_all(format!("SKIPPED: {reason}\n").as_bytes()).unwrap();
}

/// Runs `script COMMAND FOLDER`, which must succeed. False if Python or `package` is absent.
pub fn run(package: &str, script: &str, command: &str, folder: &Path) -> bool {
    let python = || Command::new(env::var_os("THP_PYTHON").unwrap_or("python3".into()));
    let found = python().args(["-c", &format!("import {package}")]).output();
    if !found.is_ok_and(|output| output.status.success()) {
        skip(&format!("the Python package {package} is absent; THP_PYTHON names the interpreter"));
        return false;
    }
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/python").join(script);
    let output = python().arg(script).arg(command).arg(folder).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    true
}

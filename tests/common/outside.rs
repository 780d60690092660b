//! What tests take from outside the project, and are skipped without.
#![allow(dead_code, reason = "each test program needs its own part")]

use std::env;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

/// Says that a test is skipped. Under CI that is a failure.
pub fn skip(reason: &str) {
    assert!(env::var_os("CI").is_none(), "{reason}");
    skip_even_in_ci(reason);
}

/// For what no script can install, such as the right to make a network namespace.
pub fn skip_even_in_ci(reason: &str) {
    // Straight to the stream, because the test harness swallows `eprintln!`.
    std::io::stderr().write_all(format!("SKIPPED: {reason}\n").as_bytes()).unwrap();
}

/// A path in the reference data, which lies beside the project.
pub fn shared(name: &str) -> Option<PathBuf> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(name);
    if !path.exists() {
        skip(&format!("{} is missing", path.display()));
        return None;
    }
    Some(path)
}

/// Runs `tests/python/SCRIPT COMMAND FOLDER`, which checks our files with other people's readers and
/// must succeed. False if Python or `package` is absent.
pub fn python(package: &str, script: &str, command: &str, folder: &Path) -> bool {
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

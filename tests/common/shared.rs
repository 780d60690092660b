//! The reference data, which lies beside the project and is not part of it.

use std::io::Write;
use std::path::{Path, PathBuf};

/// A path in that folder. If it is absent the test is skipped, visibly, or fails when `CI` is set.
pub fn path(name: &str) -> Option<PathBuf> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(name);
    if path.exists() {
        return Some(path);
    }
    assert!(std::env::var_os("CI").is_none(), "{} is missing", path.display());
    // Straight to the stream, because the test harness swallows `eprintln!`.
    std::io::stderr().write_all(format!("SKIPPED: {} is missing\n", path.display()).as_bytes()).unwrap();
    None
}

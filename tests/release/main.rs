//! What past releases promised. Each has a folder, which `scripts/freeze-release` made with that
//! release's own binary. Later versions may add flags, keys and items, but may not lose any.
//! Never remake a folder to make a test pass.

mod files;
mod flags;
mod keys;
#[path = "../common/process.rs"]
#[allow(dead_code, reason = "each test program needs its own part")]
mod process;
mod written;

#[rustfmt::skip]
#[path = "4a0ba32/api.rs"]
mod api_of_4a0ba32;

use process::{BINARY, Folder};
use serde_json::Value;
use std::fs;
use std::path::{Path, PathBuf};

const RELEASES: [&str; 1] = ["4a0ba32"];

/// A scratch copy of a folder of frozen files, in which today's binary runs.
struct Release(Folder);

impl Release {
    fn all() -> impl Iterator<Item = Self> {
        RELEASES.into_iter().map(Self::copy_of)
    }

    fn copy_of(name: &str) -> Self {
        let (frozen, copy) =
            (Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/release").join(name), Folder::with_input(0));
        copy_folder(&frozen, &copy.path(""));
        Self(copy)
    }

    fn text(&self, name: impl AsRef<Path>) -> String {
        fs::read_to_string(self.0.path("").join(name)).unwrap()
    }

    fn lines(&self, name: &str) -> Vec<Value> {
        let lines = json_lines(self.text(name).as_bytes());
        assert!(!lines.is_empty(), "{name} is empty");
        lines
    }

    /// The files in a folder that have this extension.
    fn files(&self, folder: &str, extension: &str) -> Vec<PathBuf> {
        let paths = fs::read_dir(self.0.path(folder)).unwrap().map(|entry| entry.unwrap().path());
        let files: Vec<_> = paths.filter(|path| path.extension().is_some_and(|e| e == extension)).collect();
        assert!(!files.is_empty(), "{folder} has no .{extension} file");
        files
    }

    /// What a command that must succeed prints with `--json`, and its log.
    fn run_logged(&self, words: &str) -> (Vec<Value>, String) {
        let output = self.0.command(BINARY, words).arg("--json").output().unwrap();
        let log = String::from_utf8_lossy(&output.stderr).into_owned();
        assert!(output.status.success(), "{words}:\n{log}");
        (json_lines(&output.stdout), log)
    }

    fn run(&self, words: &str) -> Vec<Value> {
        self.run_logged(words).0
    }

    /// For a command that reads a stored file, where a warning means that part of it was passed over.
    fn run_without_warning(&self, words: &str) -> Vec<Value> {
        let (lines, log) = self.run_logged(words);
        assert!(!log.contains("WARN"), "{words}:\n{log}");
        lines
    }
}

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let target = to.join(entry.file_name());
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &target);
        } else {
            fs::copy(entry.path(), target).unwrap();
        }
    }
}

fn json_lines(bytes: &[u8]) -> Vec<Value> {
    serde_json::Deserializer::from_slice(bytes).into_iter().map(Result::unwrap).collect()
}

/// Every value in `then` is in `now`, which may have more keys.
#[track_caller]
fn assert_kept(then: &Value, now: &Value, place: &str) {
    match (then, now) {
        (Value::Object(then), _) => {
            then.iter().for_each(|(key, value)| assert_kept(value, &now[key], &format!("{place}.{key}")));
        }
        (Value::Array(then), Value::Array(now)) if then.len() == now.len() => {
            then.iter().zip(now).for_each(|(then, now)| assert_kept(then, now, &format!("{place}[]")));
        }
        (Value::Number(then), Value::Number(now)) => {
            let (then, now) = (then.as_f64().unwrap(), now.as_f64().unwrap());
            assert!((now - then).abs() <= 1e-9 * then.abs(), "{place} was {then} and is {now}");
        }
        _ => assert!(then == now, "{place} was {then} and is {now}"),
    }
}

fn toml_as_json(text: &str) -> Value {
    toml::from_str(text).unwrap()
}

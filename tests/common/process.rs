//! `thp-sdr` as a child process that a test can watch, feed, stop and kill.

use rand::{Rng, SeedableRng};
use serde_json::Value;
use std::fs::{self, File};
use std::net::UdpSocket;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use tempfile::{NamedTempFile, TempDir};

/// Only a run that hangs takes this long.
pub const PATIENCE: Duration = Duration::from_secs(120);
pub const BINARY: &str = env!("CARGO_BIN_EXE_thp-sdr");

/// Where a test's processes run. It starts with `in`, a file of random bytes.
pub struct Folder {
    folder: TempDir,
    pub input: Vec<u8>,
}

impl Folder {
    pub fn with_input(bytes: usize) -> Self {
        let (folder, mut input) = (tempfile::tempdir().unwrap(), vec![0; bytes]);
        rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(bytes as u64).fill_bytes(&mut input);
        fs::write(folder.path().join("in"), &input).unwrap();
        Self { folder, input }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// `program`, to run here. SoapySDR finds no driver in this folder, so no real radio can open.
    pub fn command(&self, program: impl AsRef<Path>, words: &str) -> Command {
        let mut command = Command::new(program.as_ref());
        command.args(words.split_whitespace()).current_dir(&self.folder).stdin(Stdio::null());
        command.env("SOAPY_SDR_ROOT", self.folder.path()).env_remove("SOAPY_SDR_PLUGIN_PATH");
        command
    }

    #[track_caller]
    pub fn assert_copied_to(&self, name: &str) {
        let copy = fs::read(self.path(name)).unwrap();
        assert!(copy == self.input, "{name} differs: {} bytes of {}", copy.len(), self.input.len());
    }
}

/// It is killed when dropped.
pub struct Process {
    pub child: Child,
    log: NamedTempFile,
}

pub struct Ended {
    pub status: Option<i32>,
    /// Standard error, and standard output unless that was piped.
    pub log: String,
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        Self::start_with(command, false)
    }

    /// With `is_piped`, standard input and output are the test's to use.
    pub fn start_with(command: &mut Command, is_piped: bool) -> Self {
        let log = NamedTempFile::new().unwrap();
        let appender = || File::options().append(true).open(log.path()).unwrap();
        command.stderr(appender()).stdout(appender());
        if is_piped {
            command.stdin(Stdio::piped()).stdout(Stdio::piped());
        }
        Self { child: command.spawn().unwrap(), log }
    }

    fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(self.log.path()).unwrap()).into_owned()
    }

    /// Waits for something that must happen while the process runs.
    #[track_caller]
    pub fn until<T>(&mut self, mut look: impl FnMut(&str) -> Option<T>) -> T {
        let started = Instant::now();
        loop {
            let has_ended = self.child.try_wait().unwrap().is_some();
            if let Some(found) = look(&self.log()) {
                return found;
            }
            assert!(!has_ended && started.elapsed() < PATIENCE, "it did not happen:\n{}", self.log());
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    /// Waits for a line of the log that holds `text`, and returns the rest of it.
    #[track_caller]
    pub fn logged(&mut self, text: &str) -> String {
        self.until(|log| Some(log.split_once(text)?.1.split_once('\n')?.0.to_owned()))
    }

    /// As Ctrl-C.
    #[track_caller]
    pub fn interrupt(self) -> Ended {
        assert!(
            Command::new("kill").args(["-INT", &self.child.id().to_string()]).status().unwrap().success()
        );
        self.wait()
    }

    #[track_caller]
    pub fn wait(mut self) -> Ended {
        let started = Instant::now();
        loop {
            if let Some(status) = self.child.try_wait().unwrap() {
                return Ended { status: status.code(), log: self.log() };
            }
            assert!(started.elapsed() < PATIENCE, "it hangs:\n{}", self.log());
            std::thread::sleep(Duration::from_millis(20));
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}

impl Ended {
    /// The last JSON line.
    #[track_caller]
    pub fn summary(&self) -> Value {
        let summary = self.log.lines().rev().find_map(|line| serde_json::from_str(line).ok());
        summary.unwrap_or_else(|| panic!("no summary:\n{}", self.log))
    }

    /// The summary of a run that must succeed.
    #[track_caller]
    pub fn success(&self) -> Value {
        self.assert(0, "").summary()
    }

    #[track_caller]
    pub fn assert(&self, status: i32, text: &str) -> &Self {
        assert!(self.status == Some(status) && self.log.contains(text), "{:?}:\n{}", self.status, self.log);
        self
    }
}

/// A socket on a free loopback port, and its address.
pub fn socket() -> (UdpSocket, String) {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    let address = socket.local_addr().unwrap().to_string();
    (socket, address)
}

/// Sends datagrams through a link, one at a time, and checks that each comes out as it went in.
pub fn assert_carries_datagrams(to: &str, from: &UdpSocket) {
    let (sender, mut received) = (socket().0, vec![0; 1 << 16]);
    // 0xC0 and 0xDB are the bytes that the framing has to escape.
    for datagram in [vec![0xC0], vec![0xDB; 1400], (0..20_000).map(|n| n as u8).collect(), b"last".into()] {
        sender.send_to(&datagram, to).unwrap();
        let length = from.recv(&mut received).unwrap();
        assert!(received[..length] == datagram, "{length} bytes in place of {}", datagram.len());
    }
}

/// The first words of each advice line.
pub fn advice(summary: &Value) -> Vec<String> {
    let lines = summary["advice"].as_array().unwrap().iter().map(|line| line.as_str().unwrap());
    lines.map(|line| line.split([':', ',']).next().unwrap().to_owned()).collect()
}

#[track_caller]
pub fn number(summary: &Value, key: &str) -> f64 {
    summary[key].as_f64().unwrap_or_else(|| panic!("no {key} in {summary}"))
}

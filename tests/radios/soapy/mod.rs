//! A bench of imitated radios that share one air.

mod advice;
mod check;
mod faults;
mod four_users;
mod guide;
mod one_host;
mod remote;
mod restarts;
mod script;
mod two_hosts;
#[cfg(target_os = "linux")]
mod two_way;

use crate::process::{BINARY, Folder, Process, number, socket};
use serde_json::Value;
use std::ops::Deref;
use std::process::Command;
use std::sync::LazyLock;
use std::{fs, thread};

/// About 2 Mb/s, with a lead that rides out a busy host.
const LINK: &str = "--json --sample-rate 1M --frequency 2.45GHz --tx-gain 10 --set run.lead_s=0.2";
/// About a second of air.
const SHORT_BYTES: usize = 250_000;

static MODULE_FOLDER: LazyLock<String> = LazyLock::new(|| {
    let built = Command::new(script("build-test-module")).output().unwrap();
    assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
    String::from_utf8(built.stdout).unwrap().trim().into()
});

fn script(name: &str) -> String {
    format!("{}/scripts/{name}", env!("CARGO_MANIFEST_DIR"))
}

struct Bench {
    folder: Folder,
    mode: &'static str,
    feedback: String,
}

impl Deref for Bench {
    type Target = Folder;

    fn deref(&self) -> &Folder {
        &self.folder
    }
}

impl Bench {
    fn new(mode: &'static str, input_bytes: usize) -> Self {
        Self { folder: Folder::with_input(input_bytes), mode, feedback: socket().1 }
    }

    /// The arguments of a radio on this air.
    fn radio(&self, options: &str) -> String {
        format!("driver=thptest,mode={},air=air,fifo=2,{options}", self.mode)
    }

    fn thp_sdr(&self, words: &str) -> Command {
        let mut command = self.command(BINARY, words);
        command.env("SOAPY_SDR_PLUGIN_PATH", &*MODULE_FOLDER);
        command
    }

    fn end(&self, end: &str, options: &str, flags: &str) -> Command {
        let (radio, feedback) = (self.radio(options), &self.feedback);
        self.thp_sdr(&format!("{end} {LINK} --device {radio} --feedback {feedback} {flags}"))
    }

    /// Returns once it transmits.
    #[track_caller]
    fn tx(&self, options: &str, flags: &str) -> Process {
        let mut tx = Process::start(&mut self.end("tx", options, flags));
        tx.logged("transmitting on");
        tx
    }

    /// Returns once it listens, with a carrier that is 2 kHz off.
    #[track_caller]
    fn rx(&self, options: &str, flags: &str) -> Process {
        let mut rx = Process::start(&mut self.end("rx", &format!("cfo_hz=2000,{options}"), flags));
        rx.logged("receiving on");
        rx
    }

    /// Waits until `rx` has written more than `bytes` to `out`.
    #[track_caller]
    fn await_output(&self, rx: &mut Process, bytes: u64) {
        rx.until(|_| (fs::metadata(self.path("out")).ok()?.len() > bytes).then_some(()));
    }

    /// Waits for both ends to have copied `in` to `out` with THP, and returns their summaries.
    #[track_caller]
    fn finish(&self, tx: Process, rx: Process) -> [Value; 2] {
        let summaries = [tx, rx].map(|end| end.wait().success());
        self.assert_copied_to("out");
        for summary in &summaries {
            assert_eq!(summary["bytes_delivered"], self.input.len(), "{summary}");
            assert!(number(summary, "frames_precoded") > 0.0, "{summary}");
        }
        summaries
    }
}

/// Runs the cases at once, since they spend their time waiting for samples.
fn at_once<T: Send + std::fmt::Debug>(cases: impl IntoIterator<Item = T>, test: impl Fn(T) + Sync) {
    thread::scope(|scope| {
        for case in cases {
            thread::Builder::new().name(format!("{case:?}")).spawn_scoped(scope, || test(case)).unwrap();
        }
    });
}

fn in_both_modes(input_bytes: usize, test: impl Fn(&Bench) + Sync) {
    at_once(["uhd", "lime"], |mode| test(&Bench::new(mode, input_bytes)));
}

/// The advice, but for the line that depends on how busy this host is.
fn link_advice(summary: &Value) -> Vec<String> {
    crate::process::advice(summary).into_iter().filter(|line| line != "Host too slow").collect()
}

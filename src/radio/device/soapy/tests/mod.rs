//! The back end on the real SoapySDR library, with the module in `hardware/test-module` as its radio.

mod arrays;
mod bench;
mod faults;
mod remote;
mod set_up;
mod streams;

use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;
use std::{env, thread};

const CHILD: &str = "THP_SDR_TEST_CHILD";

static MODULE_FOLDER: LazyLock<String> = LazyLock::new(|| {
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("scripts/build-test-module");
    let built = Command::new(script).output().unwrap();
    assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
    String::from_utf8(built.stdout).unwrap().trim().into()
});

fn is_child() -> bool {
    env::var_os(CHILD).is_some()
}

/// Runs the calling test again through `command`, and returns its standard output and error.
/// SoapySDR takes its modules from the environment, and must find none but `plugins`.
fn run_again(mut command: Command, plugins: &str) -> [String; 2] {
    let empty = tempfile::tempdir().unwrap();
    command.args(["--exact", "--nocapture", thread::current().name().unwrap()]);
    command.env(CHILD, "1").env("SOAPY_SDR_ROOT", empty.path()).env("SOAPY_SDR_PLUGIN_PATH", plugins);
    let output = command.output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    assert!(output.status.success() && out.contains(" 1 passed"), "{}\n{out}\n{err}", output.status);
    [out, err]
}

/// Runs `test` in a process whose only driver is the test module. The parent gets what it printed.
fn isolated(test: impl FnOnce()) -> Option<[String; 2]> {
    if is_child() {
        tracing_subscriber::fmt().with_writer(std::io::stderr).init();
        test();
        return None;
    }
    let [out, err] = run_again(Command::new(env::current_exe().unwrap()), &MODULE_FOLDER);
    // The module logs what a radio would put up with at a cost, and prints UHD's letters as UHD does.
    assert!(["thptest misuse", "[L]", "[U]", "[O]"].iter().all(|text| !err.contains(text)), "{err}");
    Some([out, err])
}

/// Runs `test` for each mode, all at once, since they spend their time waiting for samples.
fn in_modes(modes: &[&str], test: impl Fn(&str) + Sync) {
    isolated(|| {
        thread::scope(|scope| {
            for mode in modes {
                thread::Builder::new().name(mode.to_string()).spawn_scoped(scope, || test(mode)).unwrap();
            }
        });
    });
}

fn in_each_family(test: impl Fn(&str) + Sync) {
    in_modes(&["uhd", "lime", "limesuiteng"], test);
}

fn device(mode: &str, options: &str) -> String {
    format!("driver=thptest,mode={mode},noise=0,fifo=2,{options}")
}

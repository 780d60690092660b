//! Settings past their limits, awkward values and broken outputs, all in 2 GB of address space.
#![cfg(target_os = "linux")]

use std::process::{Command, Output, Stdio};
use tempfile::TempDir;

const RECORDING: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/release/written/thp.sigmf-meta");
const RESULTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/release/written/sweep.jsonl");

/// A folder to run in, which holds a recording `in` and a sweep's `results`.
struct Place(TempDir);

impl Place {
    fn new() -> Self {
        let place = Self(TempDir::new().unwrap());
        place.write("in.sigmf-meta", std::fs::read(RECORDING).unwrap());
        place.write("in.sigmf-data", std::fs::read(RECORDING.replace("-meta", "-data")).unwrap());
        place.write("results", std::fs::read(RESULTS).unwrap());
        place
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.0.path().join(name), content).unwrap();
    }

    /// A run that hangs ends with status 137.
    fn command(&self, args: &str) -> Command {
        let mut command = Command::new("sh");
        command.args(["-c", "ulimit -v 2000000 && exec timeout -s KILL 120 \"$@\"", "sh"]);
        command.arg(env!("CARGO_BIN_EXE_thp-sdr")).args(args.split(' '));
        command.current_dir(&self.0).env("SOAPY_SDR_ROOT", self.0.path()).stdin(Stdio::null());
        command
    }

    fn expect(&self, args: &str, status: i32, message: &str) {
        let output = self.command(args).output().unwrap();
        let said = stderr(&output);
        assert!(
            output.status.code() == Some(status) && said.contains(message),
            "{args}: {}: {said}",
            output.status
        );
    }
}

fn stderr(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

#[test]
fn a_setting_past_its_limit_is_refused_by_name() {
    let place = Place::new();
    for (flag, name) in [
        ("--tx-antennas ", "link.tx_antennas"),
        ("--rx-antennas ", "link.rx_antennas"),
        ("--users ", "link.users"),
        ("--fft-size ", "ofdm.fft_size"),
        ("--set ofdm.prefix_samples=", "ofdm.prefix_samples"),
        ("--set link.frame_symbols=", "link.frame_symbols"),
    ] {
        for value in ["4096", "4294967296", "18446744073709551615", "1e30"] {
            place.expect(&format!("loopback {flag}{value}"), 2, name);
            place.expect(&format!("ber {flag}{value}"), 2, name);
        }
    }
    place.expect("ber --snr 0:100:1e-9", 2, "sweep.snr_db");
    place.expect("decode in --fft-size 1073741824", 2, "ofdm.fft_size");
    place.expect("decode /dev/zero --format cf32 --sample-rate 20M --channels 1000000000", 2, "--channels");
}

#[test]
fn a_file_past_its_limit_is_refused_by_name() {
    let place = Place::new();
    place.write("deep.toml", format!("a = {}", "{a=[".repeat(50_000)));
    place.write("dotted.toml", format!("{}a = 1", "a.".repeat(100_000)));
    place.write("curves.toml", "[[curve]]\n".repeat(20_000));
    place.write("deep.sigmf-meta", format!("{{\"global\": {{\"a\": {}", "[".repeat(1 << 20)));
    place.write("deep.jsonl", "[".repeat(1 << 20) + "\n");
    // It takes no room on the disk.
    std::fs::File::create(place.0.path().join("huge.sigmf-meta")).unwrap().set_len(5 << 30).unwrap();
    for (args, message) in [
        ("loopback /dev/zero", "/dev/zero: larger than the limit"),
        ("loopback --hardware /dev/zero", "/dev/zero: larger than the limit"),
        ("loopback --set channel.measured=/dev/zero", "/dev/zero"),
        ("loopback deep.toml", "deep.toml"),
        ("loopback dotted.toml", "dotted.toml"),
        ("ber curves.toml", "at most 64 curves"),
        ("decode deep.sigmf-meta", "deep.sigmf-meta"),
        ("decode huge.sigmf-meta", "huge.sigmf-meta: the metadata is larger than the limit"),
        ("merge deep.jsonl", "deep.jsonl"),
        ("merge /dev/zero", "/dev/zero: larger than the limit"),
    ] {
        place.expect(args, 2, message);
    }
}

#[test]
fn the_largest_settings_run() {
    let place = Place::new();
    let largest = "--scheme mu-thp --users 4 --tx-antennas 8 --rx-antennas 8 --fft-size 2048 --frames 1";
    let link = format!("loopback {largest} --set link.frame_symbols=128 --sample-rate 1G");
    place.expect(&link, 0, "");
    place.expect(&format!("{link} --realtime --record large --set channel.delay_samples=1e6"), 0, "");
    place.expect(&format!("ber {largest} --set link.frame_symbols=64 --snr 10 --threads 8"), 0, "");
}

/// Every flag that a command's help lists, but for those that name a radio, a host or a port.
fn flags_with_values(place: &Place, command: &str) -> Vec<String> {
    let help =
        String::from_utf8(place.command(&format!("{command} --help")).output().unwrap().stdout).unwrap();
    let flags = help.lines().filter_map(|line| {
        let (flag, value) = line.trim_start().strip_prefix('-')?.split_once(" <")?;
        let reaches_out = ["ARGS", "HOST", "PORT", "ADDRESS"].iter().any(|word| value.contains(word));
        (!reaches_out).then(|| format!("--{}=", flag.rsplit("--").next().unwrap().trim_start_matches('-')))
    });
    flags.collect()
}

/// The same for the keys of a flowgraph.
fn assignments() -> Vec<String> {
    let defaults = serde_json::to_value(thp_sdr::flowgraph::Flowgraph::default()).unwrap();
    let tables =
        defaults.as_object().unwrap().iter().filter_map(|(table, keys)| Some((table, keys.as_object()?)));
    let keys = tables.flat_map(|(table, keys)| keys.keys().map(move |key| format!("--set={table}.{key}=")));
    keys.filter(|key| !key.contains("device") && !key.contains("address")).collect()
}

fn survives_any_value(command: &str, more_flags: Vec<String>) {
    let place = Place::new();
    let flags = flags_with_values(&place, command.split(' ').next().unwrap());
    assert!(!flags.is_empty());
    for flag in flags.iter().chain(&more_flags) {
        for value in ["", "0", "-1", "1e-300", "1e300", "18446744073709551615", "nan", "é,/"] {
            let output = place.command(&format!("{command} {flag}{value}")).output().unwrap();
            let said = stderr(&output);
            let has_broken = said.contains("panicked") || !matches!(output.status.code(), Some(0..=2));
            assert!(!has_broken, "{command} {flag}{value}: {}: {said}", output.status);
        }
    }
}

#[test]
fn no_value_breaks_the_link() {
    survives_any_value("loopback --frames 2 --duration 1ms --force", assignments());
    survives_any_value("record --frames 1 --duration 1ms -o out --force", Vec::new());
}

#[test]
fn no_value_breaks_a_sweep() {
    survives_any_value("ber --snr 0 --frames 1 --max-bits 1 --force", assignments());
    survives_any_value("merge results --force", Vec::new());
}

#[test]
fn no_value_breaks_a_comparison() {
    survives_any_value("compare --schemes thp --seeds 1 --frames 1 --duration 1ms --force", Vec::new());
}

#[test]
fn no_value_breaks_decode() {
    survives_any_value("decode in --force", Vec::new());
}

#[test]
fn a_thread_that_fails_ends_an_endless_run_with_its_error() {
    Place::new().expect("loopback --input /dev/zero --output /dev/full", 1, "/dev/full: No space left");
}

#[test]
fn a_closed_output_ends_each_command_quietly() {
    let place = Place::new();
    for args in [
        "loopback --frames 2",
        "loopback --input /dev/zero --output -",
        "record --frames 2 -o out --force",
        "decode in",
        "ber --snr 0,100 --min-errors 1000 --max-bits 1e15",
        "merge results",
        "compare --schemes thp --seeds 1 --frames 2",
        "bench --seconds 0",
        "flowgraphs",
        "completions bash",
        "--help",
    ] {
        for format in ["--json", "--quiet"] {
            let (reader, writer) = std::io::pipe().unwrap();
            drop(reader);
            let output = place.command(&format!("{args} --quiet {format}")).stdout(writer).output().unwrap();
            let said = stderr(&output);
            assert!(output.status.success() && !said.contains("error:"), "{args}: {}: {said}", output.status);
        }
    }
}

#[test]
fn a_closed_output_does_not_cut_a_table_short() {
    let place = Place::new();
    for args in ["ber --frames 2", "compare --schemes thp --seeds 1 --frames 2"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = place.command(&format!("{args} --snr 0:20:5 --csv table --force"));
        assert!(command.stdout(writer).output().unwrap().status.success());
        assert_eq!(
            std::fs::read_to_string(place.0.path().join("table")).unwrap().lines().count(),
            6,
            "{args}"
        );
    }
}

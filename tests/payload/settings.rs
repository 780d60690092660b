//! What people type is understood, and a setting is warned of exactly when it changes nothing.

use crate::process::{BINARY, Folder, Process};
use serde_json::Value;

/// The results of a command, without the settings that a sweep repeats in them, and its log.
fn results(folder: &Folder, words: &str) -> (Vec<Value>, String) {
    let output = folder.command(BINARY, &format!("{words} --json")).output().unwrap();
    let log = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{words}: {log}");
    let lines = serde_json::Deserializer::from_slice(&output.stdout).into_iter::<Value>().map(Result::unwrap);
    (lines.map(|line| line.get("errors").cloned().unwrap_or(line)).collect(), log)
}

/// Runs `words` with two values of a flag.
#[track_caller]
fn assert_warned_if_idle(folder: &Folder, words: &str, flag: &str, values: [&str; 2]) {
    let [(first, _), (second, log)] = values.map(|value| results(folder, &format!("{words} {flag}{value}")));
    let is_warned = log.lines().any(|line| line.contains(flag) && line.contains("has no effect"));
    assert_eq!(is_warned, first == second, "{words} {flag}: {log}");
}

#[test]
fn each_scheme_warns_of_the_settings_that_it_ignores() {
    let folder = Folder::with_input(0);
    for scheme in "plain thp ostbc ostbc-thp mu-thp mu-zf mu-rzf mean-lp mean-thp cov-lp cov-thp".split(' ') {
        let words = format!("ber --scheme {scheme} --qam 4 --snr 3 --frames 100 --tx-spacing 0.1");
        assert_warned_if_idle(&folder, &words, "--criterion ", ["zf", "mmse"]);
        assert_warned_if_idle(&folder, &words, "--ordering ", ["natural", "sorted"]);
        assert_warned_if_idle(&folder, &words, "--set link.power_floor=", ["0.01", "0.9"]);
        assert_warned_if_idle(&folder, &words, "--csi-correlation ", ["0.3", "0.9"]);
    }
}

#[test]
fn a_sweep_warns_of_the_air_interface_that_it_leaves_out() {
    let (folder, words) = (Folder::with_input(0), "ber --snr 9 --frames 50");
    assert_warned_if_idle(&folder, words, "--set ofdm.prefix_samples=", ["2", "8"]);
    assert_warned_if_idle(&folder, words, "--set ofdm.pilots=", ["2", "6"]);
    assert_warned_if_idle(&folder, words, "--set sweep.correlation_known=", ["true", "false"]);
    for words in [words, "ber --snr 9 --frames 50 --cfo 5kHz --cfo-correction off"] {
        assert_warned_if_idle(&folder, words, "--set ofdm.sample_rate_hz=", ["1e6", "2e6"]);
    }
}

#[test]
fn a_rehearsed_radio_is_not_taken_for_an_idle_setting() {
    let (folder, words) = (Folder::with_input(0), "loopback --frames 8 --sample-rate 1M");
    assert_warned_if_idle(&folder, words, "--hardware ", ["b210", "limesdr-usb"]);
    for words in [words, &format!("{words} --hardware b210")] {
        assert_warned_if_idle(&folder, words, "--set run.lead_s=", ["0.01", "0.02"]);
        assert_warned_if_idle(&folder, words, "--set radio.tx_lead_samples=", ["100", "2000"]);
    }
}

#[test]
fn each_channel_warns_of_the_settings_that_it_ignores() {
    let folder = Folder::with_input(0);
    results(&folder, "loopback --frames 5 --channel-estimates h.npy");
    for channel in ["--channel awgn", "--channel flat", "--measured h.npy"] {
        let words = format!("loopback --frames 8 {channel}");
        assert_warned_if_idle(&folder, &words, "--doppler ", ["1", "300"]);
        assert_warned_if_idle(&folder, &words, "--tx-spacing ", ["0.1", "0.2"]);
        assert_warned_if_idle(&folder, &words, "--set channel.rx_spacing=", ["0.1", "0.2"]);
        assert_warned_if_idle(&folder, &words, "--set channel.measured_interval_s=", ["1e-4", "1e-3"]);
    }
    assert_warned_if_idle(&folder, "loopback --frames 8 --measured h.npy", "--channel ", ["flat", "awgn"]);
    for words in ["ber --snr 9 --frames 50", "ber --snr 9 --frames 50 --csi-delay 1ms"] {
        assert_warned_if_idle(&folder, words, "--doppler ", ["1", "100"]);
        assert_warned_if_idle(&folder, words, "--clock-ppm ", ["1", "100"]);
    }
}

#[test]
fn a_flowgraph_and_every_command_get_the_warning_too() {
    let folder = Folder::with_input(0);
    std::fs::write(
        folder.path("mine.toml"),
        "link = { scheme = 'plain', ordering = 'sorted' }\nsweep.min_errors = 5",
    )
    .unwrap();
    let compare = "compare --users 2 --frames 2 --seeds 1 --criterion zf --schemes mu-zf";
    for (words, idle) in [
        ("record mine.toml --frames 1 --record run", Some("link.ordering")),
        ("bench --seconds 0 --frames 3", Some("--frames 3: run.frames")),
        ("decode run --set link.qam=4", Some("link.qam")),
        (&format!("{compare},mu-rzf"), Some("--criterion zf: link.criterion")),
        (&format!("{compare},mu-thp"), None),
    ] {
        let log = results(&folder, words).1;
        assert_eq!(log.matches("has no effect").count(), usize::from(idle.is_some()), "{words}: {log}");
        assert!(log.contains(idle.unwrap_or_default()), "{words}: {log}");
    }
}

#[test]
fn what_people_type_means_what_they_expect() {
    let folder = Folder::with_input(0);
    let typed =
        results(&folder, "loopback --frames 5 --users 4 --qam qpsk --code-rate 0.75 --cfo 31.25kHz").0;
    let plain = "loopback --frames 5 --scheme mu-thp --users 4 --qam 4 --code-rate 3/4 --cfo 0.1";
    assert_eq!(typed, results(&folder, plain).0);
    let sweep = |schemes: &str| results(&folder, &format!("ber --users 2 --snr 5 --frames 20 {schemes}")).0;
    let apart = [sweep("--scheme mu-zf"), sweep("--scheme mu-thp --criterion mmse")].concat();
    assert_eq!(sweep("--schemes mu-zf,mu-thp:mmse"), apart);
}

#[test]
fn an_error_names_the_flag_that_was_typed() {
    let folder = Folder::with_input(0);
    for (command, flag) in [
        ("loopback", "--qam 8"),
        ("loopback", "--doppler -1"),
        ("loopback", "--fft-size 100"),
        ("loopback", "--set link.packet_bytes=1"),
        ("loopback", "--scheme zf"),
        ("loopback --scheme mu-thp", "--tx-antennas 2 --users 4"),
        ("compare", "--schemes mu-thp,zf"),
        ("ber", "--snr high"),
        ("compare", "--seeds 0"),
    ] {
        Process::start(&mut folder.command(BINARY, &format!("{command} {flag}")))
            .wait()
            .assert(2, &format!("error: {flag}: "));
    }
}

#[test]
fn flags_choose_the_code_the_impairments_and_the_fairness() {
    let folder = Folder::with_input(0);
    for (words, flag, values) in [
        ("loopback --frames 8 --qam 1024 --snr 45", "--code ", ["conv", "ldpc"]),
        ("loopback --frames 8", "--impairments ", ["none", "typical"]),
        (
            "loopback --frames 40 --users 2 --adapt --set channel.user_snr_db=3,30",
            "--fairness ",
            ["sum", "proportional"],
        ),
    ] {
        let [first, second] = values.map(|value| results(&folder, &format!("{words} {flag}{value}")));
        assert!(first.0 != second.0 && !second.1.contains("WARN"), "{flag}: {}", second.1);
    }
    assert_warned_if_idle(&folder, "loopback --frames 8 --users 2", "--fairness ", ["sum", "proportional"]);
}

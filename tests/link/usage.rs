use crate::{command, last_line, loopback, number};
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

#[test]
fn the_summary_has_the_keys_that_scripts_rely_on() {
    let summary = loopback("--frames 10");
    let keys = "frames_sent frames_ok frames_precoded bytes_delivered goodput_mbps air_seconds \
                csi_reports cfo_estimate overflows underflows";
    assert!(keys.split(' ').all(|key| summary[key].is_number()), "{summary}");
    assert_eq!(summary["frames_sent"], 10);
}

#[test]
fn bad_settings_are_refused_by_name() {
    for (args, cause) in [
        ("loopback --scheme tph", "no scheme `tph`"),
        ("loopback --scheme mu-thp --tx-antennas 2 --users 3", "no more users than transmit antennas"),
        ("loopback --scheme thp --tx-antennas 4 --rx-antennas 2", "as many receive antennas"),
        ("loopback --scheme thp --users 2", "a single user"),
        ("loopback --qam 8", "link.qam"),
        ("loopback --adapt --qam 4", "link.adapt"),
        ("loopback --cfo 1,2,3", "channel.cfo has 3 values"),
        ("loopback --set link.snr=3", "channel.snr_db"),
        ("loopback --input absent", "absent"),
        ("loopback --input Cargo.lock --output ./Cargo.lock", "would overwrite"),
        ("loopback absent.toml", "absent.toml"),
        ("tx", "--device"),
        #[cfg(not(feature = "soapy"))]
        ("rx --device driver=uhd --frequency 1G", "--features soapy"),
    ] {
        let output = command(args).assert().code(2).get_output().clone();
        let stderr = String::from_utf8(output.stderr).unwrap();
        assert!(stderr.contains(cause) && output.stdout.is_empty(), "{args}: {stderr}");
    }
}

#[test]
fn a_flag_that_does_nothing_here_is_pointed_out() {
    let log = |args: &str| {
        let output = command(&format!("loopback --frames 1 {args}")).assert().success().get_output().clone();
        String::from_utf8(output.stderr).unwrap()
    };
    let said = log("--tx-gain 3 --key-file absent --record-format ci16 --set sweep.csi_error=0.1");
    for key in ["radio.tx_gain_db", "feedback.key_file", "record.format", "sweep.csi_error"] {
        assert!(said.contains(&format!("{key} has no effect")), "{said}");
    }
    assert!(!log("radio-2x2 --snr 20").contains("WARN"));
}

#[test]
fn a_search_that_could_pass_for_a_hang_is_announced_and_ends() {
    for (qam, is_long) in [(4, false), (256, true)] {
        let args =
            format!("loopback --scheme cov-thp --qam {qam} --frames 20 --set link.frame_symbols=8 --json");
        let output = command(&args).assert().success().get_output().clone();
        assert_eq!(String::from_utf8_lossy(&output.stderr).contains("searches over codewords"), is_long);
        assert!(number(&last_line(&output.stdout), "frames_precoded") > 0.0);
    }
}

#[cfg(unix)]
#[test]
fn a_payload_has_standard_output_to_itself_under_either_name() {
    for name in ["-", "/dev/stdout"] {
        command(&format!("loopback --input - --output {name}"))
            .write_stdin("payload")
            .assert()
            .success()
            .stdout("payload");
    }
}

#[test]
fn in_real_time_the_clock_sets_the_pace() {
    let started = std::time::Instant::now();
    let summary = loopback("--realtime --sample-rate 500k --duration 0.6 --doppler 0 --set run.lead_s=0.15");
    assert!(started.elapsed().as_secs_f64() > 0.6 && number(&summary, "frames_ok") > 0.0, "{summary}");
}

#[test]
fn a_host_that_is_too_slow_is_told_so() {
    let summary = loopback("--realtime --sample-rate 1G --tx-antennas 4 --duration 0.5");
    assert!(number(&summary, "underflows") + number(&summary, "overflows") > 0.0, "{summary}");
    assert!(summary["advice"].to_string().contains("Host too slow"), "{summary}");
}

#[cfg(unix)]
#[test]
fn ctrl_c_ends_the_run_with_its_summary() {
    let mut command = Command::new(env!("CARGO_BIN_EXE_thp-sdr"));
    let command = command
        .args(["loopback", "--json", "--duration", "1e6"])
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let mut log = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(log.any(|line| line.unwrap().contains("of air")), "no progress was shown");
    assert!(
        Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success()
    );
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && number(&last_line(&output.stdout), "frames_ok") > 0.0);
}

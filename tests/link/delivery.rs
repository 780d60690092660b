use crate::{command, last_line, loopback, number, share_ok};
use std::fs;

/// Sends the start of a real file, and checks every user's copy.
fn transfer(args: &str, length: usize, users: usize) -> serde_json::Value {
    let folder = tempfile::tempdir().unwrap();
    let payload = &fs::read(env!("CARGO_BIN_EXE_thp-sdr")).unwrap()[..length];
    fs::write(folder.path().join("in"), payload).unwrap();
    let mut command = command(&format!("loopback --json --input in --output out{{user}} {args}"));
    let summary = last_line(&command.current_dir(&folder).assert().success().get_output().stdout);
    for user in 0..users {
        assert!(fs::read(folder.path().join(format!("out{user}"))).unwrap() == payload, "{args}");
    }
    assert_eq!(summary["bytes_delivered"], length * users);
    summary
}

#[test]
fn a_file_arrives_whole_at_every_size_even_when_frames_are_lost() {
    for (antennas, snr_db) in [(1, 9.3), (2, 10.5), (4, 10.9)] {
        let args = format!("--scheme thp --tx-antennas {antennas} --rx-antennas {antennas}");
        let clean = transfer(&args, 500_000, 1);
        assert!(
            share_ok(&clean) > 0.95
                && number(&clean, "frames_precoded") > 0.9 * number(&clean, "frames_sent")
        );
        let noisy = transfer(&format!("{args} --channel awgn --snr {snr_db}"), 500_000, 1);
        assert!((0.05..0.9).contains(&share_ok(&noisy)), "{noisy}");
    }
}

#[test]
fn tiny_files_and_a_file_beyond_the_window_arrive() {
    for length in [0, 1, 1423, 1424] {
        transfer("--tx-antennas 1", length, 1);
    }
    transfer("--adapt --snr 35", 6_000_000, 1);
}

#[test]
fn every_user_gets_the_file_despite_lost_feedback() {
    transfer("--scheme mu-thp --users 3 --tx-antennas 4 --snr 18 --set feedback.loss=0.3", 200_000, 3);
}

#[test]
fn the_same_seed_gives_the_same_summary() {
    let run = |seed| {
        loopback(&format!(
            "--scheme mu-thp --users 2 --adapt --snr 15 --frames 80 --doppler 20 --seed {seed}"
        ))
    };
    let first = run(7);
    assert_eq!([run(7), run(7)], [first.clone(), first.clone()]);
    assert_ne!(run(8), first);
}

#[test]
fn four_users_get_nearly_every_frame_each_with_its_own_offset() {
    for antennas in [4, 8] {
        let summary = loopback(&format!(
            "--scheme mu-thp --tx-antennas {antennas} --users 4 --snr 32 --cfo 0.3,-1.9,1.9,0 --frames 150"
        ));
        assert!(share_ok(&summary) > 0.95, "{summary}");
        for (user, cfo) in summary["users"].as_array().unwrap().iter().zip([0.3, -1.9, 1.9, 0.0]) {
            assert!((number(user, "cfo_estimate") - cfo).abs() < 1e-3);
        }
    }
}

#[test]
fn without_the_offset_correction_the_link_fails() {
    let args = "--scheme mu-thp --users 4 --snr 32 --frames 40 --cfo-correction off";
    assert!(share_ok(&loopback(&format!("{args} --cfo 0.3"))) < 0.1);
    assert!(share_ok(&loopback(&format!("{args} --cfo 0"))) > 0.9);
}

#[test]
fn with_no_feedback_frames_go_unprecoded() {
    let summary = loopback("--frames 50 --set feedback.loss=1");
    assert_eq!((number(&summary, "frames_precoded"), number(&summary, "csi_reports")), (0.0, 0.0));
    assert!(share_ok(&summary) > 0.9);
}

#[test]
fn a_link_that_cannot_deliver_gives_up_and_says_why() {
    for (snr_db, cause) in [(-20, "No signal"), (8, "Headers without a payload")] {
        let args = format!(
            "loopback --input Cargo.lock --qam 256 --channel awgn --snr {snr_db} --set run.patience_s=0.05"
        );
        let stderr = command(&args).assert().code(1).get_output().stderr.clone();
        let stderr = String::from_utf8(stderr).unwrap();
        assert!(stderr.contains("gave up") && stderr.contains(cause), "{stderr}");
    }
}

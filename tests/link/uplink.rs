//! `--uplink air` on the simulated radio.

use super::{command, loopback, number};
use serde_json::Value;
use std::fs;

const AIR: &str = "--adapt --snr 25 --uplink air";

fn lines(args: &str) -> Vec<Value> {
    let output = command(args).assert().success().get_output().stdout.clone();
    String::from_utf8(output).unwrap().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn the_air_costs_some_goodput_and_thp_keeps_its_lead() {
    let rows = lines("compare --json --users 4 --snr 25 --uplink wire,air --seeds 1 --duration 0.1");
    let names: Vec<_> = rows.iter().map(|row| row["scheme"].as_str().unwrap()).collect();
    assert_eq!(names, ["mu-rzf:wire", "mu-thp:wire", "mu-rzf:air", "mu-thp:air"]);
    let [_, wired, linear, thp] = [0, 1, 2, 3].map(|row| number(&rows[row], "goodput_mbps"));
    assert!((0.8 * wired..0.95 * wired).contains(&thp) && thp > 1.06 * linear, "{wired} {linear} {thp}");
}

#[test]
fn a_file_crosses_whole_through_lost_bursts_and_an_outage_and_a_seed_fixes_the_run() {
    let folder = tempfile::tempdir().unwrap();
    let input: Vec<u8> = (0..900_000u32).map(|n| (n.wrapping_mul(2_654_435_761) >> 19) as u8).collect();
    fs::write(folder.path().join("in"), &input).unwrap();
    let path = folder.path().display();
    let flags = format!(
        "{AIR} --users 2 --sample-rate 4M --impairments typical --input {path}/in --output {path}/out{{user}} \
         --set feedback.loss=0.2 --set feedback.outage_s=[0.1,0.3]"
    );
    let summary = loopback(&flags);
    for user in 0..2 {
        assert!(fs::read(format!("{path}/out{user}")).unwrap() == input, "user {user}");
    }
    assert!(
        number(&summary["uplink"], "slots_missed") > 0.15 * number(&summary["uplink"], "slots_heard"),
        "{summary}"
    );
    assert_eq!(loopback(&flags), summary);
}

#[test]
fn bursts_are_recorded_on_the_base_stations_carrier_and_clear_of_every_frame() {
    let folder = tempfile::tempdir().unwrap();
    let run = folder.path().join("run").display().to_string();
    let summary = loopback(&format!(
        "{AIR} --users 3 --duration 0.04 --cfo 5.2,-3,0.4 --set channel.user_delay_samples=0,250,40 --record {run}"
    ));
    let bursts = lines(&format!("decode --json {run}-uplink"));
    assert_eq!(bursts.len() as f64, number(&summary["uplink"], "bursts_sent"));
    for user in 0..3 {
        assert!(bursts.iter().filter(|burst| burst["user"] == user).count() > 5, "user {user}");
    }
    for burst in &bursts {
        assert!(
            burst["uplink"] == true && burst["crc_ok"] == true && number(burst, "cfo_hz").abs() < 15e3,
            "{burst}"
        );
    }
    // User 0 has no delay, so it counts time as the base station does.
    let spans = |name: &str, is_wanted: fn(&Value) -> bool| {
        let meta: Value = serde_json::from_slice(&fs::read(format!("{name}.sigmf-meta")).unwrap()).unwrap();
        let span = |note: &Value| (number(note, "core:sample_start"), number(note, "core:sample_count"));
        meta["annotations"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|note| is_wanted(note))
            .map(span)
            .collect::<Vec<_>>()
    };
    let mut all =
        [spans(&run, |note| note["thp:user"] == 0), spans(&format!("{run}-uplink"), |_| true)].concat();
    all.sort_by(|a, b| a.0.total_cmp(&b.0));
    assert!(all.len() > bursts.len() + 10);
    assert!(all.windows(2).all(|pair| pair[0].0 + pair[0].1 <= pair[1].0), "{all:?}");
}

#[test]
fn a_still_channel_is_reported_less_often_than_a_moving_one() {
    let reports = |doppler_hz| {
        number(&loopback(&format!("{AIR} --users 2 --duration 0.15 --doppler {doppler_hz}")), "csi_reports")
    };
    let (still, moving) = (reports(0), reports(8));
    assert!(2.5 * still < moving, "{still} and {moving}");
}

#[test]
fn slots_lie_beyond_a_long_lead_and_frames_fill_the_time_until_then() {
    let flags = format!("{AIR} --users 2 --doppler 0 --duration 0.2 --hardware x310 --set run.lead_s=0.012");
    let (summary, wired) = (loopback(&flags), loopback(&flags.replace("air", "wire")));
    assert_eq!(summary["uplink"]["slots_too_soon"], 0);
    assert!(number(&summary["report_age_parts_ms"], "feedback") > 12.0, "{summary}");
    assert!(number(&summary, "goodput_mbps") > 0.8 * number(&wired, "goodput_mbps"), "{summary}\n{wired}");
}

#[test]
fn what_cannot_work_is_refused_with_its_cause() {
    for (args, cause) in [
        ("loopback --uplink radio", r#"one of "wire", "air""#),
        ("loopback --uplink air --set channel.delay_samples=5000", "at most 300"),
        ("loopback --uplink air --realtime --set run.lead_s=1", "granted at most"),
        ("loopback --uplink air --device driver=thptest --frequency 1G --tx-gain 0", "a radio of its own"),
        ("rx --uplink air --device driver=thptest --frequency 1G", "--tx-gain"),
        ("tx --tap thp --device driver=thptest --frequency 1G --tx-gain 0", "--key-file"),
        ("loopback --tap thp --input -", "no --input"),
        ("loopback --tap a/b", "letters, digits"),
    ] {
        let stderr = command(args).assert().code(2).get_output().stderr.clone();
        assert!(
            String::from_utf8_lossy(&stderr).contains(cause),
            "{args}: {}",
            String::from_utf8_lossy(&stderr)
        );
    }
}

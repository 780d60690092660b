//! Stored recordings, flowgraphs, profiles and sweep results still open, and mean what they did.

use crate::process::number;
use crate::{Release, assert_kept, toml_as_json};
use serde_json::Value;
use std::fs;
use thp_sdr::flowgraph::Flowgraph;

/// Takes measurements out of `then`, once `now` is seen to be within each one's tolerance.
fn take_close(then: &mut Value, now: &Value, tolerances: &[(&str, f64)], place: &str) {
    for &(key, tolerance) in tolerances {
        let (was, is) = (number(then, key), number(now, key));
        assert!((is - was).abs() <= tolerance, "{place}: {key} was {was} and is {is}");
        then.as_object_mut().unwrap().remove(key);
    }
}

#[test]
fn recordings_give_the_same_frames_and_every_user_the_whole_payload() {
    for release in Release::all() {
        let payload = fs::read(release.0.path("recordings/payload.bin")).unwrap();
        for path in release.files("recordings", "sigmf-meta") {
            let name = format!("recordings/{}", path.file_stem().unwrap().display());
            let words = format!("decode {name}.sigmf-meta --verify --output {name}.{{user}}.out");
            let (frames, frozen) =
                (release.run_without_warning(&words), release.lines(&format!("{name}.jsonl")));
            assert_eq!(frames.len(), frozen.len(), "{name}");
            for (mut then, now) in frozen.into_iter().zip(&frames) {
                // A better estimator may move these a little.
                let measured = [("start_sample", 4.0), ("time_s", 1e-6), ("cfo_hz", 1000.0), ("snr_db", 2.0)];
                take_close(&mut then, now, &measured, &name);
                assert_kept(&then, now, &name);
                let copy = fs::read(release.0.path(&format!("{name}.{}.out", now["user"]))).unwrap();
                assert!(copy == payload, "{name}: user {} got another payload", now["user"]);
            }
        }
    }
}

#[test]
fn rx_plays_a_recording() {
    for release in Release::all() {
        release.run("rx --play recordings/mu-thp.four-users-adapt.sigmf-meta --user 3 --output copy");
        let [payload, copy] = ["recordings/payload.bin", "copy"].map(|name| fs::read(release.0.path(name)));
        assert!(payload.unwrap() == copy.unwrap());
    }
}

#[test]
fn flowgraphs_keep_their_names_and_still_run() {
    for release in Release::all() {
        for path in release.files("flowgraphs/figures", "toml") {
            Flowgraph::load(format!("figures/{}", path.file_stem().unwrap().display())).unwrap();
        }
        for path in release.files("flowgraphs", "toml") {
            let name = path.file_stem().unwrap().to_str().unwrap();
            Flowgraph::load(name).unwrap();
            let summary = release.run(&format!("loopback flowgraphs/{name}.toml --frames 12")).pop().unwrap();
            assert!(number(&summary, "bytes_delivered") > 0.0, "{name}: {summary}");
        }
        for frozen in release.lines("flowgraphs/settings.jsonl") {
            let file = frozen["file"].as_str().unwrap();
            let now = Flowgraph::load(release.0.path(file)).unwrap().to_toml().unwrap();
            assert_kept(&frozen["sets"], &toml_as_json(&now), file);
        }
    }
}

#[test]
fn profiles_keep_their_names_and_values() {
    let profile = |name: &str| {
        let mut flowgraph = Flowgraph::default();
        flowgraph.radio.hardware = Some(name.into());
        serde_json::to_value(flowgraph.plan().unwrap().hardware.unwrap()).unwrap()
    };
    for release in Release::all() {
        for path in release.files("hardware", "toml") {
            let (name, then) =
                (path.file_stem().unwrap().to_str().unwrap(), toml_as_json(&release.text(&path)));
            assert_kept(&then, &profile(path.to_str().unwrap()), name);
            assert_eq!(profile(name)["name"], then["name"]);
        }
    }
}

/// This covers `merge`, exported channel estimates, and every curve of the figures' flowgraphs.
#[test]
fn sweeps_give_the_same_points() {
    for release in Release::all() {
        for frozen in release.lines("sweeps/results.jsonl") {
            let (command, then) = (frozen["command"].as_str().unwrap(), frozen["points"].as_array().unwrap());
            let now = release.run_without_warning(command);
            assert_eq!(now.len(), then.len(), "{command}");
            for (then, now) in then.iter().zip(&now) {
                if command.starts_with("merge") {
                    assert_kept(then, now, command);
                }
                for key in ["snr_db", "bits", "draws", "stop", "curve", "settings"] {
                    assert_kept(&then[key], &now[key], &format!("{command}: {key}"));
                }
                // Other rounding may turn a few decisions, and an error in a loop brings more.
                let slack = 3.0 + 0.02 * number(then, "errors");
                take_close(&mut then.clone(), now, &[("errors", slack)], command);
            }
        }
    }
}

#[test]
fn a_sweep_resumes_from_stored_results() {
    for release in Release::all() {
        // A count that no run gives shows that the stored point was taken, and not measured again.
        let mut stored = release.lines("sweeps/shard-1.jsonl").remove(0);
        stored["errors"] = (stored["errors"].as_u64().unwrap() + 1).into();
        fs::write(release.0.path("first.jsonl"), format!("{stored}\n")).unwrap();
        let sweep = "ber --scheme mu-thp --users 2 --qam 16 --snr 10,20 --frames 40 --shard 1/2";
        let points = release.run_without_warning(&format!("{sweep} --results first.jsonl"));
        assert_eq!((points.len(), &points[0]["errors"]), (2, &stored["errors"]));
    }
}

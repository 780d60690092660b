//! `--web`.

use crate::browser::Browser;
use crate::process::{BINARY, Folder, Process, number};
use serde_json::Value;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;

/// A link that serves its page on a free port, and the address.
fn start(folder: &Folder, words: &str) -> (Process, String) {
    serve(&mut folder.command(BINARY, words))
}

fn serve(command: &mut Command) -> (Process, String) {
    let mut link = Process::start(command.args(["--json", "--web", "0"]));
    let address = link.logged("http://").trim_end_matches('/').into();
    (link, address)
}

/// The status and body of the response.
fn request(address: &str, line: &str, headers: &str, body: &str) -> (u16, String) {
    let (mut connection, mut response) = (TcpStream::connect(address).unwrap(), String::new());
    let head = format!(
        "{line} HTTP/1.1\n{headers}\nContent-Type: application/json\nContent-Length: {}\n\n",
        body.len()
    );
    connection.write_all((head.replace('\n', "\r\n") + body).as_bytes()).unwrap();
    connection.read_to_string(&mut response).unwrap();
    (response[9..12].parse().unwrap(), response.split_once("\r\n\r\n").unwrap().1.into())
}

fn state(address: &str) -> Value {
    serde_json::from_str(&request(address, "GET /state", "Host: localhost", "").1).unwrap()
}

/// The latest value of a series of the first user's.
fn latest(state: &Value, series: &str) -> Option<f64> {
    state["scene"]["timeline"]["lanes"][0][series].as_array()?.iter().rev().find_map(Value::as_f64)
}

#[test]
fn it_shows_multiuser_thp_at_work_and_its_controls_reach_the_link() {
    let folder = Folder::with_input(0);
    let (mut link, address) = start(&folder, "loopback --scheme mu-thp --users 2 --snr 35");
    let url = format!("http://{address}/");
    let Some(mut browser) = Browser::open(&url) else { return };
    link.until(|_| (state(&address)["readings"].as_array()?.len() > 3).then_some(()));
    browser.until("byId('constellations').innerText.match(/mu-thp 16-QAM/g)?.length == 2");
    browser.evaluate("delete document.body.dataset.drawn");
    browser.until("document.body.dataset.drawn");
    let views = [
        "",
        "",
        "",
        "",
        "goodput",
        "buffers",
        "response",
        "evm",
        "spectrum",
        "waterfall",
        "timeline",
        "snr",
        "cfo",
    ];
    assert_eq!(browser.drawn_plots(), views);
    assert!(
        state(&address)["scene"]["streams"]
            .as_array()
            .unwrap()
            .iter()
            .any(|stream| number(stream, "folded_share") > 0.0)
    );
    browser.until("byId('tiles').textContent.includes('+ waiting')");
    browser.screenshot("live.png");

    let mut set = |name: &str, value: &str| {
        let control = format!("document.querySelector('[name={name}]')");
        browser
            .evaluate(&format!("{control}.value = '{value}'; {control}.dispatchEvent(new Event('input'))"));
    };
    for (name, value) in [("snr_db", "15"), ("cfo", "-0.2"), ("doppler_hz", "120"), ("scheme", "mu-zf")] {
        set(name, value);
    }
    link.until(|_| {
        let state = state(&address);
        let is_moved =
            latest(&state, "snr_db")? < 17.0 && (latest(&state, "cfo_hz")? + 62_500.0).abs() < 1000.0;
        (is_moved && state["summary"]["doppler_estimate_hz"].as_f64()? > 30.0).then_some(())
    });
    browser.until("byId('constellations').innerText.includes('mu-zf')");
    browser.assert_clean(&url);

    link.interrupt().success();
    browser.until("byId('status').innerText.includes('stopped')");
}

#[test]
fn other_sites_and_bad_values_change_nothing() {
    let folder = Folder::with_input(0);
    let (_link, address) = start(&folder, "loopback --sample-rate 1M --realtime");
    let (before, own) = (state(&address)["steering"].clone(), "Host: localhost");
    let steer = |headers, body| request(&address, "POST /steer", headers, body).0;
    assert_eq!(steer("Host: localhost\nOrigin: http://radio.example", r#"{"snr_db": 3}"#), 403);
    assert_eq!(request(&address, "GET /state", "Host: radio.example", "").0, 403);
    assert_eq!(request(&address, "GET /../in", own, "").0, 404);
    for body in [r#"{"snr_db": 1e300}"#, r#"{"scheme": "best"}"#, r#"{"output": "in"}"#, "{"] {
        assert_eq!(steer(own, body), 400, "{body}");
    }
    assert_eq!(state(&address)["steering"], before);
    assert_eq!(steer(own, r#"{"snr_db": 3}"#), 200);

    let refusal = |words: &str| Process::start(&mut folder.command(BINARY, words)).wait();
    refusal("loopback --web 0.0.0.0:0").assert(2, "loopback only");
    refusal(&format!("loopback --web {address}")).assert(2, "cannot listen");
}

#[test]
fn watching_changes_no_result_and_a_stuck_browser_holds_nothing_up() {
    let (folder, words) = (Folder::with_input(0), "loopback --snr 17 --frames 1500");
    let (link, address) = start(&folder, words);
    let stuck: Vec<_> = (0..8).filter_map(|_| TcpStream::connect(&address).ok()).collect();
    stuck.iter().for_each(|mut connection| _ = connection.write_all(b"GET /state HTTP/1.1\r\n"));
    let unwatched = Process::start(&mut folder.command(BINARY, &format!("{words} --json"))).wait().success();
    assert_eq!(link.wait().success(), unwatched);
}

#[cfg(feature = "soapy")]
#[test]
fn tx_and_rx_each_show_their_end_and_have_no_controls() {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/build-test-module");
    let module = String::from_utf8(Command::new(script).output().unwrap().stdout).unwrap();
    let (folder, feedback) = (Folder::with_input(0), crate::process::socket().1);
    let ends = [("tx --tx-gain 10", "spectrum"), ("rx", "evm")].map(|(end, plot)| {
        let radio = format!(
            "--device driver=thptest,air=air,fifo=2,mode={}",
            if end == "rx" { "lime" } else { "uhd" }
        );
        let words = format!(
            "{end} {radio} --sample-rate 1M --frequency 2.45G --set run.lead_s=0.3 --feedback {feedback}"
        );
        (&end[..2], plot, serve(folder.command(BINARY, &words).env("SOAPY_SDR_PLUGIN_PATH", module.trim())))
    });
    for (end, plot, (_, address)) in &ends {
        let url = format!("http://{address}/");
        let Some(mut browser) = Browser::open(&url) else { return };
        browser.until(&format!(
            "/Mb/.test(byId('tiles').innerText) && byId('{plot}').nextElementSibling.innerText"
        ));
        browser.screenshot(&format!("{end}.png"));
        assert!(browser.drawn_plots().contains(&plot.to_string()));
        assert_eq!(
            browser.evaluate("[byId('controls').hidden, !byId('evm').clientWidth]"),
            serde_json::json!([true, *end == "tx"])
        );
        assert_eq!(request(address, "POST /steer", "Host: localhost", r#"{"scheme": "plain"}"#).0, 400);
        browser.assert_clean(&url);
    }
}

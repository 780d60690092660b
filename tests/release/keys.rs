//! Every JSON key, CSV column and route of the live page is still there, with the same kind of value.

use crate::Release;
use crate::process::{BINARY, PATIENCE, Process};
use serde_json::{Value, json};
use std::collections::BTreeSet;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

/// The path and kind of every value, such as `.users[].snr_db: number`.
fn keys(value: &Value, path: &str, found: &mut BTreeSet<String>) {
    let kind = match value {
        Value::Object(members) => {
            members.iter().for_each(|(key, member)| keys(member, &format!("{path}.{key}"), found));
            "object"
        }
        Value::Array(elements) => {
            elements.iter().for_each(|element| keys(element, &format!("{path}[]"), found));
            "array"
        }
        Value::String(_) => "string",
        Value::Bool(_) => "boolean",
        Value::Number(_) => "number",
        Value::Null => "null",
    };
    // Where a release gave null, any value will do.
    found.extend([format!("{path}: {kind}"), format!("{path}: null")]);
}

fn missing<'a>(frozen: &'a Value, now: &Value) -> Vec<&'a str> {
    let mut found = BTreeSet::new();
    keys(now, "", &mut found);
    strings(frozen).filter(|key| !found.contains(*key)).collect()
}

fn strings(list: &Value) -> impl Iterator<Item = &str> {
    list.as_array().unwrap().iter().map(|text| text.as_str().unwrap())
}

/// A file as JSON. A table's columns become keys.
fn contents(release: &Release, name: &str) -> Value {
    match name.rsplit('.').next() {
        Some("csv") => release.text(name).lines().next().unwrap().split(',').map(|key| (key, "")).collect(),
        Some("jsonl") => release.lines(name).into(),
        _ => release.lines(name).remove(0),
    }
}

#[test]
fn commands_write_every_key_and_column() {
    for release in Release::all() {
        for frozen in release.lines("outputs.jsonl") {
            let command = frozen["command"].as_str().unwrap();
            let mut now = json!({"stdout": release.run(command)});
            strings(&frozen["files"]).for_each(|name| now[name] = contents(&release, name));
            let lost = missing(&frozen["keys"], &now);
            assert!(lost.is_empty(), "`{command}` no longer writes {lost:#?}");
        }
    }
}

/// The head and body of a response that must be a success.
fn request(address: &str, route: &str, body: &str) -> (String, String) {
    let (mut connection, mut response) = (TcpStream::connect(address).unwrap(), String::new());
    let headers =
        format!("Host: localhost\r\nContent-Type: application/json\r\nContent-Length: {}", body.len());
    connection.write_all(format!("{route} HTTP/1.1\r\n{headers}\r\n\r\n{body}").as_bytes()).unwrap();
    connection.read_to_string(&mut response).unwrap();
    assert!(response.starts_with("HTTP/1.1 200"), "{route} {body}: {response}");
    let (head, body) = response.split_once("\r\n\r\n").unwrap();
    (head.into(), body.into())
}

#[test]
fn the_live_page_serves_every_route() {
    for release in Release::all() {
        let routes = release.lines("routes.jsonl");
        let mut link = Process::start(&mut release.0.command(BINARY, routes[0]["command"].as_str().unwrap()));
        let address = link.logged("http://").trim_end_matches('/').to_owned();
        for frozen in &routes {
            let [route, body, media_type] =
                ["route", "body", "type"].map(|key| frozen[key].as_str().unwrap());
            let started = Instant::now();
            // The views fill as the link runs.
            let answer = loop {
                let (head, text) = request(&address, route, body);
                assert!(head.contains(media_type) && !text.is_empty(), "{route}: {head}");
                let answer = serde_json::from_str(&text).unwrap_or_default();
                let lost = missing(&frozen["keys"], &answer);
                if lost.is_empty() {
                    break answer;
                }
                assert!(started.elapsed() < PATIENCE, "{route} no longer gives {lost:#?}");
                std::thread::sleep(Duration::from_millis(100));
            };
            if let Ok(change) = serde_json::from_str(body) {
                crate::assert_kept(&change, &answer, route);
            }
        }
    }
}

/// Listed from the source of 4a0ba32, since they take a driver to print.
#[cfg(feature = "soapy")]
#[test]
fn devices_writes_every_key() {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/build-test-module");
    let module = String::from_utf8(std::process::Command::new(script).output().unwrap().stdout).unwrap();
    let folder = crate::Folder::with_input(0);
    let run = |words| {
        let mut command = folder.command(BINARY, words);
        Process::start(command.env("SOAPY_SDR_PLUGIN_PATH", module.trim())).wait().success()
    };
    let assert_has = |value: &Value, keys: &str| {
        keys.split(' ').for_each(|key| assert!(value.get(key).is_some(), "no {key} in {value}"));
    };
    assert_has(&run("devices --json --device driver=thptest"), "label args");
    let radio = run("devices --json --probe --device driver=thptest");
    assert_has(&radio, "label args driver hardware profile info timestamps clock_sources time_sources");
    for direction in ["tx", "rx"] {
        assert_has(&radio[direction][0], "ports gain_db frequency_hz sample_rate_hz bandwidth_hz");
    }
}

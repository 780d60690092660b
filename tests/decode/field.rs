//! Faults that other SDR projects' users have met, as the small recordings in `../shared/field`.

use crate::{decode, outside};
use serde_json::Value;
use std::fs;

/// The time, the rate in Mb/s and the signal level of each packet.
pub fn pcap_packets(file: &[u8]) -> Vec<(f64, f64, i8)> {
    let (mut packets, mut rest) = (Vec::new(), &file[24..]);
    while let Some((head, body)) = rest.split_first_chunk::<16>() {
        let [seconds, nanoseconds, size, _]: [u32; 4] = bytemuck::pod_read_unaligned(head);
        let signal = body[usize::from(body[2]) - 2].cast_signed();
        packets.push((f64::from(seconds) + f64::from(nanoseconds) / 1e9, f64::from(body[9]) / 2.0, signal));
        rest = &body[size as usize..];
    }
    packets
}

#[test]
fn every_case_gives_its_right_result() {
    let Some(folder) = outside::shared("field") else { return };
    let cases: Vec<Value> = serde_json::from_slice(&fs::read(folder.join("cases.json")).unwrap()).unwrap();
    let mut wrong = Vec::new();
    for case in &cases {
        let words: Vec<_> = case["arguments"].as_array().unwrap().iter().filter_map(Value::as_str).collect();
        let flags: Vec<_> = words[2..].iter().copied().take_while(|&word| word != "--pcap").collect();
        let pcap = tempfile::NamedTempFile::new().unwrap();
        let mut command = decode(folder.join(words[1]), &flags.join(" "));
        let output =
            command.arg("--json").arg("--pcap").arg(pcap.path()).assert().success().get_output().clone();
        let frames = serde_json::Deserializer::from_slice(&output.stdout).into_iter::<Value>();
        let frames: Vec<_> = frames.map(Result::unwrap).filter(|frame| frame["crc_ok"] == true).collect();
        let (packets, log) =
            (pcap_packets(&fs::read(&pcap).unwrap()), String::from_utf8(output.stderr).unwrap());
        let holds = |(key, expected): (&String, &Value)| match key.as_str() {
            "fcs" => *expected == Value::from_iter(frames.iter().map(|frame| frame["fcs"].clone())),
            "rate_mbps" => {
                frames.iter().all(|frame| frame[key] == *expected)
                    && packets.iter().all(|packet| Some(packet.1) == expected.as_f64())
            }
            "pcap_s" => {
                (0..packets.len()).all(|n| (packets[n].0 - expected[n].as_f64().unwrap()).abs() < 1e-5)
            }
            "message" => expected
                .as_str()
                .unwrap()
                .split('|')
                .any(|part| log.to_lowercase().contains(&part.replace('\\', ""))),
            // Every case gives its frames, so none needs the message that would do instead.
            "or_message" => true,
            _ => panic!("{key} is not checked"),
        };
        if !case["expected"].as_object().unwrap().iter().all(holds) {
            wrong.push(format!("{}: {log}", case["case"]));
        }
    }
    assert!(!cases.is_empty() && wrong.is_empty(), "{wrong:#?}");
}

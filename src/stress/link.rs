//! Targets for the link: what comes back from the users, and settings at their limits.

use super::air::SCENES;
use super::input::Input;
use super::rig::{Rig, Sender};
use crate::flowgraph::Flowgraph;
use crate::link::Inbox;
use crate::phy::{Format, Header};
use crate::pipeline::Role;
use crate::pipeline::udp::packet::{self, Key, Kind};

/// Datagrams go to the packet parser, messages to a base station, and packets to an inbox.
/// Whatever the base station has heard, it must send finite samples under a sound header.
pub fn feedback(input: &[u8]) {
    let key = Key::empty();
    assert!(packet::parse(input, &Key::new("not the key of any fuzzer").unwrap()).is_err());
    let input = &mut Input(input);
    let scene = input.pick(&*SCENES);
    let (mut sender, mut inbox) = (Sender::new(&scene.plan), Inbox::default());
    let (format, mut bytes) = (Format::new(&scene.plan.ofdm), Vec::new());
    for _ in 0..32 {
        let (step, size) = (input.below(7), input.below(256));
        match step {
            _ if input.is_empty() => return,
            0 | 1 => {
                sender.offer(16 * size);
                sender.send();
                assert!(sender.air.iter_mut().flat_map(|air| air.drain(..)).all(|x| x.is_finite()));
                sender.job.header.write(&mut bytes);
                assert!(Header::read(&bytes, &format).is_some(), "{:?}", sender.job.header);
            }
            2 | 3 => {
                let mut message = input.pick(&scene.feedback).clone();
                input.damage(&mut message);
                message.extend(input.take(size / 4));
                let header = packet::Header { kind: Kind::Payload, sender: 1, sequence: 1, token: 0 };
                packet::build(header, &message, &key, &mut bytes);
                sender.base.hear(packet::parse(&bytes, &key).unwrap().1, sender.time);
            }
            4 => sender.base.hear(input.take(size), sender.time),
            5 => {
                inbox.accept(input.take(size / 4));
                inbox.consume(inbox.ready().len().min(input.below(256)));
            }
            _ if size % 2 == 0 => sender.base.outboxes[0].close(),
            _ => sender.time += 1 << (size / 8),
        }
        for user in 0..sender.base.outboxes.len() {
            if sender.base.take_restart(user) {
                sender.base.outboxes[user].start_over(size % 2 == 0);
            }
        }
    }
}

/// Keys, each with the ends of its range and a few values between.
const EXTREMES: &[(&str, &str)] = &[
    (
        "link.scheme",
        "plain thp ostbc mu-thp mu-zf mu-rzf auto ostbc-thp mean-lp mean-thp cov-lp cov-thp linear-zf linear-mmse",
    ),
    ("link.tx_antennas", "1 2 3 4 5 8"),
    ("link.rx_antennas", "1 2 3 4 8"),
    ("link.users", "1 2 3 4"),
    ("link.qam", "2 4 64 256"),
    ("link.code_rate", "2/3 3/4 5/6"),
    ("link.adapt", "on"),
    ("link.ordering", "natural"),
    ("link.criterion", "zf mmse"),
    ("link.block_code", "1/2 3/4"),
    ("link.subcarrier_sets", "2 3 4"),
    ("link.power_floor", "0.001 1"),
    ("link.cfo_correction", "off"),
    ("link.frame_symbols", "9 11 33 128"),
    ("link.packet_bytes", "32 33 16000"),
    ("link.level_dbfs", "-60 -3"),
    ("link.report_bytes", "8 40 7000"),
    ("link.report_lifetime_s", "1e-6 3600"),
    ("ofdm.sample_rate_hz", "1e3 1e9"),
    ("ofdm.fft_size", "128 256 2048"),
    ("ofdm.prefix_samples", "0 1 7 32"),
    ("ofdm.used_carriers", "32 34 62 64 66 68 126 130 1024 2046"),
    ("ofdm.pilots", "2 6 8 14 256"),
    ("channel.profile", "awgn flat typical-urban exponential"),
    ("channel.snr_db", "-50 0 5 200"),
    ("channel.cfo", "0 -2 1.99 16"),
    ("channel.doppler_hz", "0 1000 20000"),
    ("channel.clock_ppm", "-500 500"),
    ("channel.delay_samples", "0.5 300"),
    ("channel.tx_spacing", "0 1000"),
    ("channel.rx_spacing", "0 1000"),
    ("channel.phase_noise_hz", "10 2e5"),
    ("channel.dc_offset_db", "-200 40"),
    ("channel.iq_gain_db", "6"),
    ("channel.tx_noise_db", "0"),
    ("channel.tx_clip_db", "-20"),
    ("channel.adc_bits", "1 20"),
];

/// Any mix of extreme settings that passes the checks must run, and deliver no wrong byte.
pub fn settings(input: &[u8]) {
    let (input, mut overrides) = (&mut Input(input), vec![("link.frame_symbols".into(), 8.into())]);
    while !input.is_empty() {
        let (key, values) = input.pick(EXTREMES);
        overrides.push((key.to_string(), (*input.pick(&Vec::from_iter(values.split(' ')))).into()));
    }
    let plan = Flowgraph::load_with(None, &overrides).unwrap().plan().unwrap();
    if plan.check(Role::Loopback).is_ok() {
        let mut rig = Rig::new(&plan);
        (0..3).for_each(|_| drop(rig.round_trip(&plan)));
    }
}

//! The target for what comes back from the users.

use super::air::SCENES;
use super::input::Input;
use super::rig::Sender;

use crate::link::Inbox;
use crate::phy::{Format, Header};

use crate::transport::feedback::udp::packet::{self, Key, Kind};

/// Datagrams go to the packet parser, messages to a base station, and packets to an inbox.
/// Whatever the base station has heard, it must send finite samples under a valid header.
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
                let mut header = Header::read(&bytes, &format).unwrap();
                if header.schedule.is_some() {
                    sender.job.header.write_schedule(&mut bytes);
                    header.read_schedule(&bytes, &format);
                }
                assert_eq!(
                    header.layout.streams.len(),
                    sender.job.header.layout.streams.len(),
                    "{:?}",
                    sender.job.header
                );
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

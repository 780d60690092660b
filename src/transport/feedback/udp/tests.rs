//! Both ends over real loopback sockets.

use super::listener::ListenerCounts;
use super::packet::MAX_PAYLOAD_BYTES;
use super::*;
use std::net::UdpSocket;
use std::time::Duration;

const PATIENCE: Duration = Duration::from_secs(10);

fn key() -> Key {
    Key::new("a secret for the tests").unwrap()
}

fn listen(key: Option<&Key>) -> Listener {
    Listener::bind(resolve("0").unwrap(), key).unwrap()
}

/// The payloads that are waiting or nearly so.
fn drain(listener: &mut Listener) -> Vec<Vec<u8>> {
    let mut next = || Some(listener.receive(Duration::from_millis(30)).unwrap()?.to_vec());
    std::iter::from_fn(&mut next).collect()
}

/// Stands between the ends, so that a test can hold packets back and repeat them.
struct Relay {
    socket: UdpSocket,
    sender: Sender,
    sender_address: SocketAddr,
}

impl Relay {
    /// Also gives the sender's hello.
    fn new() -> (Self, Vec<u8>) {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        let sender = Sender::open(socket.local_addr().unwrap(), Some(&key())).unwrap();
        let sender_address = socket.peek_from(&mut [0; 256]).unwrap().1;
        let relay = Self { socket, sender, sender_address };
        let hello = relay.take();
        (relay, hello)
    }

    fn take(&self) -> Vec<u8> {
        let mut datagram = [0; 256];
        let size = self.socket.recv(&mut datagram).unwrap();
        datagram[..size].to_vec()
    }

    fn packet(&mut self, payload: u8) -> Vec<u8> {
        self.sender.send(&[payload]).unwrap();
        self.take()
    }

    fn pass(&self, datagram: &[u8], to: SocketAddr) {
        self.socket.send_to(datagram, to).unwrap();
    }

    /// Passes on a packet that the listener refuses, and its answer back. Gives the answer.
    fn introduce(&self, datagram: &[u8], listener: &mut Listener) -> Vec<u8> {
        self.pass(datagram, listener.address());
        assert!(drain(listener).is_empty());
        let answer = self.take();
        self.pass(&answer, self.sender_address);
        answer
    }
}

#[test]
fn several_senders_reach_one_listener_with_and_without_a_key() {
    for key in [None, Some(&key())] {
        let mut listener = listen(key);
        let mut senders = [(); 3].map(|()| Sender::open(listener.address(), key).unwrap());
        assert!(drain(&mut listener).is_empty());
        for (sender, size) in senders.iter_mut().zip([0, 100, MAX_PAYLOAD_BYTES]) {
            let payload: Vec<u8> = (0..size).map(|n| n as u8).collect();
            sender.send(&payload).unwrap();
            assert_eq!(listener.receive(PATIENCE).unwrap().unwrap(), payload);
        }
        assert_eq!(listener.counts().dropped(), 0);
        assert_eq!(listener.receive(Duration::ZERO).unwrap(), None);
        assert!(senders[0].send(&[0; MAX_PAYLOAD_BYTES + 1]).unwrap_err().to_string().contains("8192"));
    }
}

#[test]
fn reordered_packets_come_once() {
    let (mut listener, (mut relay, hello)) = (listen(Some(&key())), Relay::new());
    relay.introduce(&hello, &mut listener);
    let packets = [0, 1, 2, 3, 4].map(|n| relay.packet(n));
    for n in [0, 2, 2, 1, 0, 4] {
        relay.pass(&packets[n], listener.address());
    }
    for payload in [0, 2, 1, 4] {
        assert_eq!(listener.receive(PATIENCE).unwrap().unwrap(), [payload]);
    }
    let expected = ListenerCounts { accepted: 4, late: 1, missing: 1, repeated: 2, ..Default::default() };
    assert_eq!(listener.counts(), expected);
}

#[test]
fn a_restarted_listener_refuses_old_packets_and_takes_new_ones() {
    let (mut first, (mut relay, hello)) = (listen(Some(&key())), Relay::new());
    let old_answer = relay.introduce(&hello, &mut first);
    let old = relay.packet(1);
    relay.pass(&old, first.address());
    assert_eq!(drain(&mut first), [[1]]);

    let mut second = listen(Some(&key()));
    relay.introduce(&old, &mut second);
    // Nor does the old token, played again, lead the sender astray.
    relay.pass(&old_answer, relay.sender_address);
    let new = relay.packet(2);
    relay.pass(&new, second.address());
    relay.pass(&old, second.address());
    assert_eq!(drain(&mut second), [[2]]);
    assert_eq!(second.counts().stale, 2);
}

#[test]
fn a_sender_may_start_first_and_restart() {
    let (mut relay, _lost_hello) = Relay::new();
    let (mut listener, first) = (listen(Some(&key())), relay.packet(1));
    relay.introduce(&first, &mut listener);
    let second = relay.packet(2);
    relay.pass(&second, listener.address());
    let mut restarted = Sender::open(listener.address(), Some(&key())).unwrap();
    assert_eq!(drain(&mut listener), [[2]]);
    restarted.send(&[3]).unwrap();
    relay.pass(&second, listener.address());
    assert_eq!(drain(&mut listener), [[3]]);
}

#[test]
fn foreign_datagrams_are_counted_by_cause() {
    let (mut listener, (relay, _)) = (listen(Some(&key())), Relay::new());
    for other in [None, Some(&Key::new("another long secret").unwrap())] {
        Sender::open(listener.address(), other).unwrap().send(b"report").unwrap();
    }
    let oversized = [&b"THPF\x01"[..], &[0; 20_000]].concat();
    for datagram in [&b""[..], b"THPF\x01", &oversized, b"THPF\x02"] {
        relay.pass(datagram, listener.address());
    }
    assert!(drain(&mut listener).is_empty());
    let expected = ListenerCounts { unauthentic: 3, malformed: 3, other_version: 1, ..Default::default() };
    assert_eq!(listener.counts(), expected);
}

#[test]
fn only_loopback_goes_without_a_key() {
    let check = |text: &str, key| check_address(text.parse().unwrap(), key);
    let key = key();
    for text in ["127.0.0.1:1", "127.9.9.9:1", "[::1]:1", "[::ffff:127.0.0.1]:1"] {
        assert_eq!(check(text, None), Ok(()));
    }
    for text in ["0.0.0.0:1", "[::]:1", "192.0.2.1:1"] {
        assert!(matches!(check(text, None), Err(Error::Invalid(cause)) if cause.contains("shared key")));
        assert_eq!(check(text, Some(&key)), Ok(()));
    }
}

#[test]
fn addresses_default_to_loopback_and_the_usual_port() {
    for (text, address) in [("5000", "127.0.0.1:5000"), ("::1", "[::1]:47800"), (" [::1]:9 ", "[::1]:9")] {
        assert_eq!(resolve(text).unwrap().to_string(), address);
    }
    assert_eq!(resolve("127.0.0.1"), Ok(DEFAULT_ADDRESS));
    assert!(["", "65536", "127.0.0.1:port"].iter().all(|text| resolve(text).is_err()));
}

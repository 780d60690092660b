//! A TAP interface of this host. It never waits, so it needs no thread.

use super::PacketCounts;
use crate::error::require;
use crate::{Error, Result};
use std::io::{self, ErrorKind};

/// With its seal, a packet must fit a feedback datagram.
const MAX_PACKET_BYTES: usize = 8000;
/// Linux allows one more, which `loopback` needs for the number.
const MAX_NAME_BYTES: usize = 14;

pub(crate) fn check_name(name: &str) -> Result<()> {
    let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
    require!(
        is_plain && (1..=MAX_NAME_BYTES).contains(&name.len()),
        "run.tap is `{name}`, but must be 1 to {MAX_NAME_BYTES} letters, digits, - or _"
    );
    Ok(())
}

pub(crate) struct Interface {
    pub(super) counts: PacketCounts,
    name: String,
    device: system::Device,
    buffer: Vec<u8>,
}

impl Interface {
    /// Makes the interface and brings it up, or attaches to one that is there.
    /// `network` and `end` fix the Ethernet address of a new one, or after a restart the other hosts would go on
    /// sending to the last run's.
    pub fn open(name: &str, network: u32, end: u8) -> Result<Self> {
        const LOCALLY_ADMINISTERED: u8 = 2;
        let [a, b, c, d] = network.to_be_bytes();
        let device = system::open(name, [LOCALLY_ADMINISTERED, a, b, c, d, end]).map_err(|cause| {
            Error::Invalid(match cause.kind() {
                ErrorKind::PermissionDenied => format!(
                    "no permission to open the interface {name}: run as root, or make it first with \
                     `sudo ip tuntap add {name} mode tap user $USER && sudo ip link set {name} up`"
                ),
                ErrorKind::ResourceBusy => format!("the interface {name} is in use by another program"),
                ErrorKind::InvalidInput => {
                    format!("the interface {name} is there already, but is no TAP interface")
                }
                ErrorKind::NotFound => {
                    "/dev/net/tun is missing: load the driver with `sudo modprobe tun`".into()
                }
                _ => format!("cannot open the interface {name}: {cause}"),
            })
        })?;
        tracing::info!("carrying the packets of {name}");
        Ok(Self {
            counts: PacketCounts::default(),
            name: name.into(),
            device,
            buffer: vec![0; MAX_PACKET_BYTES + 1],
        })
    }

    /// Replaces `packet` with the next that the host has sent. Returns whether there was one.
    pub(super) fn read(&mut self, packet: &mut Vec<u8>) -> Result<bool> {
        loop {
            match self.device.recv(&mut self.buffer) {
                Ok(length) => {
                    self.counts.taken += 1;
                    if length <= MAX_PACKET_BYTES {
                        self.buffer[..length].clone_into(packet);
                        return Ok(true);
                    }
                    self.counts.dropped += 1;
                }
                Err(cause) if matches!(cause.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {
                    return Ok(false);
                }
                Err(cause) => {
                    return Err(Error::Failed(format!("the interface {} has gone: {cause}", self.name)));
                }
            }
        }
    }

    /// An interface that is down takes nothing.
    pub(super) fn write(&mut self, packet: &[u8]) {
        match self.device.send(packet) {
            Ok(_) => self.counts.delivered += 1,
            Err(_) => self.counts.dropped += 1,
        }
    }
}

#[cfg(target_os = "linux")]
mod system {
    use super::io;
    pub use tun_rs::SyncDevice as Device;

    pub fn open(name: &str, address: [u8; 6]) -> io::Result<Device> {
        // Unlike /sys, this list is always that of the thread's own network namespace.
        let known = std::fs::read_to_string("/proc/thread-self/net/dev").unwrap_or_default();
        let is_new = !known.lines().any(|line| line.trim_start().split(':').next() == Some(name));
        let builder = tun_rs::DeviceBuilder::new().name(name).layer(tun_rs::Layer::L2);
        let device = builder.inherit_enable_state().build_sync()?;
        if is_new {
            device.set_mac_address(address)?;
        }
        // Whoever owns an interface may use it, but only root may bring it up.
        if !device.is_running()? && device.enabled(true).is_err() {
            tracing::warn!("{name} is down: bring it up with `sudo ip link set {name} up`");
        }
        device.set_nonblocking(true).map(|()| device)
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    use super::io;

    pub enum Device {}

    impl Device {
        pub fn recv(&self, _: &mut [u8]) -> io::Result<usize> {
            match *self {}
        }

        pub fn send(&self, _: &[u8]) -> io::Result<usize> {
            match *self {}
        }
    }

    pub fn open(_: &str, _: [u8; 6]) -> io::Result<Device> {
        Err(io::Error::other("--tap works only on Linux"))
    }
}

//! The test module behind SoapyRemote. Its server announces itself, so this runs in a network
//! namespace that has only a loopback interface.

use super::bench::{Bench, PATIENCE, Sender, open_device};
use super::faults::{assert_disappeared, assert_gaps_are_reported, keep_sending};
use super::{MODULE_FOLDER, is_child, run_again};
use crate::radio::Event;
use crate::radio::device::probe;
use std::env;
use std::io::stderr;
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, Command};
use std::thread::sleep;
use std::time::{Duration, Instant};

const ADDRESS: &str = "127.0.0.1:55132";

struct Server(Child);

impl Server {
    fn start() -> Self {
        let mut command = Command::new("SoapySDRServer");
        // It quits without a D-Bus. On the host's, Avahi would announce it outside the namespace.
        let bus = env::var("DBUS_SESSION_BUS_ADDRESS").unwrap();
        command.arg(format!("--bind={ADDRESS}")).env("DBUS_SYSTEM_BUS_ADDRESS", bus);
        let (server, started) = (Self(command.spawn().unwrap()), Instant::now());
        while TcpStream::connect(ADDRESS).is_err() {
            assert!(started.elapsed() < PATIENCE);
            sleep(Duration::from_millis(20));
        }
        server
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).unwrap();
    }
}

fn in_namespace(words: &[&str]) -> Command {
    let mut command = Command::new("unshare");
    command
        .args([
            "--map-root-user",
            "--net",
            "sh",
            "-c",
            r#"ip link set lo up && exec dbus-run-session -- "$@""#,
            "sh",
        ])
        .args(words);
    command
}

/// The client module, if it, the server and a namespace are all to be had.
fn client_module() -> Option<String> {
    in_namespace(&["sh", "-c", "command -v SoapySDRServer"])
        .output()
        .ok()
        .filter(|run| run.status.success())?;
    let folder = Command::new("pkg-config").args(["--variable=libdir", "SoapySDR"]).output().ok()?.stdout;
    let module =
        format!("{}/SoapySDR/modules0.8/libremoteSupport.so", String::from_utf8(folder).ok()?.trim());
    Path::new(&module).exists().then_some(module)
}

fn with_server(test: impl FnOnce(Server)) {
    if is_child() {
        tracing_subscriber::fmt().with_writer(stderr).init();
        test(Server::start());
    } else if let Some(client) = client_module() {
        let command = in_namespace(&[env::current_exe().unwrap().to_str().unwrap()]);
        run_again(command, &format!("{}:{client}", *MODULE_FOLDER));
    } else {
        crate::outside::skip_even_in_ci(
            "needs SoapyRemote's server and module, unshare, ip and dbus-run-session",
        );
    }
}

fn remote(mode: &str, options: &str) -> String {
    format!("remote=tcp://{ADDRESS},remote:driver=thptest,mode={mode},noise=0,fifo=2,{options}")
}

#[test]
fn bursts_arrive_through_soapy_remote() {
    with_server(|_server| {
        for (mode, profile) in [("uhd", "b210"), ("lime", "limesdr-usb")] {
            assert_eq!(probe(&remote(mode, "")).unwrap()[0].profile, profile);
            let mut bench = Bench::new(&remote(mode, ""), "", 2, 2);
            bench.assert_carries_a_burst();
            assert_eq!((bench.tx.events(), bench.rx.events), (vec![], vec![]));
        }
    });
}

#[test]
fn overflows_are_reported_through_soapy_remote() {
    with_server(|_server| assert_gaps_are_reported(&remote("uhd", "overflow_every=0.07"), Event::Overflow));
}

#[test]
fn a_server_that_dies_fails_the_streams() {
    with_server(|server| {
        let mut bench = Bench::new(&remote("lime", ""), "", 2, 2);
        let mut tx = Sender::new(&mut open_device(&remote("uhd", ""), "", 2, 0).unwrap(), 2);
        drop(server);
        assert_disappeared(bench.rx.read_until(|_| false));
        assert_disappeared(keep_sending(&mut tx));
    });
}

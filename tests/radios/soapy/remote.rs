//! Both radios behind SoapyRemote. Its server announces itself, so all of this runs in a network
//! namespace that has only a loopback interface.

use super::{Bench, LINK, MODULE_FOLDER, SHORT_BYTES};
use crate::process::{Folder, Process};
use std::net::TcpStream;
use std::path::Path;
use std::process::Command;
use std::{env, thread};

const ADDRESS: &str = "127.0.0.1:55132";
/// Set inside the namespace, to SoapyRemote's client module.
const CLIENT: &str = "THP_SDR_TEST_REMOTE_CLIENT";

fn in_namespace(folder: &Folder) -> Command {
    let mut command = folder.command("unshare", "--map-root-user --net sh -c");
    command.args([r#"ip link set lo up && exec dbus-run-session -- "$@""#, "sh"]);
    command
}

/// The client module, if it, the server and a namespace are all to be had.
fn client_module(folder: &Folder) -> Option<String> {
    let server = in_namespace(folder).args(["sh", "-c", "command -v SoapySDRServer"]).output().ok()?;
    let libraries = Command::new("pkg-config").args(["--variable=libdir", "SoapySDR"]).output().ok()?.stdout;
    let module =
        format!("{}/SoapySDR/modules0.8/libremoteSupport.so", String::from_utf8(libraries).ok()?.trim());
    (server.status.success() && Path::new(&module).exists()).then_some(module)
}

fn copy_through_the_server(client: &str) {
    let bench = Bench::new("uhd", SHORT_BYTES);
    let mut server = bench.command("SoapySDRServer", &format!("--bind={ADDRESS}"));
    // It quits without a D-Bus. On the host's, Avahi would announce it outside the namespace.
    server.env("DBUS_SYSTEM_BUS_ADDRESS", env::var("DBUS_SESSION_BUS_ADDRESS").unwrap());
    let mut server = Process::start(server.env("SOAPY_SDR_PLUGIN_PATH", &*MODULE_FOLDER));
    server.until(|_| TcpStream::connect(ADDRESS).ok());
    // The ends have no driver but the client, so their samples can only go through the server.
    let start = |words: &str, options: &str| {
        let words = format!("{words} {LINK} --device remote=tcp://{ADDRESS},remote:{}", bench.radio(options));
        Process::start(bench.thp_sdr(&words).env("SOAPY_SDR_PLUGIN_PATH", client))
    };
    let mut rx = start("rx --output out", "cfo_hz=2000");
    rx.logged("receiving on");
    bench.finish(start("tx --input in", ""), rx);
}

#[test]
fn a_file_crosses_two_remote_radios() {
    let folder = Folder::with_input(0);
    if let Ok(client) = env::var(CLIENT) {
        copy_through_the_server(&client);
    } else if let Some(client) = client_module(&folder) {
        let mut again = in_namespace(&folder);
        again.arg(env::current_exe().unwrap()).args(["--exact", thread::current().name().unwrap()]);
        Process::start(again.env(CLIENT, client)).wait().assert(0, " 1 passed");
    } else {
        crate::outside::skip_even_in_ci(
            "needs SoapyRemote's server and module, unshare, ip and dbus-run-session",
        );
    }
}

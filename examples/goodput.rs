//! Runs the link to four users at several SNRs, with THP and with linear precoding.
//!
//! `cargo run --release --example goodput`

use thp_sdr::flowgraph::Flowgraph;
use thp_sdr::pipeline::{Role, Running};

fn main() -> thp_sdr::Result<()> {
    let mut flowgraph = Flowgraph::parse("link = { users = 4, adapt = true }\nrun.duration_s = 0.1")?;
    for snr_db in [15.0, 25.0, 35.0] {
        for scheme in ["mu-thp", "mu-rzf"] {
            (flowgraph.channel.snr_db, flowgraph.link.scheme) = (snr_db, scheme.into());
            let mut link = Running::start(&flowgraph.plan()?, Role::Loopback)?;
            link.wait()?;
            println!("{scheme} at {snr_db} dB: {:.1} Mb/s", link.summary().goodput_mbps);
        }
    }
    Ok(())
}

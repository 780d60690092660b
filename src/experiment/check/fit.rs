//! The steps that need no radio: the model's limits, its bus, and this host's processor.

use super::Finding;
use crate::Result;
use crate::experiment::bench;
use crate::pipeline::Plan;
use crate::radio::device::{Bus, Profile};
use serde_json::json;
use std::time::Duration;

const MEASURING_TIME: Duration = Duration::from_millis(400);
/// I and Q at 16 bits.
const SAMPLE_BYTES: f64 = 4.0;
/// The socket buffers that UHD asks for on 10 GbE.
const SOCKET_BYTES: u64 = 33_554_432;

/// Whether the plan fits one radio of this model at the transmitter.
pub(super) fn model(plan: &Plan, profile: &Profile) -> Vec<Finding> {
    let (antennas, name) = (plan.link.antennas(), &profile.name);
    let all_rx = antennas.users * antennas.rx;
    // The users may be spread over several radios.
    let rx = all_rx.min(profile.rx.channels.unwrap_or(all_rx)).max(antennas.rx);
    let rate_hz = plan.ofdm.sample_rate_hz;

    let needed = format!("{} to transmit and {all_rx} to receive", antennas.tx);
    let channels = match [profile.tx.channels, profile.rx.channels] {
        [Some(has), _] if has < antennas.tx => {
            let join = match name.as_str() {
                "b210" | "b200" | "n210" | "x310" => {
                    format!(", or join {} of them as docs/radios.md shows", antennas.tx.div_ceil(has.max(1)))
                }
                _ => String::new(),
            };
            Finding::ok("channels", format!("{needed}, but the {name} has {has} to transmit"))
                .fail(format!("Use fewer antennas, or a radio with more channels{join}."))
        }
        [_, Some(has)] if has < antennas.rx => Finding::ok(
            "channels",
            format!("each user needs {}, but the {name} has {has} to receive", antennas.rx),
        )
        .fail("Lower --rx-antennas."),
        _ if rx < all_rx => {
            Finding::ok("channels", format!("{needed}; the users need {} radios", all_rx.div_ceil(rx)))
        }
        _ => Finding::ok("channels", format!("{needed} fit the {name}")),
    };

    let tx = antennas.tx.min(profile.tx.channels.unwrap_or(antennas.tx));
    let rx = rx.min(profile.rx.channels.unwrap_or(rx));
    let rate = match (profile.admit_rate(rate_hz, tx.max(rx)), profile.master_clock_for(rate_hz)) {
        (Err(refusal), _) => Finding::ok("rate", refusal.to_string()).fail("Choose another --sample-rate."),
        (Ok(()), None) => Finding::ok("rate", format!("{} MS/s", rate_hz / 1e6)),
        (Ok(()), Some(clock_hz)) => {
            let ratio = (clock_hz / rate_hz).round();
            let found =
                Finding::ok("rate", format!("{} MS/s is {} MHz / {ratio}", rate_hz / 1e6, clock_hz / 1e6));
            match ratio > 1.0 && ratio % 2.0 == 1.0 {
                true => found.warn("An odd ratio weakens the band's edges: choose a rate with an even one."),
                false => found,
            }
        }
    };

    let settings = (profile.admit_frequency(&plan.radio))
        .and(profile.tx.admit("tx", tx, &plan.radio))
        .and(profile.rx.admit("rx", rx, &plan.radio))
        .err()
        .map(|refusal| {
            Finding::ok("settings", refusal.to_string()).fail(format!("Keep to the limits of the {name}."))
        });
    [Some(channels), Some(rate), settings, bus(profile, rate_hz, tx, rx)].into_iter().flatten().collect()
}

/// The load on the connection of one radio with so many channels.
pub(super) fn bus(profile: &Profile, rate_hz: f64, tx: usize, rx: usize) -> Option<Finding> {
    let [out, back] = [tx, rx].map(|channels| channels as f64 * rate_hz * SAMPLE_BYTES);
    let carries = |bus: &&Bus| (if bus.shared { out + back } else { out.max(back) }) <= bus.bytes_per_s;
    let fastest = profile.buses.last()?;
    let load = format!("{:.0} MB/s to the radio and {:.0} MB/s from it", out / 1e6, back / 1e6);
    let too_much = || Finding::ok("bus", format!("{load} is more than {} carries", fastest.name));
    let finding = match profile.buses.iter().find(carries) {
        Some(bus) => {
            let found = Finding::ok("bus", format!("{load}: {} is enough", bus.name));
            match bus.name.contains("GbE") && has_small_socket_buffers() {
                true => found.warn(format!(
                    "This host's socket buffers are small: \
                     sudo sysctl -w net.core.rmem_max={SOCKET_BYTES} net.core.wmem_max={SOCKET_BYTES}"
                )),
                false => found,
            }
        }
        None if out.max(back) <= fastest.bytes_per_s => {
            too_much().warn("One direction fits: use a radio for each end, or lower --sample-rate.")
        }
        None => too_much().fail("Lower --sample-rate."),
    };
    Some(finding.with(json!({"tx_bytes_per_s": out, "rx_bytes_per_s": back})))
}

fn has_small_socket_buffers() -> bool {
    let read =
        |name| std::fs::read_to_string(format!("/proc/sys/net/core/{name}")).ok()?.trim().parse::<u64>().ok();
    ["rmem_max", "wmem_max"].into_iter().filter_map(read).any(|bytes| bytes < SOCKET_BYTES)
}

/// Whether this host's processor keeps up with the signal processing.
pub(super) fn processor(plan: &Plan) -> Result<Finding> {
    let cores = crate::workers::cores();
    let limits = bench::limits(&bench::measure(plan, MEASURING_TIME)?, plan.link.antennas().users, cores);
    let sustained =
        |setup| limits.iter().find(|limit| limit.setup == setup).map_or(0.0, |limit| limit.sustained_msps);
    let [both, tx, rx] = ["loopback --device", "tx", "rx"].map(sustained);
    let found = Finding::ok(
        "processor",
        format!(
            "{cores} cores sustain {both:.1} MS/s for both ends, {tx:.1} for tx alone and {rx:.1} for one rx"
        ),
    )
    .with(json!({"cores": cores, "loopback_msps": both, "tx_msps": tx, "rx_msps": rx}));
    let rate_msps = plan.ofdm.sample_rate_hz / 1e6;
    Ok(if rate_msps <= both {
        found
    } else if rate_msps <= tx.min(rx) {
        found.warn(format!(
            "Host too slow for both ends at {rate_msps} MS/s: run tx and rx on separate hosts."
        ))
    } else {
        found.fail(format!("Host too slow for {rate_msps} MS/s: lower --sample-rate, or use a faster host."))
    })
}

//! Settings that have no effect. Left unsaid, one of them passes for a setting that makes no difference.

use super::Flowgraph;
use crate::channel::{Profile, TYPICAL_IMPAIRMENTS};
use crate::fec::Code;
use crate::pipeline::{Plan, Role};
use crate::precoding::{Criterion, Scheme};
use crate::{channel, link};

/// What the settings are used for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Link(Role),
    Compare,
    Sweep,
    Bench,
    Decode,
}

/// The keys of `[link]` that only a transmitter reads.
const SENDING: [&str; 13] = [
    "adapt",
    "qam",
    "code",
    "code_rate",
    "ordering",
    "criterion",
    "prediction",
    "fairness",
    "power_floor",
    "frame_symbols",
    "packet_bytes",
    "level_dbfs",
    "report_lifetime_s",
];
/// Those that take a closed loop.
const LOOP: [&str; 8] = [
    "adapt",
    "uplink",
    "prediction",
    "fairness",
    "packet_bytes",
    "level_dbfs",
    "report_bytes",
    "report_lifetime_s",
];
/// The keys of `[channel]` that a sweep simulates.
const SWEPT: [&str; 6] = ["profile", "measured", "cfo", "tx_spacing", "rx_spacing", "doppler_hz"];

impl Flowgraph {
    /// Each setting that has no effect on any of `runs`, and why. Of the settings that are for
    /// another command, only the `typed` ones count, because one file may serve several commands.
    pub(crate) fn idle_settings(
        &self,
        purpose: Purpose,
        runs: &[Plan],
        typed: &[&str],
    ) -> Vec<(String, &'static str)> {
        let mut keys: Vec<String> = typed.iter().map(ToString::to_string).collect();
        keys.extend(
            self.changed_settings()
                .into_iter()
                .map(|(key, _)| key)
                .filter(|key| !typed.contains(&key.as_str())),
        );
        // The warning about a preset stands for those about the keys that it fills in.
        if self.channel.impairments != Default::default() {
            let is_preset = |key: &str| {
                TYPICAL_IMPAIRMENTS.iter().any(|(name, _)| key.strip_prefix("channel.") == Some(name))
            };
            keys.retain(|key| typed.contains(&key.as_str()) || !is_preset(key));
        }
        let reason = |key: &str, plan: &Plan| {
            let (table, name) = key.split_once('.')?;
            match (elsewhere(plan, purpose, table, name), table) {
                (Some(reason), _) => typed.contains(&key).then_some(reason),
                (None, "channel") if purpose == Purpose::Sweep => {
                    self.moot_in_sweep(plan, key).or_else(|| moot_in_channel(&plan.channel, &plan.link, name))
                }
                (None, "sweep" | "ofdm") if purpose == Purpose::Sweep => self.moot_in_sweep(plan, key),
                (None, "channel") => moot_in_channel(&plan.channel, &plan.link, name),
                (None, "link")
                    if name == "criterion"
                        && purpose != Purpose::Sweep
                        && withholds_prediction(&plan.link) =>
                {
                    None
                }
                (None, "link") => moot_in_link(&plan.link, name),
                (None, _) => None,
            }
        };
        let in_all = |key: String| {
            let reasons: Option<Vec<_>> = runs.iter().map(|plan| reason(&key, plan)).collect();
            Some((key, *reasons?.first()?))
        };
        keys.into_iter().filter_map(in_all).collect()
    }

    /// Why one curve of a sweep takes no notice of a setting.
    fn moot_in_sweep(&self, Plan { link, channel, .. }: &Plan, key: &str) -> Option<&'static str> {
        let is_aged = self.sweep.csi_delay_s.is_some() || self.curve.iter().any(|curve| curve.ages_reports());
        let is_blind = Scheme::find(&link.scheme).is_some_and(|scheme| !scheme.needs_report);
        let has_usual_cfo = channel.cfo == [0.0] || channel.cfo == channel::Settings::default().cfo;
        let is_timed = self.run.duration_s.is_some();
        Some(match key.split_once('.')? {
            ("channel", "doppler_hz") if !is_aged => "in a sweep it acts only through --csi-delay",
            ("channel", "doppler_hz")
            | ("sweep", "csi_correlation" | "csi_delay_s" | "feedback_noise" | "correlation_known")
                if is_blind =>
            {
                "this scheme uses no channel report"
            }
            ("channel", "doppler_hz") | ("sweep", "csi_correlation" | "csi_delay_s" | "feedback_noise")
                if link.scheme.to_lowercase().starts_with("cov-") =>
            {
                "this scheme knows only the channel's covariance"
            }
            ("sweep", "correlation_known")
                if channel.tx_spacing.is_none() && channel.rx_spacing.is_none() =>
            {
                "without --tx-spacing the antennas are not correlated"
            }
            ("sweep", "csi_delay_s") if channel.doppler_hz == 0.0 => {
                "with no Doppler shift a report stays true"
            }
            ("channel", name) if !SWEPT.contains(&name) => "a sweep does not simulate it; `loopback` does",
            ("ofdm", "prefix_samples") if !is_timed => "a sweep's prefix always outlasts the channel",
            ("ofdm", "pilots" | "used_carriers") if channel.measured.is_none() => {
                "a sweep has data on every subcarrier"
            }
            // An offset that was typed in hertz has been divided by it.
            ("ofdm", "sample_rate_hz") if !is_timed && has_usual_cfo => {
                "a sweep counts in samples and subcarriers"
            }
            _ => return None,
        })
    }
}

/// Why this command, or this end of the link, takes no notice of a setting.
fn elsewhere(plan: &Plan, purpose: Purpose, table: &str, name: &str) -> Option<&'static str> {
    use Purpose::{Bench, Compare, Decode, Link, Sweep};
    let is_recorded = plan.record.path.is_some() && ["frequency_hz", "tx_gain_db"].contains(&name);
    let is_air = plan.has_air_uplink();
    Some(match (purpose, table, name) {
        (Decode, "ofdm", _) | (Decode, "run", "user") | (Sweep, "sweep", _) | (Compare, "compare", _) => {
            return None;
        }
        (Decode, "link", "scheme" | "tx_antennas" | "rx_antennas" | "users" | "cfo_correction") => {
            return None;
        }
        (Decode, ..) => "decode reads all but the air interface from the frames",
        (_, "sweep", _) => "it is for ber",
        (_, "compare", _) => "it is for compare",
        (Sweep, "link", _) if LOOP.contains(&name) => "a sweep has no closed loop; `loopback` has",
        (Sweep, "run", "seed" | "frames" | "duration_s") | (Bench, "run", "seed") => return None,
        (Sweep, "radio" | "feedback" | "record" | "run", _) => "a sweep runs no link",
        (Bench, "radio" | "record" | "run", _) => "bench times the simulated link, for --seconds",
        (Bench, "link", "uplink") => "bench times the downlink",
        (Compare, "record", _) | (Compare, "run", "input" | "output" | "tap") => {
            "compare keeps no payload and no samples"
        }
        (_, "channel", _) | (_, "feedback", "delay_s") if !plan.is_simulated() => {
            "the channel is not simulated"
        }
        (_, "feedback", "delay_s") if is_air && !plan.is_free_running() => {
            "the feedback takes as long as it takes"
        }
        (_, "feedback", "address") if is_air => "with --uplink air there is no socket",
        (_, "feedback", "key_file") if is_air || plan.run.tap.is_some() => return None,
        (_, "run", "patience_s") if plan.run.tap.is_some() => "a link that carries packets never gives up",
        (Link(Role::Rx), "radio", "tx_gain_db")
        | (Link(Role::Rx), "link", "level_dbfs")
        | (Link(Role::Tx), "radio", "rx_gain_db")
            if is_air =>
        {
            return None;
        }
        (_, "run", "realtime") if !plan.is_simulated() => "only the simulated radio can be paced",
        // The simulated radio rehearses a profile's timing.
        (_, "run", "lead_s") | (_, "radio", "hardware" | "tx_lead_samples") if plan.hardware.is_some() => {
            return None;
        }
        (_, "run", "lead_s") if plan.is_free_running() => "the run is not in real time",
        (_, "radio", _) if is_recorded => return None,
        (_, "radio", _) if !plan.radio.names_device() => "no --device is named",
        (_, "record", "format") if plan.record.path.is_none() => "nothing is recorded without --record",
        (Link(Role::Rx), "link", _) if SENDING.contains(&name) => "tx chooses that, and each frame tells rx",
        (Link(Role::Rx), "run", "input") | (Link(Role::Rx), "radio", "tx_gain_db" | "tx_device") => {
            if is_air && name == "input" {
                "a user sends packets, with --tap, and no file"
            } else if is_air {
                "a user sends on the radio that it receives on"
            } else {
                "rx sends nothing"
            }
        }
        (Link(Role::Tx), "run", "output")
        | (Link(Role::Tx), "radio", "rx_gain_db" | "rx_devices")
        | (Link(Role::Tx), "link", "cfo_correction" | "report_bytes")
        | (Link(Role::Tx), "feedback", "loss") => "it is for rx",
        (Link(Role::Rx | Role::Tx), "feedback", _) | (Link(Role::Rx), "run", "user") => return None,
        (_, "feedback", "address" | "key_file") => "loopback needs no network",
        (_, "run", "user") => "it is for rx",
        _ => return None,
    })
}

/// Whether the criterion decides what a user's own precoder is given.
fn withholds_prediction(link: &link::Settings) -> bool {
    Scheme::find(&link.scheme).is_some_and(Scheme::is_custom)
        && link.criterion == Some(Criterion::Zf)
        && link.prediction.is_none()
}

/// Why the rest of `[link]` leaves one of its settings nothing to do.
fn moot_in_link(link: &link::Settings, name: &str) -> Option<&'static str> {
    // `auto` is no scheme, and may choose any.
    let (scheme, antennas) = (Scheme::find(&link.scheme), link.antennas());
    let lacks = |has: fn(&Scheme) -> bool| scheme.is_some_and(|scheme| !has(scheme));
    Some(match name {
        "criterion" if lacks(|scheme| scheme.name == "mu-thp") => "only mu-thp has a choice of criterion",
        "ordering" if lacks(|scheme| scheme.folds && !scheme.searches() && !scheme.is_single_carrier()) => {
            "this scheme does not depend on the order of its layers"
        }
        "ordering" if antennas.tx.min(antennas.all_rx()) == 1 && lacks(Scheme::is_block_coded) => {
            "there is only one layer"
        }
        "power_floor" if !scheme.is_some_and(Scheme::searches) => "it is for mean-thp and cov-thp",
        "prediction" | "report_lifetime_s" if lacks(|scheme| scheme.needs_report) && !link.adapts() => {
            "at a fixed rate, this scheme uses no channel report"
        }
        "without" if link.fec() != Code::Ldpc => "those techniques come only with LDPC",
        "fairness" if !link.adapts() => "users are chosen only under --adapt",
        "fairness" if antennas.users == 1 => "there is only one user",
        _ => return None,
    })
}

/// The same for `[channel]`.
fn moot_in_channel(channel: &channel::Settings, link: &link::Settings, name: &str) -> Option<&'static str> {
    let shapes_fading = ["doppler_hz", "tx_spacing", "rx_spacing"].contains(&name);
    Some(match (name, &channel.measured) {
        ("snr_db", _) if !channel.user_snr_db.is_empty() => "channel.user_snr_db takes its place",
        ("clock_ppm", _) if !channel.user_clock_ppm.is_empty() => "channel.user_clock_ppm takes its place",
        ("delay_samples", _) if !channel.user_delay_samples.is_empty() => {
            "channel.user_delay_samples takes its place"
        }
        ("measured_interval_s", None) => "there is no --measured channel",
        (_, Some(_)) if shapes_fading || name == "profile" => "the --measured channel takes its place",
        _ if shapes_fading && channel.profile == Profile::Awgn => "the awgn channel does not fade",
        ("tx_spacing", _) if link.antennas().tx == 1 => "there is only one transmit antenna",
        ("rx_spacing", _) if link.antennas().rx == 1 => "each user has only one antenna",
        _ => return None,
    })
}

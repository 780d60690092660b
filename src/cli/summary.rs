//! A link and its summary, in words.

use crate::dsp::Antennas;
use crate::fec::Code;
use crate::pipeline::{PacketCounts, Plan, ReportAgeParts, Summary};
use crate::quantity::with_unit;
use std::fmt::Write;

pub(super) fn name_antennas(antennas: Antennas) -> String {
    match antennas.users {
        1 => format!("{}x{}", antennas.tx, antennas.rx),
        users => format!("{} antennas to {users} users", antennas.tx),
    }
}

/// Its antennas and rates.
pub(super) fn describe_link(plan: &Plan) -> String {
    let rate = plan
        .link
        .fixed_rate()
        .map_or("adaptive rate".into(), |(qam, code_rate)| format!("{qam} at rate {code_rate}"));
    let code = if plan.link.fec() == Code::Ldpc { " with LDPC" } else { "" };
    let uplink = if plan.has_air_uplink() { ", uplink on the air" } else { "" };
    format!(
        "{}, {rate}{code}, {} MS/s{uplink}",
        name_antennas(plan.link.antennas()),
        plan.ofdm.sample_rate_hz / 1e6
    )
}

/// The same, with the kind of channel or the frequency.
pub(super) fn describe_setup(plan: &Plan) -> String {
    let medium = match (&plan.channel.measured, plan.radio.frequency_hz) {
        (_, Some(hz)) if !plan.is_simulated() => format!("at {}", with_unit(hz, "Hz")),
        _ if !plan.is_simulated() => "from a recording".into(),
        (Some(path), _) => format!("channel from {}", path.display()),
        (None, _) => {
            format!("{} channel", serde_json::json!(plan.channel.profile).as_str().unwrap_or_default())
        }
    };
    format!("{}, {medium}", describe_link(plan))
}

pub(super) fn describe(plan: &Plan) -> String {
    let (mut text, channel) = (format!("{}, {}", plan.link.scheme, describe_link(plan)), &plan.channel);
    if plan.is_simulated() {
        let (snr_db, cfo, doppler_hz) = (channel.snr_db, &channel.cfo, channel.doppler_hz);
        let _ = write!(
            text,
            "; simulated channel at {snr_db} dB, offset {cfo:?} subcarriers, Doppler {doppler_hz} Hz"
        );
    }
    text
}

/// Each user's goodput, from user 0 on.
pub(super) fn name_rates(mbps: &[f64]) -> String {
    mbps.iter().map(|mbps| format!("{mbps:.1}")).collect::<Vec<_>>().join(", ")
}

pub(super) fn for_people(summary: &Summary) -> String {
    let mut lines = Vec::new();
    let mut line = |label: &str, text: String| lines.push(format!("{label:<12}{text}"));
    let Summary {
        frames_sent, frames_ok, frames_precoded, goodput_mbps, transfer_seconds, csi_reports, ..
    } = summary;
    let megabytes = summary.bytes_delivered as f64 / 1e6;
    line(
        "Goodput",
        format!("{goodput_mbps:.2} Mb/s: {megabytes:.3} MB in {transfer_seconds:.3} s of air time"),
    );
    if let by_user @ [_, _, ..] = &summary.goodput_by_user_mbps[..] {
        line("By user", format!("{} Mb/s", name_rates(by_user)));
    }
    let share_ok =
        summary.frame_error_rate.map_or(String::new(), |rate| format!(" ({:.1} %)", 100.0 * (1.0 - rate)));
    line("Frames", format!("{frames_ok} of {frames_sent} whole{share_ok}, {frames_precoded} precoded"));
    summary.bit_error_rate.inspect(|rate| line("Bit errors", format!("{rate:.1e} after decoding")));
    for user in &summary.users {
        let measured = user.cfo_estimate.zip(user.snr_db);
        let measured = measured.map_or(String::new(), |(cfo, snr_db)| {
            format!("; SNR {snr_db:.1} dB, offset {cfo:.3} subcarriers")
        });
        let (label, frames) = (format!("User {}", user.user), user.frames);
        line(
            &label,
            format!(
                "{} preambles, {} headers, {} payloads{measured}",
                frames.detections, frames.headers, frames.payloads
            ),
        );
    }
    let age =
        summary.report_age_ms.map_or(String::new(), |[median, _]| format!(", used at {median:.1} ms old"));
    line("Feedback", format!("{csi_reports} reports, {:.2} Mb/s{age}", summary.feedback_mbps));
    if let Some(ReportAgeParts { feedback, waiting, lead, frame, .. }) = summary.report_age_parts_ms {
        let parts = format!(
            "{feedback:.2} on the way back, {waiting:.2} waiting, {lead:.2} of lead, {frame:.2} into the frame"
        );
        line("Report age", format!("{:.2} ms on average: {parts}", feedback + waiting + lead + frame));
    }
    if let Some((latest, [median, worst])) = summary.lead_ms.zip(summary.lead_percentiles_ms) {
        line(
            "Lead",
            format!(
                "{latest:.2} ms ahead of the radio at the end; median {median:.2} ms, 99 % within {worst:.2} ms"
            ),
        );
    }
    if let Some(uplink) = summary.uplink {
        let at_base = uplink.slots_heard.zip(uplink.slots_missed).zip(uplink.bursts_refused).map(
            |((heard, missed), refused)| {
                let percent = 100.0 * uplink.air_share.unwrap_or(0.0);
                format!(
                    "{percent:.1} % of the air time; {heard} of {} slots heard, {refused} bursts refused",
                    heard + missed
                )
            },
        );
        let at_users = uplink.bursts_sent.zip(uplink.slots_too_soon).zip(uplink.user_lead_ms).map(
            |((sent, late), lead_ms)| {
                format!("{sent} bursts sent {lead_ms:.2} ms ahead, {late} slots came too soon")
            },
        );
        line("Uplink", at_base.into_iter().chain(at_users).collect::<Vec<_>>().join("; "));
    }
    if let Some(PacketCounts { taken, delivered, dropped, refused, .. }) = summary.packets {
        line(
            "Packets",
            format!("{taken} from the host, {delivered} to it, {dropped} dropped, {refused} refused"),
        );
    }
    if let Some([median, worst]) = summary.latency_ms {
        line("Latency", format!("{median:.1} ms until acknowledged, 99 % within {worst:.1} ms"));
    }
    let Summary { overflows, underflows, timestamp_jumps, late_bursts, stalls, .. } = summary;
    line(
        "Radio",
        format!(
            "{overflows} overflows, {underflows} underflows, {late_bursts} late bursts, \
             {timestamp_jumps} timestamp jumps, {stalls} stalls"
        ),
    );
    summary.advice.iter().for_each(|advice| line("Advice", advice.clone()));
    lines.join("\n")
}

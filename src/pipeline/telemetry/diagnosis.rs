//! Says in words where frames are lost, and what to try under the settings in force.

use crate::channel::Profile;
use crate::dsp::{Qam, to_db};
use crate::fec::{Code, CodeRate};
use crate::link::LossStage;
use crate::phy::MAX_CFO_SHARE;
use crate::pipeline::telemetry::counters::{RxState, TxState};
use crate::pipeline::{Plan, Role, Summary};

/// Rate control loses some packets on purpose, and one is enough to spoil a long frame.
const USUAL_PACKET_LOSS: f64 = 0.3;

/// What is wrong at one receiver.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Fault {
    NoSamples,
    Clipping,
    Loss(LossStage),
}

pub(crate) fn advise(
    plan: &Plan,
    role: Role,
    summary: &Summary,
    tx: &TxState,
    rx: &[RxState],
) -> Vec<String> {
    let mut advice = Vec::new();
    let late_events = summary.underflows + summary.late_bursts;
    let is_slow =
        (late_events + summary.overflows + summary.timestamp_jumps) as f64 > 1.0 + summary.air_seconds;
    if is_slow {
        let lead = match late_events {
            0 => "",
            _ if plan.has_air_uplink() && role == Role::Rx => " or raise run.lead_s at both ends",
            _ => " or raise run.lead_s",
        };
        advice.push(format!(
            "Host too slow: lower --sample-rate{lead}; `thp-sdr bench` says what this machine sustains."
        ));
    }
    // Frames that a slow host dropped say nothing about the signal.
    let sent_frames = if is_slow { 0 } else { tx.counts.transmissions };
    // A user that never answers is sent nothing, so it loses no frame.
    let is_left_out = |state: &RxState| 2 * (state.counts.frames_heard + 1) < sent_frames;
    if summary.frame_error_rate.is_none_or(|rate| rate > 0.2) || rx.iter().any(is_left_out) {
        advice.extend(receiver_advice(plan, role, rx, sent_frames));
    }
    advice.extend(two_way_advice(plan, role, summary, rx));
    match role {
        Role::Tx => advice.extend(transmitter_advice(plan, tx)),
        Role::Rx if plan.run.output.is_some() && rx[0].counts.pattern_bits > 0 => {
            advice.push("Nothing to write: tx sends the test pattern; give it --input.".into());
        }
        Role::Rx => {}
        Role::Loopback => {
            let is_heard = rx.iter().any(|state| state.counts.frames_heard > 0);
            if is_heard
                && summary.csi_reports == 0
                && summary.air_seconds > 2.0 * plan.feedback.delay_s + 0.01
            {
                let is_weak =
                    plan.has_air_uplink() && plan.feedback.loss == 0.0 && plan.feedback.outage_s.is_none();
                advice.push(match is_weak {
                    true if plan.is_simulated() => "No feedback: the base station hears no burst, since a user sends from one antenna only; raise --snr.",
                    true => "No feedback: the base station hears no burst; check the cables to its receiver, and raise the gains.",
                    false => "No feedback: all of it was lost or is still on its way; see the [feedback] table.",
                }.into());
            }
        }
    }
    advice
}

/// What keeps the uplink or the packets from working.
fn two_way_advice(plan: &Plan, role: Role, summary: &Summary, rx: &[RxState]) -> Option<String> {
    /// Long enough for a user to have been searched for several times.
    const SEARCH_S: f64 = 1.0;
    let (uplink, packets) = (summary.uplink.unwrap_or_default(), summary.packets.unwrap_or_default());
    let granted: u64 = rx.iter().map(|state| state.slots.granted).sum();
    let is_heard = rx.iter().any(|state| state.counts.frames_heard > 0) && summary.air_seconds > SEARCH_S;
    let is_refused = uplink.bursts_refused > uplink.slots_heard || packets.refused > packets.delivered;
    Some(match role {
        _ if is_refused => "Refused: more was refused than taken; give every end the same --key-file, and --tap if any has it.",
        Role::Rx if plan.run.tap.is_some() && rx[0].counts.pattern_bits > 0 => {
                "No packets: tx sends the test pattern; give it --tap too."
            }
            Role::Rx if !plan.has_air_uplink() && plan.play.is_none() && granted > 0 => {
            "No answer: tx expects feedback on the air; give rx --uplink air and --tx-gain too."
        }
        Role::Rx if plan.has_air_uplink() && is_heard && granted == 0 => {
            "No slots: tx grants this user none; give tx --uplink air too, and enough --users."
        }
        _ if uplink.slots_too_soon > uplink.bursts_sent => {
            "Slots too soon: this host is not ready in time for them; lower --sample-rate, or fix run.lead_s at both ends."
        }
        _ => return None,
    }.into())
}

/// Such as `user 1` or `users 0, 2 and 3`.
fn name_users(users: &[usize]) -> String {
    let numbers: Vec<_> = users.iter().map(usize::to_string).collect();
    format!("user{} {}", if users.len() > 1 { "s" } else { "" }, list(&numbers, "and"))
}

fn list(items: &[String], last_joint: &str) -> String {
    match items.split_last() {
        Some((last, others @ [_, ..])) => format!("{} {last_joint} {last}", others.join(", ")),
        _ => items.concat(),
    }
}

/// What a `tx` process can tell from the feedback alone.
fn transmitter_advice(plan: &Plan, tx: &TxState) -> Vec<String> {
    const SILENCE_S: f64 = 2.0;
    let (counts, users) = (&tx.counts, plan.link.antennas().users);
    if counts.uplink.refused > counts.uplink.heard {
        return Vec::new();
    }
    if counts.feedback_refused > counts.reports {
        return vec![
            "Feedback does not fit: give both ends the same antennas, users, [ofdm] table and --tap.".into(),
        ];
    }
    let silent_s = |user: usize| (tx.air_samples - tx.answered_at[user]) as f64 / plan.ofdm.sample_rate_hz;
    let (mute, mut fallen_silent): (Vec<_>, Vec<_>) =
        (0..users).filter(|_| tx.air_samples > 0).partition(|&user| counts.answers[user] == 0);
    fallen_silent.retain(|&user| silent_s(user) > SILENCE_S + plan.run.lead_s);
    let whom = |some: &[usize]| if users > 1 { format!(" from {}", name_users(some)) } else { String::new() };
    let mut advice = Vec::new();
    if !mute.is_empty() && plan.has_air_uplink() {
        advice.push(format!(
            "No feedback{}: check that rx runs with --uplink air and hears frames, then raise its --tx-gain or \
             the --rx-gain here.",
            whom(&mute)
        ));
    } else if !mute.is_empty() {
        advice.push(format!(
            "No feedback{}: check that rx runs and hears frames, and that both ends have the same \
             --feedback address and key.",
            whom(&mute)
        ));
        if plan.link.fec() == Code::Ldpc {
            advice.push("An rx that knows only frame version 1 hears nothing of LDPC: update it, or give tx --code conv.".into());
        }
    }
    if let Some(seconds) = fallen_silent.iter().map(|&user| silent_s(user)).reduce(f64::min) {
        advice.push(format!(
            "No feedback{} for the last {seconds:.0} s: rx has ended, or has lost the signal or the network.",
            whom(&fallen_silent)
        ));
    }
    if advice.is_empty() && counts.frames > 0 && counts.frames_ok == 0 {
        advice.push(
            "Headers without a payload: rx answers, but no frame came whole; its summary says what to try."
                .into(),
        );
    }
    advice
}

/// A line for each fault, however many users have it.
fn receiver_advice(plan: &Plan, role: Role, rx: &[RxState], sent_frames: u64) -> Vec<String> {
    let faults: Vec<_> = rx.iter().map(|state| fault(plan, role, state, sent_frames)).collect();
    let line = |(index, fault): (usize, &Option<Fault>)| {
        let text = explain(fault.filter(|_| !faults[..index].contains(fault))?, plan, role, &rx[index]);
        let users: Vec<_> = (0..rx.len()).filter(|&user| faults[user] == *fault).collect();
        Some(if users.len() < rx.len() {
            format!("{text} This concerns only {}.", name_users(&users))
        } else {
            text
        })
    };
    faults.iter().enumerate().filter_map(line).collect()
}

fn fault(plan: &Plan, role: Role, state: &RxState, sent_frames: u64) -> Option<Fault> {
    // A recording may have any scale.
    let can_clip = if plan.is_simulated() { plan.channel.adc_bits.is_some() } else { plan.play.is_none() };
    if state.checked == 0 {
        return Some(Fault::NoSamples);
    }
    let packet_loss =
        1.0 - (state.counts.packets_ok + state.counts.packets_repaired) as f64 / state.counts.packets as f64;
    let stage = LossStage::of(state.phy, state.searched_samples, sent_frames);
    let may_adapt = plan.link.adapts() || role == Role::Rx;
    if stage == Some(LossStage::Payload) && may_adapt && packet_loss < USUAL_PACKET_LOSS {
        return None;
    }
    Some(match stage {
        _ if can_clip && state.clipped * 200 > state.checked => Fault::Clipping,
        Some(LossStage::FalseStarts) if !may_be_off_tune(plan) => Fault::Loss(LossStage::Detection),
        stage => Fault::Loss(stage?),
    })
}

fn may_be_off_tune(plan: &Plan) -> bool {
    !plan.is_simulated()
        || plan.channel.cfo.iter().any(|cfo| cfo.abs() >= MAX_CFO_SHARE * plan.ofdm.fft_size as f64)
}

fn explain(fault: Fault, plan: &Plan, role: Role, state: &RxState) -> String {
    let is_simulated = plan.is_simulated();
    let louder = match plan.play {
        _ if is_simulated => "raise --snr",
        Some(_) => "see what `thp-sdr decode` makes of the recording",
        None => "raise --tx-gain or --rx-gain",
    };
    let reach = format!("The receiver follows ±{:.0} kHz.", MAX_CFO_SHARE * plan.ofdm.sample_rate_hz / 1e3);
    match fault {
        Fault::NoSamples => "No samples came from the radio.".into(),
        Fault::Clipping => {
            let quieter = match is_simulated {
                true => "lower channel.rx_gain_db or link.level_dbfs",
                false => "lower --rx-gain or --tx-gain, or add an attenuator",
            };
            format!("Clipping: the converter is often at full scale; {quieter}.")
        }
        Fault::Loss(LossStage::FalseStarts | LossStage::Header) if is_simulated && may_be_off_tune(plan) => {
            format!("Offset out of range: no preamble fits; lower --cfo. {reach}")
        }
        Fault::Loss(LossStage::FalseStarts) => format!(
            "Offset out of range, or a tone, another [ofdm] table or a very weak signal: something repeats, but no \
             preamble fits. {reach} Check the frequencies, raise --sample-rate, share a reference clock, or {louder}."
        ),
        Fault::Loss(LossStage::Detection) if is_simulated => {
            format!("No signal: few preambles or none were found; {louder}.")
        }
        Fault::Loss(LossStage::Detection) => format!(
            "No signal: few preambles or none were found; {louder}. The input is at {:.0} dBFS; check the cable, \
             the port, and that both ends have the same frequency and rate.",
            to_db(state.energy / state.checked as f64).max(-200.0)
        ),
        Fault::Loss(LossStage::Header) if is_simulated => {
            let correction = if is_uncorrected(plan, state) { "turn --cfo-correction on, or " } else { "" };
            format!("Detections without a header: even the most robust field fails; {correction}{louder}.")
        }
        // An offset of a few subcarriers still passes for a preamble.
        Fault::Loss(LossStage::Header) => format!(
            "Detections without a header: an offset out of range, another [ofdm] table, or a signal that is weak \
             or not ours. {reach} Compare both ends' settings, or {louder}."
        ),
        Fault::Loss(LossStage::Payload) => payload_advice(plan, role, state, louder),
    }
}

/// Whether an offset that is large enough to matter is left in the samples.
fn is_uncorrected(plan: &Plan, state: &RxState) -> bool {
    let Some(heard) = Some(state.counts.frames_heard as f64).filter(|&heard| heard > 0.0) else {
        return !plan.link.cfo_correction;
    };
    !plan.link.cfo_correction && (state.counts.cfo_sum / heard).abs() > 0.01
}

fn payload_advice(plan: &Plan, role: Role, state: &RxState, louder: &str) -> String {
    if is_uncorrected(plan, state) {
        return "Headers without a payload: the carrier offset is left in; turn --cfo-correction on.".into();
    }
    let (channel, rate) = (&plan.channel, plan.link.fixed_rate());
    let is_still =
        channel.measured.is_none() && (channel.profile == Profile::Awgn || channel.doppler_hz == 0.0);
    let may_move = !(plan.is_simulated() && is_still);
    let remedies = [
        (role == Role::Rx && plan.play.is_none(), "give tx a lower rate"),
        (role != Role::Rx && rate.is_some(), "use --adapt"),
        (role != Role::Rx && rate.is_some_and(|(qam, _)| qam != Qam::Bpsk), "lower --qam"),
        (
            role != Role::Rx && rate.is_some_and(|(_, code_rate)| code_rate != CodeRate::Half),
            "lower --code-rate",
        ),
        (plan.is_simulated() && may_move && channel.measured.is_none(), "lower --doppler"),
        (true, louder),
    ];
    let remedies: Vec<_> =
        remedies.into_iter().filter(|(applies, _)| *applies).map(|(_, text)| text.into()).collect();
    let snr_db = to_db(state.counts.snr_sum / state.counts.frames_heard.max(1) as f64);
    let motion = if may_move { ", or the channel moves too fast" } else { "" };
    format!(
        "Headers without a payload: an SNR of {snr_db:.0} dB is too low for the rate{motion}; {}.",
        list(&remedies, "or")
    )
}

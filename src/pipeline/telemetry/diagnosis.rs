//! Says in words where frames are lost, and what to try.

use crate::dsp::to_db;
use crate::pipeline::telemetry::counters::{RxState, TxState};
use crate::pipeline::{Plan, Role, Summary};

pub(crate) fn advise(
    plan: &Plan,
    role: Role,
    summary: &Summary,
    tx: &TxState,
    rx: &[RxState],
) -> Vec<String> {
    let mut advice = Vec::new();
    let events = summary.overflows + summary.underflows + summary.late_bursts + summary.timestamp_jumps;
    let is_slow = events as f64 > 1.0 + summary.air_seconds;
    if is_slow {
        advice.push(
            "Host too slow: lower --sample-rate or raise run.lead_s; `thp-sdr bench` says what this machine sustains."
                .into(),
        );
    }
    if summary.frame_error_rate.is_none_or(|rate| rate > 0.2) {
        // Frames that a slow host dropped say nothing about the signal.
        let transmissions = if is_slow { 0 } else { tx.counts.transmissions };
        for (user, state) in plan.local_users(role).zip(rx) {
            let whose = if rx.len() > 1 { format!("User {user}: ") } else { String::new() };
            advice.extend(receiver_advice(plan, state, transmissions).map(|text| whose + &text));
        }
    }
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
                advice.push(
                    "No feedback: all of it was lost or is still on its way; see the [feedback] table."
                        .into(),
                );
            }
        }
    }
    advice
}

/// What a `tx` process can tell from the feedback alone.
fn transmitter_advice(plan: &Plan, tx: &TxState) -> Vec<String> {
    const SILENCE_S: f64 = 2.0;
    let (counts, users) = (&tx.counts, plan.link.antennas().users);
    if counts.feedback_refused > counts.reports {
        return vec![
            "Feedback does not fit: give both ends the same antennas, users and [ofdm] table.".into(),
        ];
    }
    let about = |user: usize| {
        let whom = if users > 1 { format!(" from user {user}") } else { String::new() };
        let silent_s = (tx.air_samples - tx.answered_at[user]) as f64 / plan.ofdm.sample_rate_hz;
        if counts.answers[user] == 0 {
            Some(format!(
                "No feedback{whom}: check that rx runs and hears frames, and that both ends have the same \
                 --feedback address and key."
            ))
        } else {
            (silent_s > SILENCE_S + plan.run.lead_s).then(|| {
                format!(
                    "No feedback{whom} for the last {silent_s:.0} s: rx has ended, or has lost the signal \
                     or the network."
                )
            })
        }
    };
    let mut advice: Vec<_> = (0..users).filter(|_| tx.air_samples > 0).filter_map(about).collect();
    if advice.is_empty() && counts.frames > 0 && counts.frames_ok == 0 {
        advice.push(
            "Headers without a payload: rx answers, but no frame came whole; its summary says what to try."
                .into(),
        );
    }
    advice
}

/// The first stage at which most frames are lost.
fn receiver_advice(plan: &Plan, state: &RxState, transmissions: u64) -> Option<String> {
    let (counts, is_simulated) = (state.phy, plan.is_simulated());
    let louder = if is_simulated { "raise --snr" } else { "raise --tx-gain or --rx-gain" };
    // Noise alone makes a false start in about 300,000 samples. Each missed preamble makes one.
    let has_false_starts = counts.false_starts as f64 > 5.0 + state.searched_samples as f64 / 50_000.0;
    let can_clip = !is_simulated || plan.channel.adc_bits.is_some();
    let reach = format!(
        "The receiver follows ±{:.0} kHz.",
        crate::phy::MAX_CFO_SHARE * plan.ofdm.sample_rate_hz / 1e3
    );
    Some(if state.checked == 0 {
        "No samples came from the radio.".into()
    } else if can_clip && state.clipped * 200 > state.checked {
        let quieter = if is_simulated {
            "lower link.level_dbfs"
        } else {
            "lower --rx-gain or --tx-gain, or add an attenuator"
        };
        format!("Clipping: the converter is often at full scale; {quieter}.")
    } else if has_false_starts
        && counts.false_starts > 3 * counts.headers
        && counts.detections <= counts.false_starts
    {
        format!(
            "Offset out of range, or a tone, another [ofdm] table or a very weak signal: something repeats, but no \
             preamble fits. {reach} Check the frequencies, raise --sample-rate, share a reference clock, or {louder}."
        )
    } else if counts.detections == 0 || 2 * counts.detections < transmissions {
        let level = match is_simulated {
            true => String::new(),
            false => {
                let dbfs = to_db(state.energy / state.checked as f64).max(-200.0);
                format!(
                    " The input is at {dbfs:.0} dBFS; check the cable, the port, and that both ends have \
                     the same frequency and rate."
                )
            }
        };
        format!("No signal: few preambles or none were found; {louder}.{level}")
    } else if 2 * counts.headers < counts.detections {
        // An offset of a few subcarriers still passes for a preamble.
        format!(
            "Detections without a header: an offset out of range, another [ofdm] table, or a signal that is weak \
             or not ours. {reach} Compare both ends' settings, or {louder}."
        )
    } else if 5 * (counts.payloads + 1) < 4 * counts.addressed {
        // One is forgiven, because a stop cuts the last frame short.
        let cause = match plan.link.cfo_correction {
            true => "the SNR is too low for this rate, or the channel moves too fast for its reports",
            false => "--cfo-correction is off, or the SNR is too low for this rate",
        };
        format!("Headers without a payload: {cause}; use --adapt, lower --qam, or {louder}.")
    } else {
        return None;
    })
}

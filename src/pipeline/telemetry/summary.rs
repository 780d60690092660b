//! What a run has done, in numbers. A free-running one gives the same for the same seed.

use super::diagnosis;
use crate::dsp::to_db;
use crate::link::Tally;
use crate::phy;
use crate::pipeline::state::RunState;
use crate::pipeline::telemetry::counters::RxState;
use crate::pipeline::{Plan, Role};
use crate::radio::Event;
use serde::Serialize;

/// The counts of a run. Frames are data frames, counted once for each user that they address.
/// What this end cannot know is `None`.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// Repeats count, and frames that only sound the channel do not. `rx` counts those that it
    /// heard, and those missing between them.
    pub frames_sent: u64,
    /// Frames in which every packet passed its CRC.
    pub frames_ok: u64,
    /// Frames whose precoder came from a report.
    pub frames_precoded: u64,
    /// The share of frames that were not whole.
    pub frame_error_rate: Option<f64>,
    /// In the test pattern of the frames whose header was heard.
    pub bit_error_rate: Option<f64>,
    /// Payload, summed over users.
    pub bytes_delivered: u64,
    /// That payload over the air time.
    pub goodput_mbps: f64,
    /// From the first frame to the end of the last; for `rx`, the time that it listened.
    pub air_seconds: f64,
    /// Channel reports that reached the transmitter; for `rx`, those that it made.
    pub csi_reports: u64,
    /// Reports and acknowledgements of all users, over the air time.
    pub feedback_mbps: f64,
    /// The carrier offset in subcarrier spacings, averaged over frames, antennas and users.
    pub cfo_estimate: Option<f64>,
    /// The mean SNR of the preambles.
    pub snr_db: Option<f64>,
    /// The Doppler shift that the transmitter reads from the reports.
    pub doppler_estimate_hz: Option<f64>,
    /// The median and the 99th percentile of a report's age in the middle of a frame that uses it.
    pub report_age_ms: Option<[f64; 2]>,
    /// The same for the time from composing a packet until its acknowledgement.
    pub latency_ms: Option<[f64; 2]>,
    /// Times that received samples were dropped.
    pub overflows: u64,
    /// Times that the transmitter had no samples when they were due.
    pub underflows: u64,
    /// Jumps in the receive time that the radio did not announce.
    pub timestamp_jumps: u64,
    /// Frames that reached the radio after their start time.
    pub late_bursts: u64,
    /// Times that a stream fell silent and was restarted.
    pub stalls: u64,
    /// The receivers in this process.
    pub users: Vec<UserSummary>,
    /// Where frames are lost and what to try, if many are.
    pub advice: Vec<String>,
    /// For each of the settings that took turns.
    #[serde(skip)]
    pub(crate) tallies: Vec<Tally>,
}

/// The counts of one receiver.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct UserSummary {
    /// Its number, from 0.
    pub user: usize,
    /// How far frames got.
    #[serde(flatten)]
    pub frames: phy::Counts,
    /// Packets in the frames addressed to it.
    pub packets: u64,
    /// Those that passed their CRC.
    pub packets_ok: u64,
    /// Its payload.
    pub bytes_delivered: u64,
    /// Its carrier offset, in subcarrier spacings.
    pub cfo_estimate: Option<f64>,
    /// The mean SNR of its preambles.
    pub snr_db: Option<f64>,
}

fn ratio(part: f64, whole: u64) -> Option<f64> {
    (whole > 0).then(|| part / whole as f64)
}

impl Summary {
    pub(crate) fn gather(plan: &Plan, role: Role, run: &RunState) -> Self {
        let (tx, users) = (run.counters.tx.get(), plan.local_users(role));
        let rx: Vec<RxState> = users.clone().map(|user| run.counters.rx[user].get()).collect();
        let total = |field: fn(&RxState) -> u64| rx.iter().map(field).sum::<u64>();
        let mean = |field: fn(&RxState) -> f64| {
            ratio(rx.iter().map(field).sum(), total(|rx| rx.counts.frames_heard))
        };
        let percentiles =
            |of: &crate::link::Histogram| Some([of.percentile(0.5)? * 1e3, of.percentile(0.99)? * 1e3]);
        let mut summary = Self {
            frames_sent: tx.counts.frames,
            frames_ok: total(|rx| rx.counts.frames_ok),
            frames_precoded: tx.counts.frames_precoded,
            bit_error_rate: ratio(
                total(|rx| rx.counts.pattern_bit_errors) as f64,
                total(|rx| rx.counts.pattern_bits),
            ),
            bytes_delivered: total(|rx| rx.delivered_bytes),
            csi_reports: tx.counts.reports,
            cfo_estimate: mean(|rx| rx.counts.cfo_sum),
            snr_db: mean(|rx| rx.counts.snr_sum).map(to_db),
            doppler_estimate_hz: tx.counts.doppler_hz,
            report_age_ms: percentiles(&tx.counts.report_age),
            latency_ms: percentiles(&tx.counts.latency),
            overflows: run.counters.events(Event::Overflow),
            underflows: run.counters.events(Event::Underflow),
            timestamp_jumps: run.counters.events(Event::TimestampJump),
            late_bursts: run.counters.events(Event::LateBurst),
            stalls: run.counters.events(Event::Stall),
            users: users.zip(&rx).map(|(user, state)| UserSummary::new(user, state)).collect(),
            tallies: tx.counts.tallies[..plan.contenders.len()].to_vec(),
            ..Self::default()
        };
        let (mut air_samples, mut feedback_bytes) = (tx.air_samples, tx.counts.feedback_bytes);
        match role {
            Role::Loopback => {}
            Role::Tx => {
                let pattern_bytes = tx.counts.tallies.iter().map(|tally| tally.bytes).sum();
                summary.bytes_delivered =
                    if plan.run.input.is_some() { tx.delivered_bytes.iter().sum() } else { pattern_bytes };
                summary.frames_ok = tx.counts.frames_ok;
            }
            Role::Rx => {
                let counts = rx[0].counts;
                (summary.frames_sent, summary.frames_precoded) =
                    (counts.frames + counts.frames_missed, counts.frames_precoded);
                (summary.csi_reports, feedback_bytes, air_samples) =
                    (counts.frames_heard, counts.feedback_bytes, rx[0].air_samples);
            }
        }
        summary.air_seconds = air_samples as f64 / plan.ofdm.sample_rate_hz;
        let mbps = |bytes: u64| {
            ratio(8e-6 * bytes as f64 * plan.ofdm.sample_rate_hz, air_samples as u64).unwrap_or(0.0)
        };
        (summary.goodput_mbps, summary.feedback_mbps) = (mbps(summary.bytes_delivered), mbps(feedback_bytes));
        summary.frame_error_rate =
            ratio(summary.frames_sent.saturating_sub(summary.frames_ok) as f64, summary.frames_sent);
        summary.advice = diagnosis::advise(plan, role, &summary, &tx, &rx);
        summary
    }
}

impl UserSummary {
    fn new(user: usize, state: &RxState) -> Self {
        let counts = &state.counts;
        Self {
            user,
            frames: state.phy,
            packets: counts.packets,
            packets_ok: counts.packets_ok,
            bytes_delivered: state.delivered_bytes,
            cfo_estimate: ratio(counts.cfo_sum, counts.frames_heard),
            snr_db: ratio(counts.snr_sum, counts.frames_heard).map(to_db),
        }
    }
}

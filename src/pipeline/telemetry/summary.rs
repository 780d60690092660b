//! What a run has done, in numbers. A free-running one gives the same for the same seed.

use super::diagnosis;
use crate::dsp::to_db;
use crate::link::Tally;
use crate::phy;
use crate::pipeline::state::RunState;
use crate::pipeline::telemetry::counters::{RxState, TxState};
use crate::pipeline::{Plan, Role};
use crate::radio::Event;
use crate::transport::tap::PacketCounts;
use serde::Serialize;
use std::ops::Add;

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
    /// That payload over `transfer_seconds`.
    pub goodput_mbps: f64,
    /// The same for each user that this end knows of.
    pub goodput_by_user_mbps: Vec<f64>,
    /// In `loopback`, the air time. In `tx` and `rx`, from the first frame that brought payload to the
    /// last, since one end may have waited for the other.
    pub transfer_seconds: f64,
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
    /// Where a report's age goes.
    pub report_age_parts_ms: Option<ReportAgeParts>,
    /// How far ahead of the radio's clock the latest frame was composed.
    pub lead_ms: Option<f64>,
    /// The median and the 99th percentile of that.
    pub lead_percentiles_ms: Option<[f64; 2]>,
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
    /// With `--uplink air`.
    pub uplink: Option<UplinkSummary>,
    /// With `--tap`, summed over the interfaces of this process.
    pub packets: Option<PacketCounts>,
    /// The receivers in this process.
    pub users: Vec<UserSummary>,
    /// Where frames are lost and what to try, if many are.
    pub advice: Vec<String>,
    /// For each of the settings that took turns.
    #[serde(skip)]
    pub(crate) tallies: Vec<Tally>,
}

/// The mean parts of a report's age, in the order in which they pass.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ReportAgeParts {
    /// From the sounding, through the user's radio and receiver, until the report is in.
    pub feedback: f64,
    /// Until a frame is composed with it.
    pub waiting: f64,
    /// Until that frame starts.
    pub lead: f64,
    /// Until the middle of that frame.
    pub frame: f64,
}

/// The uplink on the air. What this end cannot know is `None`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct UplinkSummary {
    /// The share of the air time that it was given.
    pub air_share: Option<f64>,
    /// Slots that brought the base station whole feedback.
    pub slots_heard: Option<u64>,
    /// Slots that did not, including those in which it searched for an absent user.
    pub slots_missed: Option<u64>,
    /// Bursts that it dropped because they were forged, replayed, malformed or under another key.
    pub bursts_refused: Option<u64>,
    /// Bursts that the users in this process sent.
    pub bursts_sent: Option<u64>,
    /// Slots that they left unused, because they could not be ready in time.
    pub slots_too_soon: Option<u64>,
    /// The longest of their leads, at the end.
    pub user_lead_ms: Option<f64>,
}

impl UplinkSummary {
    fn new(plan: &Plan, tx: Option<&TxState>, rx: &[RxState]) -> Self {
        let (counts, slots) = (tx.map(|tx| tx.counts.uplink), rx.iter().map(|rx| rx.slots));
        Self {
            air_share: tx.and_then(|tx| ratio(tx.counts.uplink.window_samples as f64, tx.air_samples as u64)),
            slots_heard: counts.map(|counts| counts.heard),
            slots_missed: counts.map(|counts| counts.missed),
            bursts_refused: counts.map(|counts| counts.refused),
            bursts_sent: slots.clone().map(|slots| slots.sent).reduce(Add::add),
            slots_too_soon: slots.map(|slots| slots.late).reduce(Add::add),
            user_lead_ms: rx
                .iter()
                .map(|rx| rx.lead_samples)
                .max()
                .map(|lead| 1e3 * lead as f64 / plan.ofdm.sample_rate_hz),
        }
    }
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
    /// Those that passed their CRC at the first try.
    pub packets_ok: u64,
    /// Those that passed it after HARQ had sent more of their code.
    pub packets_repaired: u64,
    /// Its share of the goodput.
    pub goodput_mbps: f64,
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
            report_age_parts_ms: (tx.counts.age_parts.reports > 0).then(|| {
                let [feedback, waiting, lead, frame] =
                    tx.counts.age_parts.sums_s.map(|sum_s| 1e3 * sum_s / tx.counts.age_parts.reports as f64);
                ReportAgeParts { feedback, waiting, lead, frame }
            }),
            lead_ms: tx.lead_s.map(|lead_s| 1e3 * lead_s),
            lead_percentiles_ms: percentiles(&tx.leads),
            latency_ms: percentiles(&tx.counts.latency),
            overflows: run.counters.events(Event::Overflow),
            underflows: run.counters.events(Event::Underflow),
            timestamp_jumps: run.counters.events(Event::TimestampJump),
            late_bursts: run.counters.events(Event::LateBurst),
            stalls: run.counters.events(Event::Stall),
            uplink: plan
                .has_air_uplink()
                .then(|| UplinkSummary::new(plan, (role != Role::Rx).then_some(&tx), &rx)),
            packets: rx.iter().filter_map(|rx| rx.packets).chain(tx.packets).reduce(Add::add),
            users: users.zip(&rx).map(|(user, state)| UserSummary::new(user, state)).collect(),
            tallies: tx.counts.tallies[..plan.contenders.len()].to_vec(),
            ..Self::default()
        };
        let seconds = |samples: i64| samples as f64 / plan.ofdm.sample_rate_hz;
        let mut feedback_bytes = tx.counts.feedback_bytes;
        let mut user_bytes: Vec<_> = rx.iter().map(|rx| rx.delivered_bytes).collect();
        (summary.air_seconds, summary.transfer_seconds) = (seconds(tx.air_samples), seconds(tx.air_samples));
        match role {
            Role::Loopback => {}
            Role::Tx => {
                let pattern_bytes =
                    std::array::from_fn(|user| tx.counts.tallies.iter().map(|tally| tally.bytes[user]).sum());
                let bytes = if plan.run.input.is_some() || plan.run.tap.is_some() {
                    tx.delivered_bytes
                } else {
                    pattern_bytes
                };
                user_bytes = bytes[..plan.link.antennas().users].to_vec();
                (summary.bytes_delivered, summary.frames_ok) =
                    (user_bytes.iter().sum(), tx.counts.frames_ok.min(tx.counts.frames));
                summary.transfer_seconds =
                    tx.counts.transfer_s.map_or(0.0, |(first_s, last_s)| last_s - first_s);
            }
            Role::Rx => {
                let counts = rx[0].counts;
                (summary.frames_sent, summary.frames_precoded) =
                    (counts.frames + counts.frames_missed, counts.frames_precoded);
                (summary.csi_reports, feedback_bytes) = (counts.reports, counts.feedback_bytes);
                summary.air_seconds = seconds(rx[0].air_samples);
                summary.transfer_seconds = rx[0].transfer.map_or(0.0, |(first, last)| seconds(last - first));
            }
        }
        let mbps = |bytes: u64, seconds: f64| if seconds > 0.0 { 8e-6 * bytes as f64 / seconds } else { 0.0 };
        summary.goodput_mbps = mbps(summary.bytes_delivered, summary.transfer_seconds);
        summary.goodput_by_user_mbps =
            user_bytes.into_iter().map(|bytes| mbps(bytes, summary.transfer_seconds)).collect();
        summary
            .users
            .iter_mut()
            .zip(&summary.goodput_by_user_mbps)
            .for_each(|(user, &mbps)| user.goodput_mbps = mbps);
        summary.feedback_mbps = mbps(feedback_bytes, summary.air_seconds);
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
            packets_repaired: counts.packets_repaired,
            goodput_mbps: 0.0,
            bytes_delivered: state.delivered_bytes,
            cfo_estimate: ratio(counts.cfo_sum, counts.frames_heard),
            snr_db: ratio(counts.snr_sum, counts.frames_heard).map(to_db),
        }
    }
}

//! What the live page reads off a link between two of its summaries.

use crate::pipeline::{Summary, UserSummary};
use serde::Serialize;

/// The meters over one interval.
#[derive(Debug, Clone, Default, Serialize)]
pub(super) struct Reading {
    pub air_seconds: f64,
    goodput_mbps: f64,
    /// For each user in this process.
    user_mbps: Vec<f64>,
    /// The fullest that the transmit and the receive ring were seen, from 0 to 1.
    buffers: [f32; 2],
    /// Whether nearly every packet passed, for every user.
    #[serde(skip)]
    pub is_healthy: bool,
}

impl Reading {
    pub fn between(before: &Summary, now: &Summary, buffers: [f32; 2]) -> Self {
        let mbps = |earlier: u64, later: u64| {
            8e-6 * later.saturating_sub(earlier) as f64 / (now.air_seconds - before.air_seconds)
        };
        let nobody = UserSummary::default();
        let users = || before.users.iter().chain(std::iter::repeat(&nobody)).zip(&now.users);
        let faults = |summary: &Summary| summary.overflows + summary.underflows + summary.late_bursts;
        let is_served = |(before, now): (&UserSummary, &UserSummary)| {
            10 * now.packets_ok.saturating_sub(before.packets_ok)
                > 8 * now.packets.saturating_sub(before.packets)
        };
        let has_feedback = now.csi_reports > before.csi_reports;
        Self {
            air_seconds: now.air_seconds,
            goodput_mbps: mbps(before.bytes_delivered, now.bytes_delivered),
            user_mbps: users()
                .map(|(before, now)| mbps(before.bytes_delivered, now.bytes_delivered))
                .collect(),
            buffers,
            is_healthy: !now.users.is_empty()
                && users().all(is_served)
                && has_feedback
                && faults(now) == faults(before),
        }
    }
}

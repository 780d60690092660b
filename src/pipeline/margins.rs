//! The silence that a transmitter needs between bursts, and how far ahead it must compose them.

use super::Plan;
use super::lead::Lead;
use crate::link::UplinkTerms;
use crate::radio::sim;

/// The least silence between two frames, in which the echoes of the first die away.
const MIN_GAP_SAMPLES: usize = 16;
/// The lead that a free-running rehearsal of a radio assumes: srsRAN's on a USRP.
const REHEARSED_LEAD_S: f64 = 4e-3;
/// What a user on a radio's clock is taken to need until it says.
const FIRST_USER_LEAD_S: f64 = 8e-3;
/// How long the base station's receiver may take over a burst, on a busy host.
const PATIENCE_S: f64 = 0.02;

/// All are in samples.
#[derive(Debug, Clone, Copy)]
pub(super) struct Margins {
    pub gap_samples: usize,
    /// Unless it finds its own level.
    pub lead: i64,
    /// Free-running with the uplink on the air, what each end takes to act on what it has heard.
    pub turnaround_delay: i64,
    padding_s: f64,
    has_clock: bool,
}

impl Margins {
    pub fn new(plan: &Plan, has_clock: bool, radio_gap_samples: usize) -> Self {
        let rehearsed = plan.hardware.as_ref().filter(|_| plan.is_simulated()).map(|profile| profile.burst);
        let gap_samples = rehearsed.map_or(radio_gap_samples, |burst| {
            plan.radio.tx_lead_samples.unwrap_or(burst.lead_samples) + burst.tail_samples + burst.idle_samples
        });
        let lead_s = plan.run.fixed_lead_s().unwrap_or(REHEARSED_LEAD_S);
        let lead = plan.ofdm.samples_in(lead_s).max(2 * gap_samples as i64);
        Self {
            gap_samples: gap_samples.max(MIN_GAP_SAMPLES),
            lead: if has_clock || rehearsed.is_some() { lead } else { 0 },
            turnaround_delay: if has_clock { 0 } else { plan.ofdm.samples_in(plan.feedback.delay_s / 2.0) },
            padding_s: gap_samples as f64 / plan.ofdm.sample_rate_hz,
            has_clock,
        }
    }

    pub fn automatic_lead(&self, plan: &Plan) -> Option<Lead> {
        (self.has_clock && plan.run.fixed_lead_s().is_none()).then(|| Lead::new(self.padding_s))
    }

    /// From the last sample that a user's burst rests on until that burst starts, unless it finds its own level.
    pub fn user_lead(&self) -> i64 {
        // A free-running base station waits for samples that have been through the simulator twice.
        (self.lead + self.turnaround_delay).max(3 * sim::LATENCY_SAMPLES)
    }

    pub fn uplink_terms(&self, plan: &Plan) -> UplinkTerms {
        let first_lead = plan.ofdm.samples_in(FIRST_USER_LEAD_S + self.padding_s);
        let reading = 32 * plan.ofdm.symbol_samples() as i64;
        UplinkTerms {
            user_lead: if self.automatic_lead(plan).is_some() { first_lead } else { self.user_lead() },
            patience: reading
                + if self.has_clock { plan.ofdm.samples_in(PATIENCE_S) } else { 2 * self.user_lead() },
            turnaround: self.gap_samples as i64,
            carries_packets: plan.run.tap.is_some(),
        }
    }
}

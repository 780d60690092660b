//! Rate control for one user's bursts, from the SNR that the base station measured on the last.

use super::information::{INFORMATION, code_rate};
use super::outer_loop::OuterLoop;
use crate::dsp::Qam;
use crate::fec::Code;
use crate::phy::GRANT_RATE_STEPS;
use crate::precoding::SUBBANDS;

/// The blocks are short, the channel is estimated from the preamble alone, and a lost burst takes a report with it.
const MARGIN_DB: f32 = 2.5;
/// What a user that has not been heard is taken to have.
const FIRST_SNR: f32 = 5.0;
/// One burst can be lost by chance. Each further one in a row lowers the rate.
const DB_PER_MISS: f32 = 3.0;
/// Below this the header fails first.
const LEAST_RATE_STEPS: usize = 10;
const MOST_RATE_STEPS: usize = 28;

#[derive(Debug, Clone)]
pub(in crate::link) struct UplinkRate {
    outer_loop: OuterLoop,
    snrs: [f32; SUBBANDS],
}

impl UplinkRate {
    pub fn new() -> Self {
        // Now, and not while a radio waits for its first frame.
        std::sync::LazyLock::force(&INFORMATION);
        Self { outer_loop: OuterLoop::new(Code::Ldpc, false), snrs: [FIRST_SNR; SUBBANDS] }
    }

    /// Takes in a burst's SNRs, and the share of its blocks that failed.
    pub fn learn(&mut self, snrs: [f32; SUBBANDS], loss: f32) {
        self.snrs = snrs.map(|snr| if snr.is_finite() { snr.max(1e-3) } else { FIRST_SNR });
        self.outer_loop.learn(loss);
    }

    /// The constellation and the code rate for a user that has missed its last `misses` slots.
    pub fn choose(&self, misses: u32) -> (Qam, usize) {
        let backoff_db = MARGIN_DB + DB_PER_MISS * misses.saturating_sub(1).min(20) as f32;
        let snrs_db = self.snrs.map(|snr| 10.0 * (snr * self.outer_loop.snr_scale()).log10() - backoff_db);
        let choice = |&qam: &Qam| {
            let information: f32 = snrs_db.iter().map(|&snr_db| INFORMATION.mutual(qam, false, snr_db)).sum();
            let rate = code_rate(information / (SUBBANDS * qam.bits()) as f32);
            (qam, ((rate * GRANT_RATE_STEPS as f32) as usize).min(MOST_RATE_STEPS))
        };
        let choices = Qam::ALL.iter().filter(|&&qam| qam <= Qam::Qam256).map(choice);
        // Of two that carry the same, the narrower.
        let usable = choices.filter(|&(_, steps)| steps >= LEAST_RATE_STEPS).rev();
        usable.max_by_key(|&(qam, steps)| qam.bits() * (steps - 1)).unwrap_or((Qam::Bpsk, LEAST_RATE_STEPS))
    }
}

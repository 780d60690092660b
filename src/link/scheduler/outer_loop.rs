//! The outer loop of rate control, which corrects its predictions from acknowledgements.

use crate::fec::Code;

/// Learns from acknowledgements by how much the predictions of one scheme for one user are off.
#[derive(Debug, Clone, Copy)]
pub(super) struct OuterLoop {
    /// What the receiver loses to its estimates, as a first guess.
    receiver_loss_db: f32,
    /// The share of packets that may fail at their first try.
    target_loss: f32,
    step_db: f32,
    offset_db: f32,
    /// Frames in a row that lost every packet.
    failures: u8,
}

impl OuterLoop {
    /// LDPC is predicted more closely, and with HARQ a packet that fails costs only its repair.
    pub fn new(code: Code, has_harq: bool) -> Self {
        let (receiver_loss_db, target_loss, step_db) = match code {
            Code::Conv => (0.7, 0.06, 0.7),
            Code::Ldpc if has_harq => (0.25, 0.05, 0.15),
            Code::Ldpc => (0.45, 0.02, 0.3),
        };
        Self { receiver_loss_db, target_loss, step_db, offset_db: 0.0, failures: 0 }
    }

    pub fn snr_scale(self) -> f32 {
        10f32.powf((self.offset_db - self.receiver_loss_db) / 10.0)
    }

    /// Takes in the share of one frame's packets that were lost.
    pub fn learn(&mut self, loss: f32) {
        self.failures = if loss == 1.0 { self.failures.saturating_add(1) } else { 0 };
        // A run of failures means that the prediction is far off.
        let step_db = (self.step_db * f32::from(self.failures.max(1))).min(0.7);
        // Far below zero it climbs faster, so that a fade or a jam is soon forgotten.
        let recovery = if loss == 0.0 { (-0.02 * (self.offset_db + 2.0)).max(0.0) } else { 0.0 };
        self.offset_db = (self.offset_db + step_db * (self.target_loss - loss) + recovery).clamp(-25.0, 1.5);
    }

    /// Lets the offset of a scheme that is not in use fade, so that it gets another chance.
    pub fn rest(&mut self) {
        self.offset_db *= 0.998;
    }
}

//! The outer loop of rate control, which corrects its predictions from acknowledgements.

/// Learns from acknowledgements by how much the predictions of one scheme for one user are off.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct OuterLoop {
    offset_db: f32,
}

impl OuterLoop {
    /// What the receiver loses to its estimates, as a first guess.
    const RECEIVER_LOSS_DB: f32 = 0.7;
    const TARGET_LOSS: f32 = 0.06;
    const STEP_DB: f32 = 0.7;

    pub fn snr_scale(self) -> f32 {
        10f32.powf((self.offset_db - Self::RECEIVER_LOSS_DB) / 10.0)
    }

    /// Takes in the share of one frame's packets that were lost.
    pub fn learn(&mut self, loss: f32) {
        // Far below zero it climbs faster, so that a fade or a jam is soon forgotten.
        let recovery = if loss == 0.0 { (-0.02 * (self.offset_db + 2.0)).max(0.0) } else { 0.0 };
        self.offset_db =
            (self.offset_db + Self::STEP_DB * (Self::TARGET_LOSS - loss) + recovery).clamp(-25.0, 1.5);
    }

    /// Lets the offset of a scheme that is not in use fade, so that it gets another chance.
    pub fn rest(&mut self) {
        self.offset_db *= 0.998;
    }
}

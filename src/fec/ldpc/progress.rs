//! When to give up on a block, so that a bad frame causes little work.

/// The iterations without progress that end the attempt. Confident checks that disagree often still
/// come round, and weak ones do not.
const PATIENCE: usize = 8;
const PATIENCE_WHILE_WEAK: usize = 2;
/// A mean message below which the checks are weak: 0.3 nats.
const WEAK: f32 = 2.5;
/// The least growth of the mean message that counts as progress.
const GROWTH: f32 = 1.03;

/// Watches the mean magnitude of the checks' messages, which grows for as long as decoding gets anywhere.
#[derive(Debug, Default)]
pub(super) struct Progress {
    best: f32,
    stalls: usize,
}

impl Progress {
    pub fn note(&mut self, confidence: f32) {
        if confidence > GROWTH * self.best {
            (self.best, self.stalls) = (confidence, 0);
        } else {
            self.stalls += 1;
        }
    }

    pub fn is_hopeless(&self) -> bool {
        self.stalls >= if self.best < WEAK { PATIENCE_WHILE_WEAK } else { PATIENCE }
    }
}

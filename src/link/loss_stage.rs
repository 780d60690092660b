//! The first stage of a receiver at which most frames are lost. A live link and `decode` share it.

use crate::phy::Counts;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum LossStage {
    /// Something repeats as a short training does, but no long training follows.
    FalseStarts,
    Detection,
    Header,
    Payload,
}

impl LossStage {
    /// `sent_frames` is 0 where it is unknown.
    pub fn of(counts: Counts, searched_samples: u64, sent_frames: u64) -> Option<Self> {
        // Noise alone makes a false start in about 300,000 samples. Each missed preamble makes one.
        let has_false_starts = counts.false_starts as f64 > 5.0 + searched_samples as f64 / 50_000.0;
        // So does the search inside a frame that has failed, but then most preambles have their header.
        let has_headers = counts.headers > 2 && 2 * counts.headers > counts.detections;
        if has_false_starts
            && !has_headers
            && counts.false_starts >= counts.detections.max(3 * counts.headers)
        {
            Some(Self::FalseStarts)
        } else if counts.detections == 0 || 2 * counts.detections < sent_frames {
            Some(Self::Detection)
        } else if 2 * counts.headers < counts.detections {
            Some(Self::Header)
        } else {
            // One is forgiven, because a stop cuts the last frame short.
            (5 * (counts.payloads + 1) < 4 * counts.addressed).then_some(Self::Payload)
        }
    }
}

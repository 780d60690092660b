//! The loudest stretch of a recording as it is stored, kept so that it can be read again in other ways.

use super::Format;

/// A multiple of this many samples starts on a whole sample in any format, with 1 to 4 channels.
const ALIGNMENT_SAMPLES: usize = 384;
/// About 10 ms at 20 MS/s, which holds the longest 802.11a frame.
const STRETCH_SAMPLES: usize = 512 * ALIGNMENT_SAMPLES;

#[derive(Debug, Clone)]
pub(crate) struct Excerpt {
    pub bytes: Vec<u8>,
    pub format: Format,
    pub channels: usize,
    /// Whether the file holds these very bytes, so that another `--format` could apply to them.
    pub is_stored: bool,
    energy: f64,
}

pub(super) struct ExcerptKeeper {
    loudest: Excerpt,
    current: Vec<u8>,
    stretch_bytes: usize,
    pub is_on: bool,
}

impl ExcerptKeeper {
    pub fn new(format: Format, channels: usize, is_stored: bool) -> Self {
        let samples = (STRETCH_SAMPLES / channels.div_ceil(4)).next_multiple_of(ALIGNMENT_SAMPLES);
        Self {
            loudest: Excerpt { bytes: Vec::new(), format, channels, is_stored, energy: -1.0 },
            current: Vec::new(),
            stretch_bytes: samples * channels * format.pair_bytes(),
            is_on: true,
        }
    }

    pub fn add(&mut self, mut bytes: &[u8]) {
        while self.is_on && !bytes.is_empty() {
            let (front, back) = bytes.split_at(bytes.len().min(self.stretch_bytes - self.current.len()));
            self.current.extend(front);
            if self.current.len() == self.stretch_bytes {
                self.close_stretch();
            }
            bytes = back;
        }
    }

    pub fn loudest(&mut self) -> &Excerpt {
        self.close_stretch();
        &self.loudest
    }

    fn close_stretch(&mut self) {
        let (format, mut values) = (self.loudest.format, [0.0; 16]);
        // Eight samples in every hundred are enough to compare stretches by.
        let energy = self.current.chunks_exact(100 * format.pair_bytes()).fold(0.0, |sum, bytes| {
            format.decode(bytes, &mut values);
            sum + values
                .iter()
                .filter(|value| value.is_finite())
                .map(|&value| f64::from(value).powi(2))
                .sum::<f64>()
        });
        if energy > self.loudest.energy {
            self.loudest.energy = energy;
            std::mem::swap(&mut self.loudest.bytes, &mut self.current);
        }
        self.current.clear();
    }
}

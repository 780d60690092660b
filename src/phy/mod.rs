//! The frame format, and a transmitter and a receiver as plain objects.

use crate::dsp::Numerology;

/// Most data symbols in a frame: about as long as 802.11's SIGNAL field can announce.
pub(crate) fn max_data_symbols(numerology: &Numerology) -> usize {
    (1200 * 64 / numerology.fft_size).max(128)
}

//! Reads B from the preface that [`crate::precoding::preface`] describes.

use super::{ChannelEstimate, Detector};
use crate::dsp::{Grid, Qam};
use crate::precoding::preface::{BITS, entries, middle, signs, weight};
use crate::precoding::{Layout, OSTBC, Stream};

impl Detector {
    /// Learns `feedback` from the preface. It comes before [`Detector::prepare`].
    pub fn read_preface(&mut self, layout: &Layout, estimate: &ChannelEstimate, received: &Grid) {
        let linear = Layout { scheme: &OSTBC, groups: 1, ..layout.clone() };
        let stream = Stream::new(0, 0, layout.streams[0].first_layer, 1, Qam::Qpsk);
        self.prepare(&linear, &stream, &ChannelEstimate { training_symbols: None, ..*estimate }, |_| 0);
        self.detect(received);
        self.feedback.reset(layout.layers, layout.layers, received.carriers());
        for (index, entry) in entries(layout.layers).enumerate() {
            for block in 0..received.blocks() {
                let bits =
                    (0..BITS).map(|bit| signs(self.symbols()[(0, index * BITS + bit)][block]) * weight(bit));
                self.feedback[entry][block] = bits.fold(middle(), |sum, bit| sum + bit);
            }
        }
    }
}

//! Some of a frame's data symbols, for another thread to precode and modulate.

use super::modulator::Modulator;
use crate::Sample;
use crate::dsp::Grid;
use crate::precoding::Precoder;
use crate::tasks::Task;
use std::sync::Arc;

pub(super) struct Piece {
    modulator: Modulator,
    /// Let go of once the piece has run, so that the next frame can reuse the memory.
    pub precoder: Option<Arc<Precoder>>,
    pub symbols: Grid,
    pub gain: f32,
    /// Its first symbol counted from the long training, and its end among the data symbols.
    pub first_symbol: usize,
    pub end: usize,
    sent: Grid,
    samples: Vec<Vec<Sample>>,
}

impl Piece {
    pub fn new(modulator: Modulator, antennas: usize) -> Self {
        let ((symbols, sent), samples) = (Default::default(), vec![Vec::new(); antennas]);
        Self { modulator, precoder: None, symbols, gain: 0.0, first_symbol: 0, end: 0, sent, samples }
    }

    /// Moves the samples to the end of `out`, and returns where among the data symbols they end.
    pub fn deliver(&mut self, out: &mut [Vec<Sample>]) -> usize {
        out.iter_mut().zip(&mut self.samples).for_each(|(out, samples)| out.append(samples));
        self.end
    }
}

impl Task for Piece {
    fn run(&mut self) {
        let Some(precoder) = self.precoder.take() else { return };
        precoder.apply(&self.symbols, &mut self.sent);
        self.modulator.run(&mut self.sent, self.gain, self.first_symbol, &mut self.samples);
    }
}

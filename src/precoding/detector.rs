//! The receiving side of every scheme: the feedforward filter, then the modulo slicer.

use super::block_code::MAX_SYMBOLS;
use super::tracker::Tracker;
use super::{BlockCode, Layout, MAX_ANTENNAS, Reception, Stream};
use crate::dsp::{Grid, Lq, Slicer};
use crate::simd::{CLanes, LANES, Lanes, vectorised};

/// What a user knows of its channel.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Knowledge<'a> {
    /// Receive antennas × layers, through [`Precoder::training_beams`](super::Precoder::training_beams).
    pub channel: &'a Grid,
    /// At each antenna.
    pub noise_variance: &'a [f32],
    /// How many symbols of training `channel` is worth. If given, decisions go on to refine the
    /// gain and the noise of each subcarrier. `None` takes both as exact.
    pub training_symbols: Option<f32>,
}

/// Turns what one user's antennas receive into soft bits.
#[derive(Debug, Default)]
pub(crate) struct Detector {
    /// Layers × receive antennas.
    filter: Grid,
    code: Option<BlockCode>,
    /// For each of the stream's layers, for each block.
    trackers: Vec<Tracker>,
    is_tracking: bool,
    planes: usize,
    symbols: Grid,
    llrs: Vec<Lanes>,
}

impl Detector {
    /// Gets ready for one stream. `first_layer` names the unfolded layer of each subcarrier.
    pub fn prepare(
        &mut self,
        layout: &Layout,
        stream: &Stream,
        knowledge: &Knowledge,
        first_layer: impl Fn(usize) -> usize,
    ) {
        let (carriers, blocks) = (knowledge.channel.carriers(), knowledge.channel.blocks());
        self.code = layout.code;
        self.is_tracking = knowledge.training_symbols.is_some();
        self.planes = stream.qams.iter().map(|qam| qam.bits()).sum();
        self.trackers.clear();
        for (layer, &qam) in (stream.first_layer..).zip(&stream.qams) {
            for first in (0..carriers).step_by(LANES) {
                let is_ours =
                    |lane| first + lane < carriers && (first + lane) % layout.groups == stream.group;
                let is_folded =
                    |lane| layout.scheme.folds && is_ours(lane) && first_layer(first + lane) != layer;
                let ours = Lanes::from_fn(|lane| f32::from(is_ours(lane)));
                self.trackers.push(Tracker::new(
                    Slicer::new(qam, is_folded),
                    ours,
                    knowledge.training_symbols,
                ));
            }
        }
        let rows = if layout.code.is_some() { layout.layers } else { stream.qams.len() };
        self.filter.reset(rows, knowledge.channel.rows(), carriers);
        let mut lq = Lq::default();
        vectorised!(for block in 0..blocks {
            match (layout.code, layout.scheme.reception) {
                (Some(code), _) => self.design_matched(block, code, knowledge),
                (None, Reception::Joint) => self.design_mmse(block, stream, knowledge, &mut lq),
                (None, Reception::PerAntenna) => self.design_per_antenna(block, stream, knowledge),
            }
        });
    }

    /// The unbiased MMSE filter. For THP the columns are orthogonal, and it is P·F of Fu 2007 (16).
    #[inline(always)]
    fn design_mmse(&mut self, block: usize, stream: &Stream, knowledge: &Knowledge, lq: &mut Lq) {
        let (layers, antennas, blocks) = (self.filter.rows(), self.filter.columns(), self.filter.blocks());
        let channel = |layer: usize, rx: usize| knowledge.channel[(rx, stream.first_layer + layer)][block];
        let mut whitening = [0.0; MAX_ANTENNAS];
        for (rx, whitening) in whitening.iter_mut().enumerate().take(antennas) {
            *whitening = noise_at(knowledge, rx).sqrt().recip();
            for layer in 0..layers {
                lq.q[layer][rx] = channel(layer, rx).conj() * *whitening;
            }
        }
        lq.factor(layers, antennas, Lanes::ONE);
        for layer in 0..layers {
            let mut bias = Lanes::ZERO;
            for (rx, &whitening) in whitening.iter().enumerate().take(antennas) {
                let weight = lq.solved(layer, rx) * whitening;
                bias += (weight * channel(layer, rx)).re;
                self.filter[(layer, rx)][block] = weight;
            }
            let bias = bias.max(Lanes::splat(1e-12));
            for rx in 0..antennas {
                self.filter[(layer, rx)][block] = self.filter[(layer, rx)][block] * (Lanes::ONE / bias);
            }
            self.trackers[layer * blocks + block].expect(bias / lq.inverse_diagonal(layer));
        }
    }

    #[inline(always)]
    fn design_per_antenna(&mut self, block: usize, stream: &Stream, knowledge: &Knowledge) {
        let blocks = self.filter.blocks();
        for rx in 0..self.filter.rows().min(self.filter.columns()) {
            let gain = knowledge.channel[(rx, stream.first_layer + rx)][block];
            let energy = gain.norm_sqr() + 1e-20;
            self.filter[(rx, rx)][block] = gain.conj() * (Lanes::ONE / energy);
            self.trackers[rx * blocks + block].expect(energy / noise_at(knowledge, rx));
        }
    }

    /// An orthogonal code needs only the matched filter.
    #[inline(always)]
    fn design_matched(&mut self, block: usize, code: BlockCode, knowledge: &Knowledge) {
        let (layers, antennas) = (self.filter.rows(), self.filter.columns());
        let mut snr = Lanes::splat(1e-12);
        for index in 0..layers * antennas {
            let (layer, rx) = (index / antennas, index % antennas);
            snr +=
                knowledge.channel[(rx, layer)][block].norm_sqr() * (code.repeats() / noise_at(knowledge, rx));
        }
        for index in 0..layers * antennas {
            let (layer, rx) = (index / antennas, index % antennas);
            let scale = Lanes::ONE / (snr * noise_at(knowledge, rx));
            self.filter[(layer, rx)][block] = knowledge.channel[(rx, layer)][block].conj() * scale;
        }
        self.trackers[block].expect(snr);
    }

    /// Detects the next few OFDM symbols (antennas × time), in whole blocks of the code.
    pub fn detect(&mut self, received: &Grid) {
        self.equalise(received);
        let (blocks, columns) = (self.symbols.blocks(), self.symbols.columns());
        self.llrs.resize(columns * self.planes * blocks, Lanes::ZERO);
        let mut first_plane = 0;
        for (layer, trackers) in self.trackers.chunks_mut(blocks).enumerate() {
            if self.is_tracking {
                Tracker::refine(trackers, layer, &mut self.symbols);
            }
            vectorised!(for (block, tracker) in trackers.iter().enumerate() {
                let (slicer, confidence) = (tracker.slicer, tracker.confidence());
                for (column, llrs) in self.llrs.chunks_exact_mut(self.planes * blocks).enumerate() {
                    slicer.soft_bits(
                        self.symbols[(layer, column)][block],
                        confidence,
                        #[inline(always)]
                        |bit, llr| llrs[(first_plane + bit) * blocks + block] = llr,
                    );
                }
            });
            first_plane += trackers[0].slicer.qam().bits();
        }
    }

    fn equalise(&mut self, received: &Grid) {
        let Self { filter, symbols, .. } = self;
        let Some(code) = self.code else {
            symbols.reshape(filter.rows(), received.columns(), received.carriers());
            return vectorised!(for slot in 0..received.columns() {
                for layer in 0..filter.rows() {
                    for (block, symbol) in symbols[(layer, slot)].iter_mut().enumerate() {
                        *symbol = filtered(filter, received, layer, slot, block);
                    }
                }
            });
        };
        let codewords = received.columns() / code.slots();
        symbols.reshape(1, codewords * code.symbols(), received.carriers());
        vectorised!(for index in 0..codewords * received.blocks() {
            let (codeword, block) = (index / received.blocks(), index % received.blocks());
            let mut sums = [CLanes::ZERO; MAX_SYMBOLS];
            for (slot, entries) in (codeword * code.slots()..).zip(code.matrix()) {
                for (layer, entry) in entries.iter().enumerate().take(filter.rows()) {
                    sums[entry.symbol] += entry.apply(filtered(filter, received, layer, slot, block));
                }
            }
            for (symbol, &sum) in sums.iter().enumerate().take(code.symbols()) {
                symbols[(0, codeword * code.symbols() + symbol)][block] = sum;
            }
        });
    }

    /// From the last call to `detect`: each symbol's bit planes, in nats, positive for a one.
    pub fn llrs(&self) -> &[Lanes] {
        &self.llrs
    }

    /// From the last call to `detect`: the stream's layers × time, before the modulo.
    pub fn symbols(&self) -> &Grid {
        &self.symbols
    }

    /// The slicer of one block of one of the stream's layers.
    pub fn slicer(&self, layer: usize, block: usize) -> &Slicer {
        &self.trackers[layer * self.filter.blocks() + block].slicer
    }

    /// The harmonic mean of the slicers' confidence, which the doubtful subcarriers rule.
    pub fn typical_confidence(&self) -> f32 {
        let (mut count, mut doubt) = (Lanes::ZERO, Lanes::ZERO);
        vectorised!(for tracker in &self.trackers {
            count += tracker.ours;
            doubt += tracker.ours / tracker.confidence().max(Lanes::ONE);
        });
        count.sum() / doubt.sum()
    }
}

#[inline(always)]
fn noise_at(knowledge: &Knowledge, rx: usize) -> f32 {
    knowledge.noise_variance[rx].max(1e-12)
}

#[inline(always)]
fn filtered(filter: &Grid, received: &Grid, layer: usize, slot: usize, block: usize) -> CLanes {
    let mut sum = CLanes::ZERO;
    for rx in 0..filter.columns() {
        sum += filter[(layer, rx)][block] * received[(rx, slot)][block];
    }
    sum
}

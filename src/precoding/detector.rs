//! The receiving side of every scheme: the feedforward filter, then the modulo slicer.

use super::block_code::{MAX_SLOTS, MAX_SYMBOLS};
use super::combiner::Combiner;
use super::contest::Contest;
use super::search::Search;
use super::tracker::Tracker;
use super::{BlockCode, Layout, MAX_ANTENNAS, MAX_LAYERS, Reception, Stream};
use crate::dsp::{Grid, Lq, Modulo, Slicer};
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
    /// For a block code that went through the feedback loop, one of these has an entry per block.
    combiners: Vec<Combiner>,
    searches: Vec<Search>,
    /// Runs the equaliser of Fu 2007b (12) this often, where each antenna receives one layer.
    /// `None` goes straight to its limit.
    pub iterations: Option<u32>,
    /// Overrides the size of codeword, from 8 bits up, to which re-encoding tries every candidate.
    pub exact_search_bits: Option<usize>,
    /// B below its diagonal, which [`Reception::Reencoding`] needs before `prepare`.
    pub feedback: Grid,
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
        self.design(layout, stream, knowledge, &first_layer);
    }

    /// Not generic, so that the kernel is compiled once.
    fn design(
        &mut self,
        layout: &Layout,
        stream: &Stream,
        knowledge: &Knowledge,
        first_layer: &dyn Fn(usize) -> usize,
    ) {
        let (carriers, blocks) = (knowledge.channel.carriers(), knowledge.channel.blocks());
        self.code = layout.code;
        self.is_tracking = knowledge.training_symbols.is_some();
        self.planes = stream.qams.iter().map(|qam| qam.bits()).sum();
        self.trackers.clear();
        self.combiners.clear();
        self.searches.clear();
        let folds = layout.scheme.folds && layout.code.is_none();
        for (layer, &qam) in (stream.first_layer..).zip(&stream.qams) {
            for first in (0..carriers).step_by(LANES) {
                let is_ours =
                    |lane| first + lane < carriers && (first + lane) % layout.groups == stream.group;
                let is_folded = |lane| folds && is_ours(lane) && first_layer(first + lane) != layer;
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
                (Some(code), Reception::Reencoding) => {
                    self.design_matched(block, code, knowledge);
                    let tracker = &self.trackers[block];
                    self.searches.push(Search::new(
                        code,
                        tracker,
                        knowledge,
                        &self.feedback,
                        block,
                        self.exact_search_bits,
                        &mut lq,
                    ));
                }
                (Some(code), _) if layout.scheme.folds => {
                    let snrs = self.design_mmse(block, stream, knowledge, &mut lq);
                    let mut modulos = [Modulo::default(); MAX_LAYERS];
                    for carrier in block * LANES..carriers.min((block + 1) * LANES) {
                        for layer in (0..layout.layers).filter(|&layer| layer != first_layer(carrier)) {
                            modulos[layer].enable(carrier % LANES, stream.qams[0]);
                        }
                    }
                    let combiner = Combiner { code, layers: layout.layers, snrs, modulos };
                    self.trackers[block].expect(combiner.snr());
                    self.combiners.push(combiner);
                }
                (Some(code), _) => self.design_matched(block, code, knowledge),
                (None, Reception::PerAntenna) => self.design_per_antenna(block, stream, knowledge),
                (None, _) => {
                    let snrs = self.design_mmse(block, stream, knowledge, &mut lq);
                    for (layer, &snr) in snrs.iter().enumerate().take(rows) {
                        self.trackers[layer * blocks + block].expect(snr);
                    }
                }
            }
        });
    }

    /// The unbiased MMSE filter, and the SNR that it gives each layer. For THP the columns are
    /// orthogonal, and it is P·F of Fu 2007 (16).
    #[inline(always)]
    fn design_mmse(
        &mut self,
        block: usize,
        stream: &Stream,
        knowledge: &Knowledge,
        lq: &mut Lq,
    ) -> [Lanes; MAX_LAYERS] {
        let (layers, antennas) = (self.filter.rows(), self.filter.columns());
        let channel = |layer: usize, rx: usize| knowledge.channel[(rx, stream.first_layer + layer)][block];
        let mut whitening = [0.0; MAX_ANTENNAS];
        for (rx, whitening) in whitening.iter_mut().enumerate().take(antennas) {
            *whitening = noise_at(knowledge, rx).sqrt().recip();
            for layer in 0..layers {
                lq.q[layer][rx] = channel(layer, rx).conj() * *whitening;
            }
        }
        lq.factor(layers, antennas, Lanes::ONE);
        let mut snrs = [Lanes::ZERO; MAX_LAYERS];
        for (layer, snr) in snrs.iter_mut().enumerate().take(layers) {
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
            *snr = bias / lq.inverse_diagonal(layer);
        }
        snrs
    }

    #[inline(always)]
    fn design_per_antenna(&mut self, block: usize, stream: &Stream, knowledge: &Knowledge) {
        let blocks = self.filter.blocks();
        for rx in 0..self.filter.rows().min(self.filter.columns()) {
            let gain = knowledge.channel[(rx, stream.first_layer + rx)][block];
            let energy = gain.norm_sqr() + 1e-20;
            let weight = match self.iterations {
                Some(count) => iterated_weight(energy, noise_at(knowledge, rx), count),
                None => Lanes::ONE / energy,
            };
            self.filter[(rx, rx)][block] = gain.conj() * weight;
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
        if let Some(code) = self.code.filter(|_| self.combiners.len() + self.searches.len() > 0) {
            return self.detect_folded_code(code, received);
        }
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

    /// A block code that went through the loop is no longer orthogonal, so candidates compete.
    fn detect_folded_code(&mut self, code: BlockCode, received: &Grid) {
        let (blocks, codewords) = (received.blocks(), received.columns() / code.slots());
        self.symbols.reshape(1, codewords * code.symbols(), received.carriers());
        self.llrs.resize(self.symbols.columns() * self.planes * blocks, Lanes::ZERO);
        let mut misses = Default::default();
        vectorised!(for index in 0..codewords * blocks {
            let (codeword, block) = (index / blocks, index % blocks);
            let first_slot = codeword * code.slots();
            let mut contests = [Contest::new(self.trackers[block].slicer); MAX_SYMBOLS];
            let symbols = if let Some(search) = self.searches.get(block) {
                search.run(received, first_slot, block, &mut contests, &mut misses);
                let mut symbols = matched(
                    &self.filter,
                    code,
                    block,
                    #[inline(always)]
                    |slot, rx| misses[slot][rx],
                );
                symbols.iter_mut().zip(&contests).for_each(|(symbol, contest)| *symbol += contest.winner);
                symbols
            } else {
                let mut layers = [[CLanes::ZERO; MAX_LAYERS]; MAX_SLOTS];
                for (slot, layers) in layers.iter_mut().enumerate().take(code.slots()) {
                    for (layer, value) in layers.iter_mut().enumerate().take(self.filter.rows()) {
                        *value = filtered(&self.filter, received, layer, first_slot + slot, block);
                    }
                }
                self.combiners[block].run(&layers, &mut contests)
            };
            for (symbol, contest) in contests.iter().enumerate().take(code.symbols()) {
                let column = codeword * code.symbols() + symbol;
                self.symbols[(0, column)][block] = symbols[symbol];
                for bit in 0..self.planes {
                    self.llrs[(column * self.planes + bit) * blocks + block] = contest.llr(bit);
                }
            }
        });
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
            let first_slot = codeword * code.slots();
            let sums = matched(
                filter,
                code,
                block,
                #[inline(always)]
                |slot, rx| received[(rx, first_slot + slot)][block],
            );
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

/// Fu 2007b (12). By (13) it is Sᴴ, which the caller has applied in O(N log N), and then this
/// recursion on each subcarrier alone. The result multiplies the matched filter.
#[inline(always)]
fn iterated_weight(energy: Lanes, noise_variance: f32, iterations: u32) -> Lanes {
    let mut weight = Lanes::ZERO;
    for _ in 0..iterations {
        weight += (Lanes::ONE - weight * energy) / (energy + noise_variance);
    }
    weight
}

#[inline(always)]
pub(super) fn noise_at(knowledge: &Knowledge, rx: usize) -> f32 {
    knowledge.noise_variance[rx].max(1e-12)
}

/// The matched filter of an orthogonal code, over `received(slot, rx)`.
#[inline(always)]
fn matched(
    filter: &Grid,
    code: BlockCode,
    block: usize,
    received: impl Fn(usize, usize) -> CLanes,
) -> [CLanes; MAX_SYMBOLS] {
    let mut sums = [CLanes::ZERO; MAX_SYMBOLS];
    for (slot, entries) in code.matrix().iter().enumerate() {
        for (layer, entry) in entries.iter().enumerate().take(filter.rows()) {
            let mut sum = CLanes::ZERO;
            for rx in 0..filter.columns() {
                sum += filter[(layer, rx)][block] * received(slot, rx);
            }
            sums[entry.symbol] += entry.apply(sum);
        }
    }
    sums
}

#[inline(always)]
fn filtered(filter: &Grid, received: &Grid, layer: usize, slot: usize, block: usize) -> CLanes {
    let mut sum = CLanes::ZERO;
    for rx in 0..filter.columns() {
        sum += filter[(layer, rx)][block] * received[(rx, slot)][block];
    }
    sum
}

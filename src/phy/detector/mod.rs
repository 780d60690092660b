//! The receiving side of every scheme: the feedforward filter, then the modulo slicer.

mod bit_metrics;
mod combiner;
mod design;
mod drift;
mod preface;
mod search;
#[cfg(test)]
mod tests;
mod tracker;

use crate::dsp::{Grid, Lq, MAX_LAYERS, Qam, Slicer};
use crate::precoding::BlockCode;
use crate::precoding::block_code::{MAX_SLOTS, MAX_SYMBOLS};
use crate::simd::{CLanes, Lanes, vectorised};
use bit_metrics::BitMetrics;
use combiner::Combiner;
use drift::Drift;
use search::Search;
use tracker::Tracker;

/// What a user knows of its channel.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ChannelEstimate<'a> {
    /// Receive antennas × layers, through [`Precoder::training_beams`](crate::precoding::Precoder::training_beams).
    pub channel: &'a Grid,
    /// At each antenna.
    pub noise_variance: &'a [f32],
    /// How many symbols of training `channel` is worth. If given, decisions go on to refine the
    /// gain and the noise of each subcarrier. `None` takes both as exact.
    pub training_symbols: Option<f32>,
}

impl ChannelEstimate<'_> {
    #[inline(always)]
    fn noise_at(&self, rx: usize) -> f32 {
        self.noise_variance[rx].max(1e-12)
    }
}

/// Turns what one user's antennas receive into soft bits.
#[derive(Debug, Clone, Default)]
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
    /// LDPC needs soft bits that are true probabilities, and works where decisions are far less sure.
    pub is_for_ldpc: bool,
    /// Overrides the size of codeword to which re-encoding tries every candidate.
    pub exact_search_bits: Option<usize>,
    /// B below its diagonal, which [`Reception::Reencoding`] needs before `prepare`.
    pub feedback: Grid,
    /// For each of the stream's layers, for each block.
    trackers: Vec<Tracker>,
    drifts: [Drift; MAX_LAYERS],
    is_tracking: bool,
    planes: usize,
    symbols: Grid,
    llrs: Vec<Lanes>,
    /// Kept between designs, because it is too large to clear for each.
    lq: Option<Box<Lq>>,
}

impl Detector {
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
                Tracker::refine(
                    trackers,
                    self.is_for_ldpc.then_some(&mut self.drifts[layer]),
                    layer,
                    &mut self.symbols,
                );
            }
            vectorised!(for (block, tracker) in trackers.iter().enumerate() {
                let (slicer, confidence) = (tracker.slicer, tracker.confidence());
                let confidences =
                    if self.is_for_ldpc { slicer.calibrated(confidence) } else { [confidence; _] };
                let columns = self.llrs.chunks_exact_mut(self.planes * blocks);
                for (llrs, &z) in columns.zip(self.symbols.series(layer, block)) {
                    slicer.weighted_soft_bits(
                        z,
                        &confidences,
                        #[inline(always)]
                        |bit, llr| llrs[(first_plane + bit) * blocks + block] = llr,
                    );
                }
            });
            first_plane += trackers[0].slicer.qam().bits();
        }
    }

    /// Keeps a re-encoding search within `candidates` for each codeword, or else as short as it can
    /// be. Returns whether that is within them.
    pub fn limit_search(&mut self, code: BlockCode, qam: Qam, candidates: usize) -> bool {
        let bits = search::affordable_bits(code, qam, candidates);
        self.exact_search_bits = bits.or(Some(0));
        bits.is_some()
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
            let mut all_metrics = [BitMetrics::new(self.trackers[block].slicer); MAX_SYMBOLS];
            let symbols = if let Some(search) = self.searches.get(block) {
                search.run(received, first_slot, block, &mut all_metrics, &mut misses);
                let mut symbols = matched(
                    &self.filter,
                    code,
                    block,
                    #[inline(always)]
                    |slot, rx| misses[slot][rx],
                );
                symbols.iter_mut().zip(&all_metrics).for_each(|(symbol, metrics)| *symbol += metrics.winner);
                symbols
            } else {
                let mut layers = [[CLanes::ZERO; MAX_LAYERS]; MAX_SLOTS];
                for (slot, layers) in layers.iter_mut().enumerate().take(code.slots()) {
                    for (layer, value) in layers.iter_mut().enumerate().take(self.filter.rows()) {
                        *value = filtered(&self.filter, received, layer, first_slot + slot, block);
                    }
                }
                self.combiners[block].run(&layers, &mut all_metrics)
            };
            for (symbol, metrics) in all_metrics.iter().enumerate().take(code.symbols()) {
                let column = codeword * code.symbols() + symbol;
                self.symbols[(0, column)][block] = symbols[symbol];
                for bit in 0..self.planes {
                    self.llrs[(column * self.planes + bit) * blocks + block] = metrics.llr(bit);
                }
            }
        });
    }

    fn equalise(&mut self, received: &Grid) {
        let Self { filter, symbols, .. } = self;
        let Some(code) = self.code else {
            symbols.reshape(filter.rows(), received.columns(), received.carriers());
            return vectorised!(|fma| for (layer, rx) in filter.entries() {
                for (block, &weight) in filter[(layer, rx)].iter().enumerate() {
                    for (sum, &y) in symbols.series_mut(layer, block).zip(received.series(rx, block)) {
                        *sum =
                            if rx == 0 { fma.product(weight, y) } else { fma.add_product(*sum, weight, y) };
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

    /// The slicer of one block of one of the stream's layers, and 1 in the lanes that it uses.
    pub fn slicer(&self, layer: usize, block: usize) -> (&Slicer, Lanes) {
        let tracker = &self.trackers[layer * self.filter.blocks() + block];
        (&tracker.slicer, tracker.ours)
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

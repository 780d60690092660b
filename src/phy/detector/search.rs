//! Detects a block code whose columns each went through the feedback loop, by re-encoding
//! candidates and comparing them with what arrived.
//!
//! Up to 65 536 codewords the search is maximum likelihood: it tries them all, and drops each at
//! the first slot where it has lost. Beyond, each slot in turn gives a shortlist: every value of
//! its first symbols, with the rest sliced from that slot. The best is then varied symbol by
//! symbol. That is right when the noise is low, but one slot has a fraction of a codeword's SNR.

use super::bit_metrics::BitMetrics;
use crate::precoding::block_code::{MAX_SLOTS, MAX_SYMBOLS};

use super::tracker::Tracker;
use crate::dsp::{Grid, Lq, MAX_ANTENNAS, Modulo, Qam, Slicer, dot};
use crate::phy::ChannelEstimate;
use crate::precoding::BlockCode;
use crate::precoding::block_code::MAX_CODE_LAYERS;
use crate::simd::{CLanes, Fma, LANES, Lanes, vectorised};

/// By default, the most bits in a codeword that is searched in full.
const EXACT_BITS: usize = 16;
/// Most bits that one slot's shortlist enumerates.
const SHORTLIST_BITS: usize = 12;
/// Candidates that lose by fewer nats than this always count towards the soft bits.
const LEAST_MARGIN: f32 = 8.0;

type Codeword = [CLanes; MAX_SYMBOLS];
type Antennas = [CLanes; MAX_ANTENNAS];

/// What one block of subcarriers needs for the search.
#[derive(Debug, Clone)]
pub(super) struct Search {
    code: BlockCode,
    qam: Qam,
    layers: usize,
    antennas: usize,
    whitening: [f32; MAX_ANTENNAS],
    /// The columns of H·W, in units of the noise.
    columns: [Antennas; MAX_CODE_LAYERS],
    /// For each layer, the conjugate of the unbiased filter that suppresses the later ones.
    filters: [Antennas; MAX_CODE_LAYERS],
    feedback: [[CLanes; MAX_CODE_LAYERS]; MAX_CODE_LAYERS],
    modulo: Modulo,
    margin: Lanes,
    ours: Lanes,
    exact_bits: usize,
}

/// The most bits to search in full, so that a codeword has no more than `most` candidates.
pub(super) fn affordable_bits(code: BlockCode, qam: Qam, most: usize) -> Option<usize> {
    let (symbols, bits) = (code.symbols(), qam.bits());
    let candidates = |exact_bits: usize| match symbols * bits {
        all if all <= exact_bits => 1 << all,
        _ => (code.slots() << (SHORTLIST_BITS.min(exact_bits) / bits * bits)) + (symbols << bits),
    };
    (0..=EXACT_BITS).rev().find(|&exact_bits| candidates(exact_bits) <= most)
}

impl Search {
    pub fn new(
        code: BlockCode,
        tracker: &Tracker,
        estimate: &ChannelEstimate,
        feedback: &Grid,
        block: usize,
        exact_bits: Option<usize>,
        lq: &mut Lq,
    ) -> Self {
        let (layers, antennas) = (estimate.channel.columns(), estimate.channel.rows());
        let mut search = Self {
            code,
            qam: tracker.slicer.qam(),
            layers,
            antennas,
            whitening: Default::default(),
            columns: Default::default(),
            filters: Default::default(),
            feedback: Default::default(),
            modulo: Modulo::of(tracker.slicer.qam()),
            margin: tracker.confidence().max(Lanes::splat(LEAST_MARGIN)),
            ours: tracker.ours,
            exact_bits: exact_bits.unwrap_or(EXACT_BITS),
        };
        for rx in 0..antennas {
            search.whitening[rx] = estimate.noise_at(rx).sqrt().recip();
            for j in 0..layers {
                // Training shows H·W·B⁻¹.
                let mut entry = estimate.channel[(rx, j)][block];
                for k in j + 1..layers {
                    search.feedback[k][j] = feedback[(k, j)][block];
                    entry += estimate.channel[(rx, k)][block] * search.feedback[k][j];
                }
                search.columns[j][rx] = entry * search.whitening[rx];
                lq.q[layers - 1 - j][rx] = search.columns[j][rx];
            }
        }
        lq.factor(layers, antennas, Lanes::ONE, Fma::NEVER);
        for k in 0..layers {
            let filter = &lq.q[layers - 1 - k][..antennas];
            let scale = Lanes::ONE / dot(filter, &search.columns[k]).re.max(Lanes::splat(1e-12));
            for (unbiased, &weight) in search.filters[k].iter_mut().zip(filter) {
                *unbiased = weight * scale;
            }
        }
        search
    }

    /// Searches for the codeword that starts at `first_slot`, and leaves in `misses` (slots ×
    /// antennas) what the winner does not explain.
    #[inline(always)]
    pub fn run(
        &self,
        received: &Grid,
        first_slot: usize,
        block: usize,
        all_metrics: &mut [BitMetrics; MAX_SYMBOLS],
        misses: &mut [Antennas; MAX_SLOTS],
    ) {
        let mut slots = [Antennas::default(); MAX_SLOTS];
        for (slot, values) in slots.iter_mut().enumerate().take(self.code.slots()) {
            for (rx, value) in values.iter_mut().enumerate().take(self.antennas) {
                *value = received[(rx, first_slot + slot)][block] * self.whitening[rx];
            }
        }
        let (symbols, bits) = (self.code.symbols(), self.qam.bits());
        let every_symbol = (1 << symbols) - 1;
        if symbols * bits <= self.exact_bits {
            self.enumerate(every_symbol, None, &slots, all_metrics);
        } else {
            let sliced = symbols - SHORTLIST_BITS.min(self.exact_bits) / bits;
            for (slot, entries) in self.code.matrix().iter().enumerate() {
                let last =
                    entries[..self.layers].iter().rev().filter(|entry| !entry.is_silent()).take(sliced);
                let free = last.fold(every_symbol, |free, entry| free & !(1 << entry.symbol));
                if free.count_ones() as usize == symbols - sliced {
                    self.enumerate(free, Some(slot), &slots, all_metrics);
                }
            }
            for symbol in 0..symbols {
                self.enumerate(1 << symbol, None, &slots, all_metrics);
            }
        }
        let winner: Codeword = std::array::from_fn(|symbol| all_metrics[symbol].winner);
        for (slot, misses) in misses.iter_mut().enumerate().take(self.code.slots()) {
            let v = self.precoded(&winner, slot);
            for (rx, miss) in misses.iter_mut().enumerate().take(self.antennas) {
                *miss = self.miss(slots[slot][rx], rx, &v) * self.whitening[rx].recip();
            }
        }
        for metrics in all_metrics {
            metrics.close(self.margin);
        }
    }

    /// Tries every value of the symbols in the bit set `free`. The others are sliced from the
    /// slot `anchor`, or else stay as in the best codeword so far.
    fn enumerate(
        &self,
        free: u32,
        anchor: Option<usize>,
        slots: &[Antennas; MAX_SLOTS],
        all_metrics: &mut [BitMetrics; MAX_SYMBOLS],
    ) {
        let bits = self.qam.bits();
        let mut codeword: Codeword = std::array::from_fn(|symbol| all_metrics[symbol].winner);
        vectorised!(for index in 0..1_usize << (free.count_ones() as usize * bits) {
            // Like an odometer: a digit moves only when those below it have gone round.
            let mut digits = index;
            for symbol in (0..MAX_SYMBOLS).filter(|symbol| free >> symbol & 1 == 1) {
                codeword[symbol] = self.qam.point(digits);
                if digits % (1 << bits) != 0 {
                    break;
                }
                digits >>= bits;
            }
            if let Some(slot) = anchor {
                self.complete(&mut codeword, free, slot, slots[slot]);
            }
            let bound = (all_metrics[0].lowest.re + self.margin) * self.ours;
            if let Some(cost) = self.cost(&codeword, slots, bound) {
                for (metrics, &symbol) in all_metrics.iter_mut().zip(&codeword).take(self.code.symbols()) {
                    metrics.offer(symbol, CLanes { re: cost, im: cost });
                }
            }
        });
    }

    /// The squared distance of a codeword from what arrived, unless it reaches `bound` in every lane.
    #[inline(always)]
    fn cost(&self, codeword: &Codeword, slots: &[Antennas; MAX_SLOTS], bound: Lanes) -> Option<Lanes> {
        let mut cost = Lanes::ZERO;
        for (slot, received) in slots.iter().enumerate().take(self.code.slots()) {
            let v = self.precoded(codeword, slot);
            for (rx, &value) in received.iter().enumerate().take(self.antennas) {
                cost += self.miss(value, rx, &v).norm_sqr();
            }
            if !(0..LANES).fold(false, |any, lane| any | (cost.0[lane] < bound.0[lane])) {
                return None;
            }
        }
        Some(cost)
    }

    /// What the feedback loop makes of one slot of a codeword.
    #[inline(always)]
    fn precoded(&self, codeword: &Codeword, slot: usize) -> [CLanes; MAX_CODE_LAYERS] {
        let mut v = [CLanes::ZERO; MAX_CODE_LAYERS];
        for (k, entry) in self.code.matrix()[slot].iter().enumerate().take(self.layers) {
            v[k] = self.fold(k, entry.apply(codeword[entry.symbol]) - self.fed_back(k, &v));
        }
        v
    }

    #[inline(always)]
    fn miss(&self, mut received: CLanes, rx: usize, v: &[CLanes; MAX_CODE_LAYERS]) -> CLanes {
        for (column, &v) in self.columns.iter().zip(v).take(self.layers) {
            received -= column[rx] * v;
        }
        received
    }

    /// Slices the symbols outside `free` from what one slot received, layer by layer.
    #[inline(always)]
    fn complete(&self, codeword: &mut Codeword, free: u32, slot: usize, mut rest: Antennas) {
        let mut v = [CLanes::ZERO; MAX_CODE_LAYERS];
        for (k, entry) in self.code.matrix()[slot].iter().enumerate().take(self.layers) {
            let fed_back = self.fed_back(k, &v);
            if !entry.is_silent() && free >> entry.symbol & 1 == 0 {
                let estimate = dot(&rest[..self.antennas], &self.filters[k]) + fed_back;
                codeword[entry.symbol] = entry.apply(Slicer::new(self.qam, |_| k > 0).decide(estimate));
            }
            v[k] = self.fold(k, entry.apply(codeword[entry.symbol]) - fed_back);
            for (rest, &path) in rest.iter_mut().zip(&self.columns[k]).take(self.antennas) {
                *rest -= path * v[k];
            }
        }
    }

    #[inline(always)]
    fn fed_back(&self, k: usize, v: &[CLanes; MAX_CODE_LAYERS]) -> CLanes {
        let mut sum = CLanes::ZERO;
        for (&weight, &earlier) in self.feedback[k].iter().zip(&v[..k]) {
            sum += weight * earlier;
        }
        sum
    }

    #[inline(always)]
    fn fold(&self, k: usize, value: CLanes) -> CLanes {
        if k == 0 { value } else { self.modulo.fold(value) }
    }
}

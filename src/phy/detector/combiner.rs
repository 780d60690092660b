//! Detects a block code that was sent over THP layers.
//!
//! Fu 2007 (20) adds the layers before the modulo, with equal weights, which leaves an error
//! floor. Here each layer gives its own modulo distance, weighted by its SNR, |T(k,k)|²/σ².

use super::bit_metrics::BitMetrics;
use crate::dsp::{MAX_LAYERS, Modulo};
use crate::precoding::BlockCode;
use crate::precoding::block_code::{MAX_SLOTS, MAX_SYMBOLS};
use crate::simd::{CLanes, Lanes};

/// The layers of one block of subcarriers.
#[derive(Debug, Clone)]
pub(super) struct Combiner {
    pub code: BlockCode,
    pub layers: usize,
    pub snrs: [Lanes; MAX_LAYERS],
    pub modulos: [Modulo; MAX_LAYERS],
}

impl Combiner {
    /// The SNR of a symbol, before the modulo's losses.
    #[inline(always)]
    pub fn snr(&self) -> Lanes {
        self.snrs.iter().fold(Lanes::ZERO, |sum, &snr| sum + snr * self.code.repeats())
    }

    /// Weighs each level of each symbol against the equalised layers of one codeword's slots.
    /// Returns the winners, each with the weighted mean of its misses.
    #[inline(always)]
    pub fn run(
        &self,
        slots: &[[CLanes; MAX_LAYERS]; MAX_SLOTS],
        all_metrics: &mut [BitMetrics; MAX_SYMBOLS],
    ) -> [CLanes; MAX_SYMBOLS] {
        let qam = all_metrics[0].slicer().qam();
        let per_axis = qam.bits().div_ceil(2);
        // The axes do not mix, so the points of the diagonal try every level of both.
        for level in 0..1 << per_axis {
            let candidate = qam.point(level << per_axis | level);
            let costs = self.weighted_sums(
                slots,
                &[candidate; MAX_SYMBOLS],
                #[inline(always)]
                |miss| CLanes { re: miss.re * miss.re, im: miss.im * miss.im },
            );
            for (metrics, &cost) in all_metrics.iter_mut().zip(&costs).take(self.code.symbols()) {
                metrics.offer(candidate, cost);
            }
        }
        let mut symbols: [CLanes; MAX_SYMBOLS] = std::array::from_fn(|symbol| all_metrics[symbol].winner);
        let (misses, scale) = (self.weighted_sums(slots, &symbols, |miss| miss), Lanes::ONE / self.snr());
        for (symbol, miss) in symbols.iter_mut().zip(misses) {
            *symbol += miss * scale;
        }
        symbols
    }

    /// For each symbol, adds up a function of its modulo distance from `candidates` over its visits.
    #[inline(always)]
    fn weighted_sums(
        &self,
        slots: &[[CLanes; MAX_LAYERS]; MAX_SLOTS],
        candidates: &[CLanes; MAX_SYMBOLS],
        of_miss: impl Fn(CLanes) -> CLanes,
    ) -> [CLanes; MAX_SYMBOLS] {
        let mut sums = [CLanes::ZERO; MAX_SYMBOLS];
        for (entries, values) in self.code.matrix().iter().zip(slots) {
            for (layer, entry) in entries[..self.layers].iter().enumerate() {
                if !entry.is_silent() {
                    let miss =
                        self.modulos[layer].fold(entry.apply(values[layer]) - candidates[entry.symbol]);
                    sums[entry.symbol] += of_miss(miss) * self.snrs[layer];
                }
            }
        }
        sums
    }
}

//! The THP loop, on one block of subcarriers over a few OFDM symbols.
//!
//! Each position in the loop waits for those before it, but the symbols do not wait for each other.
//! So every step goes through all of them, two at a time, which keeps the vector units busy.

use super::Precoder;
use crate::dsp::{Grid, MAX_LAYERS, Modulo};
use crate::simd::{CLanes, Fma, Lanes, vectorised};
use std::ops::Range;

/// Enough for the training, in which each layer has a slot.
pub(super) const TILE_SLOTS: usize = MAX_LAYERS;
const PAIRS: usize = TILE_SLOTS / 2;

/// Two successive slots.
type Pair = [CLanes; 2];
/// The slots of one layer, or of one position in the loop.
type Row = [Pair; PAIRS];
type Modulos = [Modulo; MAX_LAYERS];

#[derive(Default)]
pub(super) struct Tile {
    /// By layer.
    a: [Row; MAX_LAYERS],
    /// By position.
    v: [Row; MAX_LAYERS],
    /// What another choice of the modulo would add to `v`.
    changes: [Row; MAX_LAYERS],
}

impl Tile {
    /// The slots of one layer, to be filled before [`Self::run`].
    #[inline(always)]
    pub fn input(&mut self, layer: usize) -> &mut [CLanes] {
        self.a[layer].as_flattened_mut()
    }

    /// Precodes the slots into these columns of one block of `sent`. Without `modulos` there is no
    /// feedback, and without the `powers` of the beams no shaping.
    pub fn run(
        &mut self,
        precoder: &Precoder,
        (block, columns): (usize, Range<usize>),
        modulos: Option<&Modulos>,
        powers: Option<&[Lanes; MAX_LAYERS]>,
        sent: &mut Grid,
    ) {
        vectorised!(|fma| self.order(precoder, block, fma));
        if let Some(modulos) = modulos {
            vectorised!(self.feed_back(precoder, block, modulos));
            if let Some(powers) = powers {
                vectorised!(|fma| self.shape(precoder, block, modulos, powers, fma));
            }
        }
        vectorised!(|fma| self.radiate(precoder, block, columns, sent, fma));
    }

    /// Puts the layers in the order of the loop.
    #[inline(always)]
    fn order(&mut self, precoder: &Precoder, block: usize, fma: Fma) {
        for (position, v) in self.v[..precoder.layout.layers].iter_mut().enumerate() {
            let masks = precoder.order.masks(block, position);
            for (pair, v) in v.iter_mut().enumerate() {
                let [mut first, mut second] = [CLanes::ZERO; 2];
                for (a, &mask) in self.a.iter().zip(masks) {
                    (first, second) =
                        (fma.add_scaled(first, a[pair][0], mask), fma.add_scaled(second, a[pair][1], mask));
                }
                *v = [first, second];
            }
        }
    }

    /// Fu 2007 (10). A receiver that re-encodes must fold exactly as this does, even on a boundary.
    #[inline(always)]
    fn feed_back(&mut self, precoder: &Precoder, block: usize, modulos: &Modulos) {
        for (k, modulo) in modulos.iter().enumerate().take(precoder.layout.layers).skip(1) {
            let ((earlier, own), weights) =
                (self.v.split_at_mut(k), Weights::of(&precoder.feedback, (k, 0), block));
            for (pair, v) in own[0].iter_mut().enumerate() {
                let [first, second] = weights.sum(earlier, pair, Fma::NEVER);
                *v = [modulo.fold(v[0] - first), modulo.fold(v[1] - second)];
            }
        }
    }

    /// The modulo makes each layer as short as it can be, whatever that does to the later ones.
    /// This tries each one's second choice too, and keeps whichever sends less energy in all. It is
    /// a first step towards vector perturbation, and the receiver need not know.
    #[inline(always)]
    fn shape(&mut self, precoder: &Precoder, block: usize, modulos: &Modulos, powers: &[Lanes], fma: Fma) {
        let layers = precoder.layout.layers;
        for k in (1..layers - 1).filter(|&k| modulos[k].folds()) {
            for (change, &v) in self.changes[k].as_flattened_mut().iter_mut().zip(self.v[k].as_flattened()) {
                *change = modulos[k].to_runner_up(v);
            }
            for (j, modulo) in modulos.iter().enumerate().take(layers).skip(k + 1) {
                let (earlier, own) = self.changes[k..].split_at_mut(j - k);
                let weights = Weights::of(&precoder.feedback, (j, k), block);
                for (pair, (changes, v)) in own[0].iter_mut().zip(&self.v[j]).enumerate() {
                    let [first, second] = weights.sum(earlier, pair, fma);
                    *changes = [
                        modulo.fold_with(v[0] - first, fma) - v[0],
                        modulo.fold_with(v[1] - second, fma) - v[1],
                    ];
                }
            }
            let (rows, changes) = (&mut self.v[k..layers], &self.changes[k..layers]);
            for slot in 0..TILE_SLOTS {
                let mut cost = Lanes::ZERO;
                for ((v, changes), &power) in rows.iter().zip(changes).zip(&powers[k..]) {
                    // |v + change|² − |v|².
                    let change = changes.as_flattened()[slot];
                    let both = fma.add_scaled(change, v.as_flattened()[slot], Lanes::splat(2.0));
                    cost = fma.mul_add(fma.mul_add(change.im, both.im, change.re * both.re), power, cost);
                }
                let is_better = cost.map(|cost| if cost < 0.0 { 1.0 } else { 0.0 });
                for (v, changes) in rows.iter_mut().zip(changes) {
                    let v = &mut v.as_flattened_mut()[slot];
                    *v = fma.add_scaled(*v, changes.as_flattened()[slot], is_better);
                }
            }
        }
    }

    /// Sends the slots through the beams, into these columns of `sent`.
    #[inline(always)]
    fn radiate(&self, precoder: &Precoder, block: usize, columns: Range<usize>, sent: &mut Grid, fma: Fma) {
        let (v, blocks, stride) =
            (&self.v[..precoder.layout.layers], sent.blocks(), sent.rows() * sent.blocks());
        let sent = sent.columns_mut(columns.clone());
        for antenna in 0..precoder.beams.rows() {
            let weights = Weights::of(&precoder.beams, (antenna, 0), block);
            for pair in 0..PAIRS.min(columns.len().div_ceil(2)) {
                let (place, [first, second]) =
                    (2 * pair * stride + antenna * blocks + block, weights.sum(v, pair, fma));
                sent[place] = first;
                if let Some(sent) = sent.get_mut(place + stride) {
                    *sent = second;
                }
            }
        }
    }
}

/// One block of a row of a matrix, from some entry on.
struct Weights<'a> {
    blocks: &'a [CLanes],
    stride: usize,
}

impl<'a> Weights<'a> {
    #[inline(always)]
    fn of(matrix: &'a Grid, (row, first): (usize, usize), block: usize) -> Self {
        let stride = matrix.rows() * matrix.blocks();
        Self { blocks: &matrix.all()[first * stride + row * matrix.blocks() + block..], stride }
    }

    /// One pair of slots of `rows`, weighted and summed.
    #[inline(always)]
    fn sum(&self, rows: &[Row], pair: usize, fma: Fma) -> Pair {
        let (mut place, [mut first, mut second]) = (0, [CLanes::ZERO; 2]);
        for row in rows {
            first = fma.add_product(first, self.blocks[place], row[pair][0]);
            second = fma.add_product(second, self.blocks[place], row[pair][1]);
            place += self.stride;
        }
        [first, second]
    }
}

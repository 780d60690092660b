//! The THP loop, on one block of subcarriers over a few OFDM symbols.
//!
//! Each position in the loop waits for those before it, but the symbols do not wait for each other.
//! So every step goes through all of them, which keeps the vector units busy.

use super::Precoder;
use crate::dsp::{Grid, MAX_LAYERS, Modulo};
use crate::simd::{CLanes, Lanes};
use std::ops::Range;

/// Enough for the training, in which each layer has a slot.
pub(super) const TILE_SLOTS: usize = MAX_LAYERS;

/// The slots of each layer, or of each position in the loop.
type Rows = [[CLanes; TILE_SLOTS]; MAX_LAYERS];
type Modulos = [Modulo; MAX_LAYERS];

#[derive(Default)]
pub(super) struct Tile {
    v: Rows,
    /// What another choice of the modulo would add to `v`.
    changes: Rows,
}

impl Tile {
    /// Puts the layers of `a` in the order of the loop.
    #[inline(always)]
    pub fn order(&mut self, precoder: &Precoder, block: usize, a: &Rows) {
        let layers = precoder.layout.layers;
        for (position, v) in self.v[..layers].iter_mut().enumerate() {
            let masks = precoder.order.masks(block, position);
            for (slot, v) in v.iter_mut().enumerate() {
                let mut picked = CLanes::ZERO;
                for (a, &mask) in a.iter().zip(masks) {
                    picked += a[slot] * mask;
                }
                *v = picked;
            }
        }
    }

    /// Fu 2007 (10).
    #[inline(always)]
    pub fn feed_back(&mut self, precoder: &Precoder, block: usize, modulos: &Modulos) {
        for (k, modulo) in modulos.iter().enumerate().take(precoder.layout.layers).skip(1) {
            let (earlier, own) = self.v.split_at_mut(k);
            for (slot, v) in own[0].iter_mut().enumerate() {
                *v = modulo.fold(*v - weighted_sum(&precoder.feedback, (k, 0), block, earlier, slot));
            }
        }
    }

    /// The modulo makes each layer as short as it can be, whatever that does to the later ones.
    /// This tries each one's second choice too, and keeps whichever sends less energy in all. It is
    /// a first step towards vector perturbation, and the receiver need not know.
    #[inline(always)]
    pub fn shape(&mut self, precoder: &Precoder, block: usize, modulos: &Modulos, powers: &[Lanes]) {
        let layers = precoder.layout.layers;
        for k in 1..layers - 1 {
            let mut costs = [Lanes::ZERO; TILE_SLOTS];
            for j in k..layers {
                let (earlier, own) = self.changes[k..].split_at_mut(j - k);
                for (slot, (&v, change)) in self.v[j].iter().zip(&mut own[0]).enumerate() {
                    let other = if j == k {
                        modulos[k].runner_up(v)
                    } else {
                        modulos[j].fold(v - weighted_sum(&precoder.feedback, (j, k), block, earlier, slot))
                    };
                    *change = other - v;
                    costs[slot] += (other.norm_sqr() - v.norm_sqr()) * powers[j];
                }
            }
            for (slot, cost) in costs.iter().enumerate() {
                let is_better = cost.map(|cost| f32::from(cost < 0.0));
                for (v, changes) in self.v[k..layers].iter_mut().zip(&self.changes[k..]) {
                    v[slot] += changes[slot] * is_better;
                }
            }
        }
    }

    /// Sends the slots through the beams, into these columns of `sent`.
    #[inline(always)]
    pub fn radiate(&self, precoder: &Precoder, block: usize, columns: Range<usize>, sent: &mut Grid) {
        let v = &self.v[..precoder.layout.layers];
        for antenna in 0..precoder.beams.rows() {
            for (slot, column) in (0..TILE_SLOTS).zip(columns.clone()) {
                sent[(antenna, column)][block] = weighted_sum(&precoder.beams, (antenna, 0), block, v, slot);
            }
        }
    }
}

/// One slot of `rows`, weighted by a row of `matrix` from the entry `first` on.
#[inline(always)]
fn weighted_sum(
    matrix: &Grid,
    (row, first): (usize, usize),
    block: usize,
    rows: &[[CLanes; TILE_SLOTS]],
    slot: usize,
) -> CLanes {
    let (weights, stride) = (matrix.all(), matrix.rows() * matrix.blocks());
    let (mut place, mut sum) = (first * stride + row * matrix.blocks() + block, CLanes::ZERO);
    for values in rows {
        sum += weights[place] * values[slot];
        place += stride;
    }
    sum
}

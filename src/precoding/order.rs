//! The order in which layers go through the feedback loop, which may differ by subcarrier.

use super::Problem;
use crate::dsp::{Grid, Lq, MAX_LAYERS};
use crate::simd::{CLanes, LANES, Lanes, keep_loop_as_written, vectorised};
use serde::{Deserialize, Serialize};

/// On the air the order is the same within each of this many parts of the band.
pub(crate) const SUBBANDS: usize = 12;

/// The subband of a subcarrier.
#[inline(always)]
pub(crate) fn subband_of(carrier: usize, carriers: usize) -> usize {
    carrier * SUBBANDS / carriers
}

/// The subcarriers of a subband.
pub(crate) fn subband_carriers(subband: usize, carriers: usize) -> std::ops::Range<usize> {
    (subband * carriers).div_ceil(SUBBANDS)..((subband + 1) * carriers).div_ceil(SUBBANDS)
}

/// The value of each subband, in the lanes of a block. Those that pad it have the last subband's.
#[inline(always)]
pub(super) fn by_subband(values: &[f32; SUBBANDS], block: usize, carriers: usize) -> Lanes {
    let (first, mut lanes) = (block * LANES, Lanes::ZERO);
    for (subband, &value) in values.iter().enumerate().skip(subband_of(first, carriers)) {
        let start = subband_carriers(subband, carriers).start as f32 - first as f32;
        if start >= LANES as f32 {
            break;
        }
        keep_loop_as_written();
        lanes = Lanes::NUMBERS.zip(lanes, |lane, earlier| if lane < start { earlier } else { value });
    }
    lanes
}

/// How to order layers or users.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Ordering {
    /// By number.
    Natural,
    /// So that the weakest layer is as strong as it can be, as V-BLAST does.
    Sorted,
}

/// A permutation per subcarrier, kept as matrices of ones and zeros so that it vectorises.
#[derive(Debug, Default)]
pub(crate) struct Order {
    layers: usize,
    /// Indexed by block, position and layer.
    picks: Vec<[[Lanes; MAX_LAYERS]; MAX_LAYERS]>,
    /// Scratch: the price of putting each layer next.
    costs: Vec<[Lanes; MAX_LAYERS]>,
}

impl Order {
    /// Puts the layers in their natural order.
    pub fn reset(&mut self, layers: usize, blocks: usize) {
        self.layers = layers;
        self.picks.resize_with(blocks, Default::default);
        self.fill(|position, layer| position == layer);
    }

    fn fill(&mut self, is_picked: impl Fn(usize, usize) -> bool) {
        for (position, picks) in
            self.picks.iter_mut().flat_map(|picks| picks[..self.layers].iter_mut().enumerate())
        {
            for (layer, pick) in picks[..self.layers].iter_mut().enumerate() {
                *pick = Lanes::splat(is_picked(position, layer).into());
            }
        }
    }

    /// Orders the rows of `rows` as the problem asks. Sorting fills the positions from the last,
    /// each with the row that loses least by nulling all that are left.
    pub fn arrange(&mut self, problem: &Problem, rows: &Grid, loading: f32, lq: &mut Lq) {
        if problem.ordering == Ordering::Natural {
            return;
        }
        self.fill(|_, _| false);
        self.costs.resize_with(rows.blocks(), Default::default);
        for position in (0..self.layers).rev() {
            vectorised!(|fma| for (block, (picks, costs)) in
                self.picks.iter().zip(&mut self.costs).enumerate()
            {
                for layer in 0..self.layers {
                    let mut is_placed = Lanes::ZERO;
                    picks[..self.layers].iter().for_each(|picks| is_placed += picks[layer]);
                    costs[layer] = is_placed * 1e30;
                    for column in 0..rows.columns() {
                        lq.q[layer][column] = rows[(layer, column)][block] * (Lanes::ONE - is_placed);
                    }
                }
                // For the first position there is only one left.
                if position > 0 {
                    lq.factor(self.layers, rows.columns(), Lanes::splat(loading), fma);
                    (0..self.layers).for_each(|layer| costs[layer] += lq.inverse_diagonal(layer));
                }
            });
            self.place_cheapest(position, rows.carriers(), problem.is_on_air);
        }
    }

    fn place_cheapest(&mut self, position: usize, carriers: usize, is_by_subband: bool) {
        for part in 0..if is_by_subband { SUBBANDS } else { carriers } {
            let span = if is_by_subband { subband_carriers(part, carriers) } else { part..part + 1 };
            let cost =
                |layer: usize| span.clone().map(|k| self.costs[k / LANES][layer].0[k % LANES]).sum::<f32>();
            let costs = (0..self.layers).map(|layer| (cost(layer), layer));
            let cheapest = costs.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, layer)| layer);
            span.for_each(|k| self.picks[k / LANES][position][cheapest].0[k % LANES] = 1.0);
        }
    }

    /// Becomes a copy of `source`, reusing its memory.
    pub fn copy_from(&mut self, source: &Self) {
        self.layers = source.layers;
        self.picks.clone_from(&source.picks);
    }

    /// Sets the layer at each position on one subcarrier.
    pub fn set(&mut self, carrier: usize, layers: impl Iterator<Item = usize>) {
        for (picks, picked) in self.picks[carrier / LANES].iter_mut().zip(layers) {
            for (layer, pick) in picks.iter_mut().enumerate() {
                pick.0[carrier % LANES] = f32::from(layer == picked);
            }
        }
    }

    /// Swaps first and last.
    pub fn reverse(&mut self) {
        self.picks.iter_mut().for_each(|picks| picks[..self.layers].reverse());
    }

    /// The layer at a position on one subcarrier.
    pub fn layer_at(&self, position: usize, carrier: usize) -> usize {
        let picks = &self.picks[carrier / LANES][position][..self.layers];
        picks.iter().position(|pick| pick.0[carrier % LANES] > 0.0).unwrap_or(position)
    }

    pub fn position_of(&self, layer: usize, carrier: usize) -> usize {
        let picks = &self.picks[carrier / LANES][..self.layers];
        picks.iter().position(|picks| picks[layer].0[carrier % LANES] > 0.0).unwrap_or(layer)
    }

    /// 1 where `layer` is at `position`, else 0.
    #[inline(always)]
    pub fn mask(&self, block: usize, position: usize, layer: usize) -> Lanes {
        self.picks[block][position][layer]
    }

    /// The same for every layer.
    #[inline(always)]
    pub fn masks(&self, block: usize, position: usize) -> &[Lanes] {
        &self.picks[block][position][..self.layers]
    }

    /// Of one value per layer, those at a position.
    #[inline(always)]
    pub fn pick(&self, block: usize, position: usize, values: &[CLanes; MAX_LAYERS]) -> CLanes {
        let mut picked = CLanes::ZERO;
        for (&value, &mask) in values.iter().zip(&self.picks[block][position]).take(self.layers) {
            picked += value * mask;
        }
        picked
    }

    /// Loads a block of `rows` into `lq` in this order, ready to be factored.
    #[inline(always)]
    pub fn load(&self, block: usize, rows: &Grid, lq: &mut Lq) {
        let mut values = [CLanes::ZERO; MAX_LAYERS];
        for column in 0..rows.columns() {
            for (layer, value) in values.iter_mut().enumerate().take(self.layers) {
                *value = rows[(layer, column)][block];
            }
            for position in 0..self.layers {
                lq.q[position][column] = self.pick(block, position, &values);
            }
        }
    }
}

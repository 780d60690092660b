//! A designed precoder, and how it is applied to symbols.

use super::levels::Levels;
use super::order::Order;
use super::pulse::{self, Taps};
use super::tile::{TILE_SLOTS, Tile};
use super::{BlockCode, Design, LayerSet, Layout, Problem, Reception, SUBBANDS, Scheme, Stream, subband_of};
use crate::dsp::{Grid, MAX_LAYERS, Modulo, Qam};
use crate::simd::{CLanes, LANES, Lanes, vectorised};

/// W and B on every subcarrier. Their columns count *positions* in the loop, not layers.
#[derive(Debug, Default)]
pub(crate) struct Precoder {
    /// The design sets who is served; rates are then the caller's to set.
    pub layout: Layout,
    /// W: antennas × positions, with columns of unit energy.
    pub beams: Grid,
    /// B below its unit diagonal.
    pub feedback: Grid,
    pub order: Order,
    /// The layers that need no modulo in each subband, if they are not just the first in the loop.
    pub unfolded: Option<[LayerSet; SUBBANDS]>,
    /// Under single-carrier THP, the feedback filter in time. W and B then do nothing.
    pub taps: Taps,
    /// The gains that each layer has been levelled to, if any has.
    pub levels: Option<[Levels; MAX_LAYERS]>,
    /// Whether the loop looks ahead for less energy.
    pub shapes: bool,
    /// Whether each layer simply has its own antenna, so that sounding can serve as training.
    pub is_identity: bool,
    /// For each block and layer, the predicted SNR at the slicer, before the modulo's losses.
    pub snr: Vec<[Lanes; MAX_LAYERS]>,
    /// Scratch for designs: the matrix that they factor.
    pub(super) rows: Grid,
}

impl Precoder {
    /// Replaces this precoder, reusing its memory.
    pub fn design(&mut self, scheme: &'static Scheme, problem: &Problem) {
        let (users, tx) = (problem.users.len(), problem.tx_antennas());
        let code = scheme.is_block_coded().then(|| problem.options.code.unwrap_or(BlockCode::usual(tx)));
        let (groups, rows_per_user) = match code {
            Some(_) => (users, 1),
            None => (problem.options.subcarrier_sets.min(users), problem.layers_per_user),
        };
        let stream = |(index, &user)| {
            Stream::new(user, index % groups, index / groups * rows_per_user, rows_per_user, Qam::Qpsk)
        };
        let streams = problem.users.iter().enumerate().map(stream).collect();
        let layers = if code.is_some() { tx } else { users.div_ceil(groups) * rows_per_user };
        self.reset(Layout { scheme, layers, code, groups, streams }, tx, problem.carriers.len());
        match scheme.design {
            Design::Layered(design) | Design::BlockCoded(design) => design(problem, self),
            Design::SingleCarrier { is_bayesian } => pulse::design(problem, is_bayesian, self),
            Design::FullCsi(_) | Design::Custom(_) => {}
        }
    }

    /// Takes a layout, with no beams and no feedback yet.
    pub fn reset(&mut self, layout: Layout, antennas: usize, carriers: usize) {
        let layers = layout.layers;
        self.layout = layout;
        (self.is_identity, self.unfolded, self.levels, self.shapes) = (false, None, None, false);
        self.beams.reset(antennas, layers, carriers);
        self.feedback.reset(layers, layers, carriers);
        self.order.reset(layers, self.beams.blocks());
        self.snr.clear();
        self.snr.resize(self.beams.blocks(), Default::default());
    }

    /// Becomes a copy of `source`, reusing its memory.
    pub fn copy_from(&mut self, source: &Self) {
        self.layout.clone_from(&source.layout);
        self.beams.clone_from(&source.beams);
        self.feedback.clone_from(&source.feedback);
        self.order.copy_from(&source.order);
        (self.levels, self.shapes) = (source.levels, source.shapes);
        (self.is_identity, self.taps, self.unfolded) = (source.is_identity, source.taps, source.unfolded);
    }

    /// Notes the SNR of whichever layers are at a position.
    #[inline(always)]
    pub(super) fn predict(&mut self, block: usize, position: usize, snr: Lanes) {
        for layer in 0..self.layout.layers {
            self.snr[block][layer] += snr * self.order.mask(block, position, layer);
        }
    }

    /// The layers that are not folded on a subcarrier. The one precoded first never is.
    pub fn unfolded_layers(&self, carrier: usize) -> LayerSet {
        match &self.unfolded {
            _ if !self.layout.scheme.folds => LayerSet::MAX,
            Some(unfolded) => unfolded[subband_of(carrier, self.beams.carriers())],
            None => 1 << self.order.layer_at(0, carrier),
        }
    }

    /// Precodes QAM symbols (rows of the layout × time) into `sent` (antennas × time).
    /// The energy comes out near the number of layers; the caller measures and scales it.
    pub fn apply(&self, symbols: &Grid, sent: &mut Grid) {
        self.apply_with(true, symbols, sent);
    }

    /// The same, or with the modulo off and so through W·B⁻¹.
    pub(super) fn apply_with(&self, has_modulo: bool, symbols: &Grid, sent: &mut Grid) {
        let (code, layers) = (self.layout.code, self.layout.layers);
        let slots = code.map_or(symbols.columns(), |code| symbols.columns() / code.symbols() * code.slots());
        sent.reshape(self.beams.rows(), slots, symbols.carriers());
        if slots == 0 {
            return;
        }
        let mut a = [[CLanes::ZERO; TILE_SLOTS]; MAX_LAYERS];
        let mut tile = Tile::default();
        vectorised!(for block in 0..symbols.blocks() {
            let modulos = if has_modulo { self.modulos(block) } else { Default::default() };
            let powers = (self.shapes && has_modulo).then(|| self.powers(block));
            for first in (0..slots).step_by(TILE_SLOTS) {
                let slots = first..slots.min(first + TILE_SLOTS);
                for (layer, a) in a.iter_mut().enumerate().take(layers) {
                    for (a, slot) in a.iter_mut().zip(slots.clone()) {
                        *a = match code {
                            None => symbols[(layer, slot)][block],
                            Some(code) => {
                                let entry = code.matrix()[slot % code.slots()][layer];
                                let column = slot / code.slots() * code.symbols() + entry.symbol;
                                entry.apply(symbols[(0, column)][block])
                            }
                        };
                    }
                }
                tile.order(self, block, &a);
                if self.layout.scheme.folds {
                    tile.feed_back(self, block, &modulos);
                    if let Some(powers) = &powers {
                        tile.shape(self, block, &modulos, powers);
                    }
                }
                tile.radiate(self, block, slots, sent);
            }
        });
    }

    /// The linear map (antennas × layers) that training goes through: W·B⁻¹ or W, by layer.
    pub fn training_beams(&self, beams: &mut Grid) {
        let (scheme, layers) = (self.layout.scheme, self.layout.layers);
        beams.reshape(self.beams.rows(), layers, self.beams.carriers());
        let mut a = [[CLanes::ZERO; TILE_SLOTS]; MAX_LAYERS];
        let mut tile = Tile::default();
        vectorised!(for block in 0..beams.blocks() {
            // Each layer has a slot to itself.
            for (layer, a) in a.iter_mut().enumerate() {
                a[layer] = CLanes::real(beams.occupied(block));
            }
            tile.order(self, block, &a);
            if scheme.folds && scheme.reception != Reception::PerAntenna {
                tile.feed_back(self, block, &Default::default());
            }
            tile.radiate(self, block, 0..layers, beams);
        });
    }

    /// The energy of each position's beam.
    #[inline(always)]
    fn powers(&self, block: usize) -> [Lanes; MAX_LAYERS] {
        let mut powers = [Lanes::ZERO; MAX_LAYERS];
        for (antenna, position) in self.beams.entries() {
            powers[position] += self.beams[(antenna, position)][block].norm_sqr();
        }
        powers
    }

    fn modulos(&self, block: usize) -> [Modulo; MAX_LAYERS] {
        let mut modulos = [Modulo::default(); MAX_LAYERS];
        let carriers = self.beams.carriers();
        let folded = if self.layout.scheme.folds { self.layout.layers } else { 0 };
        for (position, modulo) in modulos.iter_mut().enumerate().take(folded).skip(1) {
            // Neighbours mostly agree, and finding the constellation is slow.
            let mut last = None;
            for carrier in block * LANES..carriers.min((block + 1) * LANES) {
                let layer = self.order.layer_at(position, carrier);
                let key = (layer, subband_of(carrier, carriers), carrier % self.layout.groups);
                let qam = last
                    .filter(|&(known, _)| known == key)
                    .map_or_else(|| self.layout.qam_at(layer, carrier, carriers), |(_, qam)| qam);
                last = Some((key, qam));
                if let Some(qam) = qam.filter(|_| self.unfolded_layers(carrier) >> layer & 1 == 0) {
                    modulo.enable(carrier % LANES, qam);
                }
            }
        }
        modulos
    }
}

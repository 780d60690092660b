//! A designed precoder, and how it is applied to symbols.

use super::levels::Levels;
use super::order::{Order, by_subband};
use super::pulse::{self, Taps};
use super::tile::{TILE_SLOTS, Tile};
use super::{BlockCode, Design, LayerSet, Layout, Problem, Reception, SUBBANDS, Scheme, Stream, subband_of};
use crate::dsp::{Grid, Lq, MAX_LAYERS, Modulo, Qam};
use crate::simd::{CLanes, Lanes, vectorised};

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
    /// Scratch for designs: the matrix that they factor, and its factors, which are too large to clear for each.
    pub(super) rows: Grid,
    pub(super) lq: Option<Box<Lq>>,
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
        let mut tile = Tile::default();
        for block in 0..symbols.blocks() {
            let modulos = if has_modulo { self.modulos(block) } else { Default::default() };
            let powers = (self.shapes && has_modulo).then(|| self.powers(block));
            for first in (0..slots).step_by(TILE_SLOTS) {
                let slots = first..slots.min(first + TILE_SLOTS);
                vectorised!(for layer in 0..layers {
                    for (a, slot) in tile.input(layer).iter_mut().zip(slots.clone()) {
                        *a = match code {
                            None => symbols[(layer, slot)][block],
                            Some(code) => {
                                let entry = code.matrix()[slot % code.slots()][layer];
                                let column = slot / code.slots() * code.symbols() + entry.symbol;
                                entry.apply(symbols[(0, column)][block])
                            }
                        };
                    }
                });
                let modulos = self.layout.scheme.folds.then_some(&modulos);
                tile.run(self, (block, slots), modulos, powers.as_ref(), sent);
            }
        }
    }

    /// The linear map (antennas × layers) that training goes through: W·B⁻¹ or W, by layer.
    pub fn training_beams(&self, beams: &mut Grid) {
        let (scheme, layers) = (self.layout.scheme, self.layout.layers);
        beams.reshape(self.beams.rows(), layers, self.beams.carriers());
        let no_modulos = (scheme.folds && scheme.reception != Reception::PerAntenna).then(Default::default);
        let mut tile = Tile::default();
        for block in 0..beams.blocks() {
            // Each layer has a slot to itself.
            (0..layers).for_each(|layer| tile.input(layer)[layer] = CLanes::real(beams.occupied(block)));
            tile.run(self, (block, 0..layers), no_modulos.as_ref(), None, beams);
        }
    }

    /// The energy of each position's beam.
    fn powers(&self, block: usize) -> [Lanes; MAX_LAYERS] {
        let mut powers = [Lanes::ZERO; MAX_LAYERS];
        for (antenna, position) in self.beams.entries() {
            powers[position] += self.beams[(antenna, position)][block].norm_sqr();
        }
        powers
    }

    /// For each position in the loop. The first needs none.
    fn modulos(&self, block: usize) -> [Modulo; MAX_LAYERS] {
        let (layout, mut periods) = (&self.layout, [Lanes::ZERO; MAX_LAYERS]);
        for layer in 0..if layout.scheme.folds { layout.layers } else { 0 } {
            let row = if layout.code.is_some() { 0 } else { layer };
            for stream in layout
                .streams
                .iter()
                .filter(|stream| row.wrapping_sub(stream.first_layer) < stream.qams.len())
            {
                let of_subbands = std::array::from_fn(|subband| {
                    let is_folded =
                        self.unfolded.as_ref().is_none_or(|unfolded| unfolded[subband] >> layer & 1 == 0);
                    let qam = stream.qam_in(row - stream.first_layer, subband).filter(|_| is_folded);
                    qam.map_or(0.0, |qam| 2.0 * qam.fold_limit())
                });
                let own =
                    by_subband(&of_subbands, block, self.beams.carriers()) * layout.lanes_of(stream, block);
                for (position, period) in (1..layout.layers).zip(&mut periods[1..]) {
                    *period += own * self.order.mask(block, position, layer);
                }
            }
        }
        periods.map(Modulo::new)
    }
}

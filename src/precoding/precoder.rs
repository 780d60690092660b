//! A designed precoder, and the feedback loop that applies it.

use super::levels::Levels;
use super::order::Order;
use super::pulse::{self, Taps};
use super::{BlockCode, Design, LayerSet, Layout, Problem, Reception, SUBBANDS, Scheme, Stream, subband_of};
use crate::dsp::{Grid, MAX_LAYERS, Modulo, Qam};
use crate::simd::{CLanes, LANES, Lanes, vectorised};

/// A value for each layer, or for each position in the loop.
type Layers = [CLanes; MAX_LAYERS];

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
        vectorised!(for block in 0..symbols.blocks() {
            let modulos = if has_modulo { self.modulos(block) } else { Default::default() };
            let powers = (self.shapes && has_modulo).then(|| self.powers(block));
            let mut a = [CLanes::ZERO; MAX_LAYERS];
            for slot in 0..slots {
                for (layer, a) in a.iter_mut().enumerate().take(layers) {
                    *a = match code {
                        None => symbols[(layer, slot)][block],
                        Some(code) => {
                            let entry = code.matrix()[slot % code.slots()][layer];
                            entry.apply(
                                symbols[(0, slot / code.slots() * code.symbols() + entry.symbol)][block],
                            )
                        }
                    };
                }
                self.send(
                    block,
                    &a,
                    self.layout.scheme.folds.then_some(&modulos),
                    powers.as_ref(),
                    slot,
                    sent,
                );
            }
        });
    }

    /// The linear map (antennas × layers) that training goes through: W·B⁻¹ or W, by layer.
    pub fn training_beams(&self, beams: &mut Grid) {
        let scheme = self.layout.scheme;
        let modulo_off = [Modulo::default(); MAX_LAYERS];
        let modulos = (scheme.folds && scheme.reception != Reception::PerAntenna).then_some(&modulo_off);
        beams.reshape(self.beams.rows(), self.layout.layers, self.beams.carriers());
        vectorised!(for layer in 0..self.layout.layers {
            let mut a = [CLanes::ZERO; MAX_LAYERS];
            for block in 0..beams.blocks() {
                a[layer] = CLanes::real(beams.occupied(block));
                self.send(block, &a, modulos, None, layer, beams);
            }
        });
    }

    /// The feedback loop, then the beams. With no `modulos` there is no loop.
    #[inline(always)]
    fn send(
        &self,
        block: usize,
        a: &Layers,
        modulos: Option<&[Modulo; MAX_LAYERS]>,
        powers: Option<&[Lanes; MAX_LAYERS]>,
        column: usize,
        sent: &mut Grid,
    ) {
        let layers = self.layout.layers;
        let mut v = [CLanes::ZERO; MAX_LAYERS];
        for (k, v) in v.iter_mut().enumerate().take(layers) {
            *v = self.order.pick(block, k, a);
        }
        if let Some(modulos) = modulos {
            let ordered = v;
            self.feed_back(block, 0, &ordered, modulos, &mut v);
            if let Some(powers) = powers {
                self.shape(block, &ordered, modulos, powers, &mut v);
            }
        }
        for antenna in 0..self.beams.rows() {
            let mut x = CLanes::ZERO;
            for (k, &v) in v[..layers].iter().enumerate() {
                x += self.beams[(antenna, k)][block] * v;
            }
            sent[(antenna, column)][block] = x;
        }
    }

    /// Fu 2007 (10), from position `first` on.
    #[inline(always)]
    fn feed_back(
        &self,
        block: usize,
        first: usize,
        a: &Layers,
        modulos: &[Modulo; MAX_LAYERS],
        v: &mut Layers,
    ) {
        for k in first..self.layout.layers {
            let mut value = a[k];
            for (j, &earlier) in v[..k].iter().enumerate() {
                value -= self.feedback[(k, j)][block] * earlier;
            }
            v[k] = modulos[k].fold(value);
        }
    }

    /// The modulo makes each layer as short as it can be, whatever that does to the later ones.
    /// This tries each one's second choice too, and keeps whichever sends less energy in all. It is
    /// a first step towards vector perturbation, and the receiver need not know.
    #[inline(always)]
    fn shape(
        &self,
        block: usize,
        a: &Layers,
        modulos: &[Modulo; MAX_LAYERS],
        powers: &[Lanes; MAX_LAYERS],
        v: &mut Layers,
    ) {
        let layers = self.layout.layers;
        for k in 1..layers - 1 {
            let mut other = *v;
            other[k] = modulos[k].runner_up(v[k]);
            self.feed_back(block, k + 1, a, modulos, &mut other);
            let mut saving = Lanes::ZERO;
            for j in k..layers {
                saving += (v[j].norm_sqr() - other[j].norm_sqr()) * powers[j];
            }
            let is_better = saving.map(|saving| f32::from(saving > 0.0));
            for j in k..layers {
                v[j] += (other[j] - v[j]) * is_better;
            }
        }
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
        let folded = if self.layout.scheme.folds { self.layout.layers } else { 0 };
        for (position, modulo) in modulos.iter_mut().enumerate().take(folded).skip(1) {
            for carrier in block * LANES..self.beams.carriers().min((block + 1) * LANES) {
                let layer = self.order.layer_at(position, carrier);
                let qam = self.layout.qam_at(layer, carrier, self.beams.carriers());
                if let Some(qam) = qam.filter(|_| self.unfolded_layers(carrier) >> layer & 1 == 0) {
                    modulo.enable(carrier % LANES, qam);
                }
            }
        }
        modulos
    }
}

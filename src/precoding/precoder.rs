//! A designed precoder, and the feedback loop that applies it.

use super::order::Order;
use super::pulse::{self, Taps};
use super::{BlockCode, Design, Layout, Problem, Reception, Scheme, Stream};
use crate::dsp::{Grid, MAX_LAYERS, Modulo, Qam};
use crate::fec::CodeRate;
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
    /// Under single-carrier THP, the feedback filter in time. W and B then do nothing.
    pub taps: Taps,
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
        let (users, tx) = (problem.users.len(), problem.tx_antennas().min(MAX_LAYERS));
        let code = scheme.is_block_coded().then(|| problem.options.code.unwrap_or(BlockCode::usual(tx)));
        let (groups, rows_per_user) = match code {
            Some(_) => (users, 1),
            None => (problem.options.subcarrier_sets.min(users), problem.layers_per_user),
        };
        let stream = |(index, &user)| Stream {
            user,
            group: index % groups,
            first_layer: index / groups * rows_per_user,
            qams: std::iter::repeat_n(Qam::Qpsk, rows_per_user).collect(),
            code_rate: CodeRate::Half,
        };
        let streams = problem.users.iter().enumerate().map(stream).collect();
        let layers = if code.is_some() { tx } else { users.div_ceil(groups) * rows_per_user };
        self.layout = Layout { scheme, layers, code, groups, streams };
        self.is_identity = false;
        self.clear(problem);
        match scheme.design {
            Design::Layered(design) | Design::BlockCoded(design) => design(problem, self),
            Design::SingleCarrier { is_bayesian } => pulse::design(problem, is_bayesian, self),
            Design::FullCsi(_) => {}
        }
    }

    fn clear(&mut self, problem: &Problem) {
        let layers = self.layout.layers;
        self.beams.reset(problem.tx_antennas(), layers, problem.carriers.len());
        self.feedback.reset(layers, layers, problem.carriers.len());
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
        (self.is_identity, self.taps) = (source.is_identity, source.taps);
    }

    /// Notes the SNR of whichever layers are at a position.
    #[inline(always)]
    pub(super) fn predict(&mut self, block: usize, position: usize, snr: Lanes) {
        for layer in 0..self.layout.layers {
            self.snr[block][layer] += snr * self.order.mask(block, position, layer);
        }
    }

    /// The layer that is precoded first on a subcarrier, and so is never folded.
    pub fn first_layer(&self, carrier: usize) -> usize {
        self.order.layer_at(0, carrier)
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
                self.send(block, &a, self.layout.scheme.folds.then_some(&modulos), slot, sent);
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
                self.send(block, &a, modulos, layer, beams);
            }
        });
    }

    /// Fu 2007 (10), then the beams. With no `modulos` there is no loop.
    #[inline(always)]
    fn send(
        &self,
        block: usize,
        a: &[CLanes; MAX_LAYERS],
        modulos: Option<&[Modulo; MAX_LAYERS]>,
        column: usize,
        sent: &mut Grid,
    ) {
        let layers = self.layout.layers;
        let mut v = [CLanes::ZERO; MAX_LAYERS];
        for k in 0..layers {
            let mut value = self.order.pick(block, k, a);
            if let Some(modulos) = modulos {
                for (j, &earlier) in v[..k].iter().enumerate() {
                    value -= self.feedback[(k, j)][block] * earlier;
                }
                value = modulos[k].fold(value);
            }
            v[k] = value;
        }
        for antenna in 0..self.beams.rows() {
            let mut x = CLanes::ZERO;
            for (k, &v) in v[..layers].iter().enumerate() {
                x += self.beams[(antenna, k)][block] * v;
            }
            sent[(antenna, column)][block] = x;
        }
    }

    fn modulos(&self, block: usize) -> [Modulo; MAX_LAYERS] {
        let mut modulos = [Modulo::default(); MAX_LAYERS];
        let folded = if self.layout.scheme.folds { self.layout.layers } else { 0 };
        for (position, modulo) in modulos.iter_mut().enumerate().take(folded).skip(1) {
            for carrier in block * LANES..self.beams.carriers().min((block + 1) * LANES) {
                if let Some(qam) = self.layout.qam_at(self.order.layer_at(position, carrier), carrier) {
                    modulo.enable(carrier % LANES, qam);
                }
            }
        }
        modulos
    }
}

//! Designs the feedforward filter of each kind of scheme.

use super::combiner::Combiner;
use super::search::Search;
use super::tracker::Tracker;
use super::{ChannelEstimate, Detector};
use crate::dsp::{Lq, MAX_ANTENNAS, MAX_LAYERS, Modulo, Slicer};
use crate::precoding::{BlockCode, LayerSet, Layout, Reception, Stream, subband_of};
use crate::simd::{Fma, LANES, Lanes, vectorised};

impl Detector {
    /// Gets ready for one stream. `unfolded` names the layers of a subcarrier that have no modulo.
    pub fn prepare(
        &mut self,
        layout: &Layout,
        stream: &Stream,
        estimate: &ChannelEstimate,
        unfolded: impl Fn(usize) -> LayerSet,
    ) {
        self.design(layout, stream, estimate, &unfolded);
    }

    /// Not generic, so that the kernel is compiled once.
    fn design(
        &mut self,
        layout: &Layout,
        stream: &Stream,
        estimate: &ChannelEstimate,
        unfolded: &dyn Fn(usize) -> LayerSet,
    ) {
        let (carriers, blocks) = (estimate.channel.carriers(), estimate.channel.blocks());
        self.code = layout.code;
        self.is_tracking = estimate.training_symbols.is_some();
        self.planes = stream.qams.iter().map(|qam| qam.bits()).sum();
        self.trackers.clear();
        self.drifts = Default::default();
        self.combiners.clear();
        self.searches.clear();
        let folds = layout.scheme.folds && layout.code.is_none();
        for (layer, &widest) in (stream.first_layer..).zip(&stream.qams) {
            for first in (0..carriers).step_by(LANES) {
                let qams: [_; LANES] = std::array::from_fn(|lane| match first + lane {
                    carrier
                        if carrier >= carriers
                            || (layout.groups > 1 && carrier % layout.groups != stream.group) =>
                    {
                        None
                    }
                    _ if stream.loading.is_empty() => Some(widest),
                    carrier => stream.qam_in(layer - stream.first_layer, subband_of(carrier, carriers)),
                });
                let is_folded =
                    |lane: usize| folds && qams[lane].is_some() && unfolded(first + lane) >> layer & 1 == 0;
                let slicer = Slicer::mixed(widest, qams.map(|qam| qam.unwrap_or(widest)), is_folded);
                let ours = Lanes::from_fn(|lane| f32::from(qams[lane].is_some()));
                self.trackers.push(Tracker::new(slicer, ours, estimate.training_symbols));
            }
        }
        let rows = if layout.code.is_some() { layout.layers } else { stream.qams.len() };
        self.filter.reset(rows, estimate.channel.rows(), carriers);
        let mut lq = self.lq.take().unwrap_or_default();
        vectorised!(for block in 0..blocks {
            match (layout.code, layout.scheme.reception) {
                (Some(code), Reception::Reencoding) => {
                    self.design_matched(block, code, estimate);
                    let tracker = &self.trackers[block];
                    self.searches.push(Search::new(
                        code,
                        tracker,
                        estimate,
                        &self.feedback,
                        block,
                        self.exact_search_bits,
                        &mut lq,
                    ));
                }
                (Some(code), _) if layout.scheme.folds => {
                    let snrs = self.design_mmse(block, stream, estimate, &mut lq);
                    let modulos = std::array::from_fn(|layer| {
                        let is_folded = |carrier| {
                            layer < layout.layers && carrier < carriers && unfolded(carrier) >> layer & 1 == 0
                        };
                        Modulo::new(
                            Lanes::from_fn(|lane| f32::from(is_folded(block * LANES + lane)))
                                * (2.0 * stream.qams[0].fold_limit()),
                        )
                    });
                    let combiner = Combiner { code, layers: layout.layers, snrs, modulos };
                    self.trackers[block].expect(combiner.snr());
                    self.combiners.push(combiner);
                }
                (Some(code), _) => self.design_matched(block, code, estimate),
                (None, Reception::PerAntenna) => self.design_per_antenna(block, stream, estimate),
                (None, _) => {
                    let snrs = self.design_mmse(block, stream, estimate, &mut lq);
                    for (layer, &snr) in snrs.iter().enumerate().take(rows) {
                        self.trackers[layer * blocks + block].expect(snr);
                    }
                }
            }
        });
        self.lq = Some(lq);
    }

    /// The unbiased MMSE filter, and the SNR that it gives each layer. For THP the columns are
    /// orthogonal, and it is P·F of Fu 2007 (16).
    #[inline(always)]
    fn design_mmse(
        &mut self,
        block: usize,
        stream: &Stream,
        estimate: &ChannelEstimate,
        lq: &mut Lq,
    ) -> [Lanes; MAX_LAYERS] {
        let (layers, antennas) = (self.filter.rows(), self.filter.columns());
        let channel = |layer: usize, rx: usize| estimate.channel[(rx, stream.first_layer + layer)][block];
        let mut whitening = [0.0; MAX_ANTENNAS];
        for (rx, whitening) in whitening.iter_mut().enumerate().take(antennas) {
            *whitening = estimate.noise_at(rx).sqrt().recip();
            for layer in 0..layers {
                lq.q[layer][rx] = channel(layer, rx).conj() * *whitening;
            }
        }
        lq.factor(layers, antennas, Lanes::ONE, Fma::NEVER);
        let mut snrs = [Lanes::ZERO; MAX_LAYERS];
        for (layer, snr) in snrs.iter_mut().enumerate().take(layers) {
            let mut bias = Lanes::ZERO;
            for (rx, &whitening) in whitening.iter().enumerate().take(antennas) {
                let weight = lq.solved(layer, rx) * whitening;
                bias += (weight * channel(layer, rx)).re;
                self.filter[(layer, rx)][block] = weight;
            }
            let bias = bias.max(Lanes::splat(1e-12));
            for rx in 0..antennas {
                self.filter[(layer, rx)][block] = self.filter[(layer, rx)][block] * (Lanes::ONE / bias);
            }
            *snr = bias / lq.inverse_diagonal(layer);
        }
        snrs
    }

    #[inline(always)]
    fn design_per_antenna(&mut self, block: usize, stream: &Stream, estimate: &ChannelEstimate) {
        let blocks = self.filter.blocks();
        for rx in 0..self.filter.rows().min(self.filter.columns()) {
            let gain = estimate.channel[(rx, stream.first_layer + rx)][block];
            let energy = gain.norm_sqr() + 1e-20;
            let weight = match self.iterations {
                Some(count) => iterated_weight(energy, estimate.noise_at(rx), count),
                None => Lanes::ONE / energy,
            };
            self.filter[(rx, rx)][block] = gain.conj() * weight;
            self.trackers[rx * blocks + block].expect(energy / estimate.noise_at(rx));
        }
    }

    /// An orthogonal code needs only the matched filter.
    #[inline(always)]
    fn design_matched(&mut self, block: usize, code: BlockCode, estimate: &ChannelEstimate) {
        let (layers, antennas) = (self.filter.rows(), self.filter.columns());
        let mut snr = Lanes::splat(1e-12);
        for index in 0..layers * antennas {
            let (layer, rx) = (index / antennas, index % antennas);
            snr += estimate.channel[(rx, layer)][block].norm_sqr() * (code.repeats() / estimate.noise_at(rx));
        }
        for index in 0..layers * antennas {
            let (layer, rx) = (index / antennas, index % antennas);
            let scale = Lanes::ONE / (snr * estimate.noise_at(rx));
            self.filter[(layer, rx)][block] = estimate.channel[(rx, layer)][block].conj() * scale;
        }
        self.trackers[block].expect(snr);
    }
}

/// Fu 2007b (12). By (13) it is Sᴴ, which the caller has applied in O(N log N), and then this
/// recursion on each subcarrier alone. The result multiplies the matched filter.
#[inline(always)]
fn iterated_weight(energy: Lanes, noise_variance: f32, iterations: u32) -> Lanes {
    let mut weight = Lanes::ZERO;
    for _ in 0..iterations {
        weight += (Lanes::ONE - weight * energy) / (energy + noise_variance);
    }
    weight
}

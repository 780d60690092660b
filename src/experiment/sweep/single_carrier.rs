//! One packet of a single-carrier scheme, as in Liavas IV.

use super::payload::Payload;
use super::tally::Tally;
use super::{Experiment, Sources, Trial};
use crate::Sample;
use crate::channel::Profile;
use crate::dsp::{Gaussian, Grid, Slicer};
use crate::fec::CodeRate;
use crate::precoding::Layout;
use crate::precoding::serial::{self, Cost};
use crate::simd::{Lanes, vectorised};

/// N_f and Δ.
const FORWARD_TAPS: usize = 5;
const DELAY: usize = 2;
const TRAINING_SYMBOLS: usize = 26;

pub(super) struct SingleCarrier<'a> {
    experiment: &'a Experiment,
    /// The noise variance for a channel of unit energy: the SNR holds for each packet.
    unit_noise_variance: f32,
    powers: Vec<f32>,
    layout: Layout,
    payload: Payload,
    /// The packet, with its symbols in place of subcarriers.
    symbols: Grid,
    llrs: Vec<Lanes>,
}

impl<'a> SingleCarrier<'a> {
    pub fn new(experiment: &'a Experiment, unit_noise_variance: f32) -> Self {
        let code_rate = experiment.link.code_rate;
        Self {
            experiment,
            unit_noise_variance,
            powers: experiment.channel.profile.powers().iter().map(|&power| power as f32).collect(),
            layout: Layout::single(experiment.qam(), code_rate.unwrap_or(CodeRate::Half)),
            payload: Payload::new(experiment.coding()),
            symbols: Grid::default(),
            llrs: Vec::new(),
        }
    }

    fn draw_taps(&self, source: &mut Gaussian) -> Vec<Sample> {
        if self.experiment.channel.profile == Profile::Awgn {
            return vec![Sample::ONE];
        }
        let white = source.draw();
        self.powers.iter().enumerate().map(|(delay, power)| white.get(delay) * power.sqrt()).collect()
    }

    /// The cost that an end minimises, given an estimate of `taps`, which have the correlation
    /// `rho` with the present ones.
    fn cost(
        &self,
        mut taps: Vec<Sample>,
        rho: f32,
        noise_variance: f32,
        source: &mut Gaussian,
    ) -> Cost<FORWARD_TAPS> {
        let Experiment { scheme, sweep, .. } = self.experiment;
        let qam = self.experiment.qam();
        // III-A: the training has unit power where the data has the levels ±1, ±3, ….
        let by_training = noise_variance * qam.level_energy() / (TRAINING_SYMBOLS + 1 - taps.len()) as f32;
        let error = sweep.csi_error.map_or(by_training, |total| total as f32 / taps.len() as f32);
        source.add_to(&mut taps, error);
        let mut loading = noise_variance / scheme.sent_energy(qam);
        if scheme.is_bayesian() {
            for (tap, power) in taps.iter_mut().zip(&self.powers) {
                let gain = rho * power / (power + error);
                *tap *= gain;
                loading += power * (1.0 - rho * gain);
            }
        }
        Cost::new(&taps, loading, DELAY)
    }

    fn slice(&mut self, filtered: &[Sample], snr: f32) -> u64 {
        let (qam, blocks) = (self.experiment.qam(), self.symbols.blocks());
        let slicer = Slicer::new(qam, |_| self.experiment.scheme.folds);
        let confidence = slicer.confidence(Lanes::splat(snr));
        filtered.iter().enumerate().for_each(|(index, &value)| self.symbols.set(0, 0, index, value));
        self.llrs.resize(qam.bits() * blocks, Lanes::ZERO);
        vectorised!(for (block, &values) in self.symbols.all().iter().enumerate() {
            slicer.soft_bits(values, confidence, |bit, llr| self.llrs[bit * blocks + block] = llr);
        });
        self.payload.errors(0, &self.llrs, confidence.0[0])
    }
}

impl Trial for SingleCarrier<'_> {
    fn run(&mut self, sources: &mut Sources) -> crate::Result<Tally> {
        let (qam, folds, count) =
            (self.experiment.qam(), self.experiment.scheme.folds, self.experiment.symbols());
        let taps = self.draw_taps(&mut sources.channel);
        let noise_variance = taps.iter().map(Sample::norm_sqr).sum::<f32>() * self.unit_noise_variance;
        let source = &mut sources.knowledge;
        let at_receiver = self.cost(taps.clone(), 1.0, noise_variance, source);
        let (feedback, _) = if folds {
            let [low, high] = self.experiment.correlation_range();
            let rho = low + (high - low) * source.uniform().0[0];
            let fresh = (1.0 - rho * rho).max(0.0).sqrt();
            let earlier = taps.iter().zip(self.draw_taps(source)).map(|(tap, new)| tap * rho + new * fresh);
            self.cost(earlier.collect(), rho, noise_variance, source).feedback()
        } else {
            at_receiver.feedback()
        };

        self.symbols.reset(1, 1, count);
        self.payload.draw(&self.layout, &mut sources.data, &mut self.symbols);
        let mut sent: Vec<_> = (0..count).map(|index| self.symbols.get(0, 0, index)).collect();
        if folds {
            serial::precode(&feedback, qam, 0, &mut sent);
        }
        let mut received: Vec<_> = (0..count + DELAY).map(|n| serial::convolved(&taps, &sent, n)).collect();
        sources.noise.add_to(&mut received, noise_variance);

        // As in the paper, the bias of the MMSE filter stays in.
        let feedforward = at_receiver.feedforward(&feedback);
        let mut filtered: Vec<_> =
            (0..count).map(|n| serial::convolved(&feedforward, &received, n + DELAY)).collect();
        if !folds {
            serial::feed_back_decisions(&feedback, qam, &mut filtered, &mut Vec::with_capacity(count));
        }
        let filtered_noise = noise_variance * feedforward.iter().map(Sample::norm_sqr).sum::<f32>();
        let errors = self.slice(&filtered, filtered_noise.max(1e-12).recip());
        Ok(self.payload.tally(errors))
    }
}

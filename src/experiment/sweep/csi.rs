//! A draw of the channel, and what each end knows of it.
//!
//! Each end works from the conditional mean given its estimate: (14) and (15) of Fu's
//! correlated-downlink paper, which with no correlation and no error are the truth.

use super::{Experiment, Sources};
use crate::channel::{self, Multipath, Spectrum, correlation};
use crate::dsp::{Carriers, Gaussian, Grid, MAX_ANTENNAS, MAX_USERS};
use crate::precoding::Statistics;
use crate::simd::{CLanes, vectorised};
use nalgebra::{DMatrix, Matrix4};

/// Turns an estimate H + e into the mean of H.
struct Estimator {
    /// R_T, as this end knows it.
    correlation: DMatrix<f32>,
    /// R_T·(R_T + Ω·I)⁻¹.
    gain: DMatrix<f32>,
    /// The part of R_T that the mean accounts for.
    explained: DMatrix<f32>,
}

impl Estimator {
    fn new(correlation: DMatrix<f64>, error_variance: f32) -> Self {
        let mut eigen = correlation.clone().symmetric_eigen();
        let error = f64::from(error_variance);
        eigen.eigenvalues.apply(|value| {
            *value = if error > 0.0 { value.max(0.0) / (value.max(0.0) + error) } else { 1.0 }
        });
        let gain = eigen.recompose();
        Self { explained: (&gain * &correlation).cast(), gain: gain.cast(), correlation: correlation.cast() }
    }

    /// An entry of the covariance that is left, if the estimate has the correlation `j` with now.
    fn error(&self, j: f32, entry: (usize, usize)) -> f32 {
        self.correlation.get(entry).map_or(0.0, |total| total - j * j * self.explained[entry])
    }

    fn error_variance(&self, j: f32) -> f32 {
        (1.0 - j * j * self.explained.trace() / self.explained.nrows() as f32).max(0.0)
    }

    /// `j(row)` is that correlation for a receive antenna.
    fn apply(&self, estimate: &mut Grid, j: impl Fn(usize) -> f32) {
        let antennas = estimate.columns();
        vectorised!(for row in 0..estimate.rows() {
            for block in 0..estimate.blocks() {
                let mut mean = [CLanes::ZERO; MAX_ANTENNAS];
                for (column, mean) in mean.iter_mut().enumerate().take(antennas) {
                    for other in 0..antennas {
                        *mean += estimate[(row, other)][block] * self.gain[(other, column)];
                    }
                }
                let scale = estimate.occupied(block) * j(row);
                for (column, &mean) in mean.iter().enumerate().take(antennas) {
                    estimate[(row, column)][block] = mean * scale;
                }
            }
        });
    }
}

/// Channels are all users' receive antennas × transmit antennas.
pub(super) struct Channels<'a> {
    experiment: &'a Experiment,
    multipath: Multipath,
    /// What a transmitter that does not know the spatial correlation takes the paths for.
    uncorrelated: Option<Multipath>,
    spectrum: Spectrum,
    /// The variances of the error of an estimate, and of what the feedback channel adds.
    estimate_error: f32,
    feedback_error: f32,
    receiver: Estimator,
    transmitter: Estimator,
    taps: Grid,
    innovation: Grid,
    pub truth: Grid,
    pub at_receiver: Grid,
    pub at_transmitter: Grid,
    /// For each user, the variance of the truth about `at_transmitter`.
    pub error_variance: [f32; MAX_USERS],
    pub statistics: Statistics,
}

impl<'a> Channels<'a> {
    pub fn new(experiment: &'a Experiment, carriers: &Carriers, noise_variance: f32) -> Self {
        let Experiment { channel, sweep, antennas, .. } = experiment;
        let multipath = Multipath::new(channel, *antennas);
        let white = channel::Settings { profile: channel.profile, ..Default::default() };
        let estimate_error =
            sweep.csi_error.unwrap_or(0.0) as f32 + sweep.estimate_noise as f32 * noise_variance;
        let feedback_error = sweep.feedback_noise as f32 * noise_variance;
        let known_spacing = channel.tx_spacing.filter(|_| sweep.correlation_known);
        let transmitter =
            Estimator::new(correlation(antennas.tx, known_spacing), estimate_error + feedback_error);
        let correlation_known = Matrix4::from_fn(|i, j| transmitter.error(0.0, (i, j)));
        Self {
            experiment,
            uncorrelated: (!sweep.correlation_known).then(|| Multipath::new(&white, *antennas)),
            spectrum: Spectrum::new(carriers, multipath.count()),
            multipath,
            estimate_error,
            feedback_error,
            receiver: Estimator::new(correlation(antennas.tx, channel.tx_spacing), estimate_error),
            transmitter,
            taps: Grid::default(),
            innovation: Grid::default(),
            truth: Grid::default(),
            at_receiver: Grid::default(),
            at_transmitter: Grid::default(),
            error_variance: Default::default(),
            statistics: Statistics { correlation: correlation_known, ..Default::default() },
        }
    }

    /// The variance of the truth about `at_receiver`.
    pub fn receiver_error_variance(&self) -> f32 {
        if self.estimate_error > 0.0 { self.receiver.error_variance(1.0) } else { 0.0 }
    }

    pub fn draw(&mut self, sources: &mut Sources) {
        self.draw_truth(&mut sources.channel);
        let source = &mut sources.knowledge;
        let ([low, high], uniform) = (self.experiment.correlation_range(), source.uniform());
        let j: [f32; MAX_USERS] = std::array::from_fn(|user| low + (high - low) * uniform.0[user]);
        let j_of_row = |row: usize| j[row / self.experiment.antennas.rx];
        if low < 1.0 {
            self.uncorrelated.as_ref().unwrap_or(&self.multipath).draw(source, &mut self.taps);
            self.spectrum.response(&self.taps, &mut self.innovation);
            age(&mut self.at_transmitter, &self.innovation, j_of_row);
        }
        self.at_receiver.clone_from(&self.truth);
        if self.estimate_error > 0.0 {
            // With no delay, the report is the very estimate that the receiver uses.
            let is_shared = low == 1.0 && self.experiment.sweep.csi_error.is_none();
            let mut again = source.clone();
            source.add_to_lanes(self.at_receiver.all_mut(), self.estimate_error);
            let earlier = if is_shared { &mut again } else { &mut *source };
            earlier.add_to_lanes(self.at_transmitter.all_mut(), self.estimate_error);
            self.receiver.apply(&mut self.at_receiver, |_| 1.0);
        }
        if low < 1.0 || self.estimate_error + self.feedback_error > 0.0 {
            source.add_to_lanes(self.at_transmitter.all_mut(), self.feedback_error);
            self.transmitter.apply(&mut self.at_transmitter, j_of_row);
            self.error_variance = j.map(|j| self.transmitter.error_variance(j));
            self.statistics.error = j.map(|j| Matrix4::from_fn(|m, n| self.transmitter.error(j, (m, n))));
        }
    }

    /// Sets `truth`, and `at_transmitter` to what a perfect report of it would be.
    fn draw_truth(&mut self, source: &mut Gaussian) {
        if let Some(measured) = &self.experiment.measured {
            let responses = measured.responses();
            let pick = (f64::from(source.uniform().0[0]) * responses.len() as f64) as usize;
            self.truth.clone_from(&responses[pick]);
            return self.at_transmitter.clone_from(&self.truth);
        }
        let mut again = source.clone();
        self.multipath.draw(source, &mut self.taps);
        self.spectrum.response(&self.taps, &mut self.truth);
        match &self.uncorrelated {
            Some(uncorrelated) => {
                uncorrelated.draw(&mut again, &mut self.taps);
                self.spectrum.response(&self.taps, &mut self.at_transmitter);
            }
            None => self.at_transmitter.clone_from(&self.truth),
        }
    }
}

/// Makes `channel` an earlier one, whose correlation with it is `j(row)`.
fn age(channel: &mut Grid, innovation: &Grid, j: impl Fn(usize) -> f32) {
    vectorised!(for row in 0..channel.rows() {
        let (kept, fresh) = (j(row), (1.0 - j(row) * j(row)).max(0.0).sqrt());
        for column in 0..channel.columns() {
            for (entry, &new) in channel[(row, column)].iter_mut().zip(&innovation[(row, column)]) {
                *entry = *entry * kept + new * fresh;
            }
        }
    });
}

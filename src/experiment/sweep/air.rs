//! From the transmit antennas to each receiver's FFT: Y = S·H·X + W of Fu 2007 (5), and then Sᴴ.
//!
//! As in the papers, the prefix holds the whole channel, and each symbol starts at phase zero.

use super::Experiment;
use crate::Sample;
use crate::dsp::{Carriers, Gaussian, Grid, MAX_ANTENNAS, MAX_USERS, Ofdm, rotate};
use crate::simd::{CLanes, LANES, vectorised};
use arrayvec::ArrayVec;

/// The offset of each antenna pair, in spacings: for each receive antenna, by transmit antenna.
#[derive(Debug, Clone)]
pub(super) struct Offsets(pub ArrayVec<ArrayVec<f64, MAX_ANTENNAS>, { MAX_USERS * MAX_ANTENNAS }>);

impl Offsets {
    pub fn draw(experiment: &Experiment, source: &mut Gaussian) -> Self {
        let (antennas, sweep) = (experiment.antennas, &experiment.sweep);
        let row = |rx| match sweep.cfo_range {
            None => (0..antennas.tx).map(|tx| experiment.channel.cfo_between(antennas, rx, tx)).collect(),
            Some([low, high]) => {
                let uniform = source.uniform().0;
                let share = |tx| f64::from(uniform[if sweep.cfo_per_pair { tx } else { 0 }]);
                (0..antennas.tx).map(|tx| low + (high - low) * share(tx)).collect()
            }
        };
        Self((0..antennas.all_rx()).map(row).collect())
    }

    /// These offsets with an error of `variance` at each receive antenna.
    pub fn with_error(&self, variance: f64, source: &mut Gaussian) -> Self {
        let mut noisy = self.clone();
        for rows in noisy.0.chunks_mut(LANES).filter(|_| variance > 0.0) {
            for (row, error) in rows.iter_mut().zip(source.draw().re.0) {
                row.iter_mut().for_each(|cfo| *cfo += f64::from(error) * (2.0 * variance).sqrt());
            }
        }
        noisy
    }

    /// The mean offset at a receive antenna.
    pub fn mean(&self, rx: usize) -> f64 {
        let row = &self.0[rx];
        if self.is_common(rx) { row[0] } else { row.iter().sum::<f64>() / row.len() as f64 }
    }

    /// Whether a receive antenna has the same offset from every transmit antenna.
    pub fn is_common(&self, rx: usize) -> bool {
        self.0[rx].iter().all(|&cfo| cfo == self.0[rx][0])
    }
}

/// Transforms, and room for one antenna's symbols.
pub(super) struct Air {
    ofdm: Ofdm,
    fft_size: usize,
    carriers: Carriers,
    values: Vec<CLanes>,
    path: Vec<Sample>,
    samples: Vec<Sample>,
}

impl Air {
    pub fn new(carriers: Carriers, fft_size: usize) -> Self {
        let values = vec![CLanes::ZERO; carriers.len().div_ceil(LANES)];
        Self { ofdm: Ofdm::new(fft_size), fft_size, carriers, values, path: Vec::new(), samples: Vec::new() }
    }

    /// Makes the time samples that `sent` gives at the antenna `rx`.
    pub fn propagate(&mut self, sent: &Grid, channel: &Grid, offsets: &Offsets, rx: usize) {
        let together = if offsets.is_common(rx) { sent.rows() } else { 1 };
        self.samples.clear();
        self.samples.resize(sent.columns() * self.fft_size, Sample::ZERO);
        for first in (0..sent.rows()).step_by(together) {
            self.path.clear();
            self.path.resize(self.samples.len(), Sample::ZERO);
            vectorised!(for (slot, symbol) in self.path.chunks_exact_mut(self.fft_size).enumerate() {
                for (block, value) in self.values.iter_mut().enumerate() {
                    *value = CLanes::ZERO;
                    for tx in first..first + together {
                        *value += channel[(rx, tx)][block] * sent[(tx, slot)][block];
                    }
                    *value = *value * (self.fft_size as f32).recip();
                }
                self.carriers.scatter(&self.values, symbol);
            });
            self.ofdm.modulate(&mut self.path);
            shift(&mut self.path, self.fft_size, offsets.0[rx][first]);
            self.samples.iter_mut().zip(&self.path).for_each(|(sum, sample)| *sum += sample);
        }
    }

    /// Adds noise of this variance on each subcarrier.
    pub fn add_noise(&mut self, variance: f32, source: &mut Gaussian) {
        source.add_to(&mut self.samples, variance / self.fft_size as f32);
    }

    /// Takes `cfo` spacings off the samples, and puts their subcarriers in row `rx` of `received`.
    pub fn receive(&mut self, cfo: f64, rx: usize, received: &mut Grid) {
        shift(&mut self.samples, self.fft_size, -cfo);
        self.ofdm.demodulate(&mut self.samples);
        for (slot, symbol) in self.samples.chunks_exact(self.fft_size).enumerate() {
            self.carriers.gather(symbol, &mut received[(rx, slot)]);
        }
    }
}

fn shift(symbols: &mut [Sample], fft_size: usize, cfo: f64) {
    for symbol in symbols.chunks_exact_mut(fft_size).filter(|_| cfo != 0.0) {
        rotate(symbol, 0.0, cfo / fft_size as f64);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::precoding::Dense;

    #[test]
    fn the_rotations_are_the_dense_ici_matrix_and_its_adjoint() {
        let carriers = Carriers::new((0..64).collect(), 64);
        let (mut sent, mut channel, mut source) =
            (Grid::zeros(2, 3, 64), Grid::zeros(2, 2, 64), Gaussian::new(1, 0));
        source.add_to_lanes(sent.all_mut(), 1.0);
        source.add_to_lanes(channel.all_mut(), 1.0);
        let offsets =
            Offsets([[0.3, 0.3], [-0.45, 1.0]].map(|row| row.into_iter().collect()).into_iter().collect());
        let g = Dense::with_ici(&channel, &carriers, 64, |rx, tx| offsets.0[rx][tx]);
        let mut identity = Grid::zeros(2, 2, 64);
        (0..128).for_each(|i| identity.set(i % 2, i % 2, i / 2, Sample::ONE));
        for cfo in [0.0, 0.3, -0.17] {
            let (mut air, mut fast, mut dense) =
                (Air::new(carriers.clone(), 64), sent.clone(), Grid::default());
            for rx in 0..2 {
                air.propagate(&sent, &channel, &offsets, rx);
                air.receive(cfo, rx, &mut fast);
            }
            let s = Dense::with_ici(&identity, &carriers, 64, |_, _| cfo);
            s.adjoint().apply(&g.apply(&Dense::from_signal(&sent))).to_signal(64, &mut dense);
            let misses = fast.all().iter().zip(dense.all()).flat_map(|(&a, &b)| (a - b).norm_sqr().0);
            assert!(misses.fold(0.0, f32::max).sqrt() < 5e-5, "offset {cfo}");
        }
    }
}

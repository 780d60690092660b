//! From taps to frequency responses.

use crate::dsp::{Carriers, Grid, cis_turns};
use crate::simd::{CLanes, LANES, vectorised};

/// The Fourier transform from taps to a set of subcarriers.
#[derive(Debug, Clone)]
pub(crate) struct Spectrum {
    /// Row k is the response of a delay of k samples.
    delays: Grid,
}

impl Spectrum {
    pub fn new(carriers: &Carriers, taps: usize) -> Self {
        let mut delays = Grid::zeros(taps, 1, carriers.len());
        for delay in 0..taps {
            for carrier in 0..carriers.len() {
                let frequency = f64::from(carriers.frequencies()[carrier / LANES].0[carrier % LANES]);
                delays.set(delay, 0, carrier, cis_turns(-frequency * delay as f64));
            }
        }
        Self { delays }
    }

    /// Overwrites `response` with H[k] = Σ h(l)·exp(−j2πkl/N), reusing its memory.
    pub fn response(&self, taps: &Grid, response: &mut Grid) {
        transform(&self.delays, taps, response);
    }
}

/// A linear map along each entry of a grid: the sum of row k of `basis` times the entry's k-th value.
pub(super) fn transform(basis: &Grid, input: &Grid, output: &mut Grid) {
    output.reset(input.rows(), input.columns(), basis.carriers());
    vectorised!(for column in 0..input.columns() {
        for row in 0..input.rows() {
            let sums = &mut output[(row, column)];
            for k in 0..input.carriers() {
                let weight = CLanes::splat(input.get(row, column, k));
                for (sum, &vector) in sums.iter_mut().zip(&basis[(k, 0)]) {
                    *sum += vector * weight;
                }
            }
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Sample;
    use crate::channel::{Multipath, Settings};
    use crate::dsp::{Antennas, Gaussian, Ofdm};

    #[test]
    fn the_response_is_the_fft_of_the_taps() {
        let multipath = Multipath::new(&Settings::default(), Antennas { tx: 2, users: 1, rx: 3 });
        let (mut taps, mut response) = (Grid::default(), Grid::default());
        multipath.draw(&mut Gaussian::new(4, 0), &mut taps);
        let carriers = Carriers::new((-26..=26).collect(), 64);
        Spectrum::new(&carriers, multipath.count()).response(&taps, &mut response);
        let mut bins: Vec<_> = (0..multipath.count()).map(|delay| taps.get(2, 1, delay)).collect();
        bins.resize(64, Sample::ZERO);
        Ofdm::new(64).demodulate(&mut bins);
        for (carrier, &bin) in carriers.bins().iter().enumerate() {
            assert!((response.get(2, 1, carrier) - bins[usize::from(bin)]).norm() < 1e-5);
        }
        assert_eq!(response.get(2, 1, carriers.len()), Sample::ZERO);
    }
}

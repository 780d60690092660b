//! Channel estimates in the delay domain: few paths means few coefficients, and less noise.

use super::Carriers;
use crate::Sample;
use crate::simd::{CLanes, LANES, Lanes, vectorised};
use nalgebra::DVector;

/// Subcarriers transformed together. Wider bands are cut into pieces, which keeps the cost linear.
const PIECE: usize = 4 * LANES;
const PIECE_BLOCKS: usize = PIECE / LANES;

/// The coefficients of one piece of the band.
type Coefficients = [CLanes; PIECE_BLOCKS];

/// An orthonormal basis for frequency responses, ordered by the delay spread that it takes to
/// excite each vector. It does for a band with guards and holes what the IFFT does for a full one.
#[derive(Debug, Clone)]
pub(crate) struct DelayBasis {
    pieces: Vec<Piece>,
}

#[derive(Debug, Clone)]
struct Piece {
    /// Row m is basis vector m across the subcarriers.
    vectors: Vec<[Lanes; PIECE_BLOCKS]>,
    transposed: Vec<[Lanes; PIECE_BLOCKS]>,
}

impl DelayBasis {
    pub fn new(carriers: &Carriers) -> Self {
        Self { pieces: carriers.indices().chunks(PIECE).map(Piece::new).collect() }
    }

    pub fn pieces(&self) -> usize {
        self.pieces.len()
    }

    /// How many subcarriers, and so coefficients, a piece has.
    pub fn size(&self, piece: usize) -> usize {
        self.pieces[piece].vectors.len()
    }

    /// The coefficients of one piece of a whole-band response.
    #[inline(always)]
    pub fn analyse(&self, piece: usize, response: &[CLanes]) -> Coefficients {
        combine(&self.pieces[piece].transposed, &response[piece * PIECE_BLOCKS..])
    }

    /// Rebuilds one piece of a whole-band response from its first `rank` coefficients.
    #[inline(always)]
    pub fn synthesise(
        &self,
        piece: usize,
        coefficients: &Coefficients,
        rank: usize,
        response: &mut [CLanes],
    ) {
        let rebuilt = combine(&self.pieces[piece].vectors[..rank], coefficients);
        for (block, rebuilt) in response[piece * PIECE_BLOCKS..].iter_mut().zip(rebuilt) {
            *block = rebuilt;
        }
    }
}

impl Piece {
    /// The orthogonal polynomials of these subcarriers. A path at delay 0 is the first, and each
    /// sample of delay either side takes about π more of them across the whole FFT.
    fn new(indices: &[i32]) -> Self {
        let size = indices.len();
        let centre = f64::from(indices[0] + indices[size - 1]) / 2.0;
        let frequency = DVector::from_fn(size, |k, _| f64::from(indices[k]) - centre);
        let mut vectors = vec![DVector::from_element(size, 1.0).normalize()];
        while vectors.len() < size {
            let mut next = vectors[vectors.len() - 1].component_mul(&frequency);
            // Twice, because rounding undoes much of the first pass at high orders.
            for earlier in vectors.iter().chain(&vectors) {
                next -= earlier * earlier.dot(&next);
            }
            vectors.push(next.normalize());
        }
        let entry = |m: usize, k: usize| if m.max(k) < size { vectors[m][k] as f32 } else { 0.0 };
        let rows = |entry: &dyn Fn(usize, usize) -> f32| {
            let row = |i| std::array::from_fn(|block| Lanes::from_fn(|lane| entry(i, block * LANES + lane)));
            (0..size).map(row).collect()
        };
        Self { vectors: rows(&entry), transposed: rows(&|k, m| entry(m, k)) }
    }
}

/// The sum of `rows`, each weighted by the next lane of `weights`.
#[inline(always)]
fn combine(rows: &[[Lanes; PIECE_BLOCKS]], weights: &[CLanes]) -> Coefficients {
    let mut sum = [CLanes::ZERO; PIECE_BLOCKS];
    for (i, row) in rows.iter().enumerate() {
        let weight = CLanes::splat(weights[i / LANES].get(i % LANES));
        for (sum, &entry) in sum.iter_mut().zip(row) {
            *sum += weight * entry;
        }
    }
    sum
}

/// Takes noise out of a channel estimate, assuming nothing about the channel.
#[derive(Debug, Clone)]
pub(crate) struct Smoother {
    carriers: Carriers,
    basis: DelayBasis,
    fft_size: usize,
}

impl Smoother {
    pub fn new(carriers: Carriers, fft_size: usize) -> Self {
        Self { basis: DelayBasis::new(&carriers), carriers, fft_size }
    }

    pub fn carriers(&self) -> &Carriers {
        &self.carriers
    }

    pub fn basis(&self) -> &DelayBasis {
        &self.basis
    }

    /// The power-weighted mean delay of some responses, in samples.
    pub fn mean_delay<'a>(&self, responses: impl Iterator<Item = &'a [CLanes]>) -> f32 {
        let mut turn = Sample::ZERO;
        for response in responses {
            let at = |k: usize| response[k / LANES].get(k % LANES);
            for (k, pair) in self.carriers.indices().windows(2).enumerate() {
                if pair[1] - pair[0] == 1 {
                    turn += at(k) * at(k + 1).conj();
                }
            }
        }
        turn.arg() / std::f32::consts::TAU * self.fft_size as f32
    }

    /// Smooths an estimate whose error has `noise_variance` on each subcarrier, and returns the
    /// share of that noise which is left.
    ///
    /// Keeps as many coefficients as minimise Stein's unbiased estimate of the error. A response
    /// that is not smooth keeps them all, and so comes to no harm.
    pub fn smooth(&self, response: &mut [CLanes], noise_variance: f32) -> f32 {
        let delay = self.mean_delay(std::iter::once(&*response));
        let mut kept_axes = 0;
        vectorised!({
            self.carriers.turn(response, 0.0, delay);
            for piece in 0..self.basis.pieces() {
                let mut coefficients = self.basis.analyse(piece, response);
                let at = |coefficients: &Coefficients, m: usize| coefficients[m / LANES].get(m % LANES);
                let rank = best_rank(self.basis.size(piece), |m| {
                    at(&coefficients, m).norm_sqr() - 2.0 * noise_variance
                });
                // A precoded gain keeps one phase even where its size jumps. Then the part at right
                // angles to that phase is smooth, and needs far fewer coefficients.
                let phase = at(&coefficients, 0) / (at(&coefficients, 0).norm_sqr() + 1e-30).sqrt();
                let across =
                    best_rank(rank, |m| (at(&coefficients, m) * phase.conj()).im.powi(2) - noise_variance);
                let across = if 3 * across <= rank { across } else { rank };
                for m in across..rank {
                    let along = phase * (at(&coefficients, m) * phase.conj()).re;
                    coefficients[m / LANES].set(m % LANES, along);
                }
                self.basis.synthesise(piece, &coefficients, rank, response);
                kept_axes += rank + across;
            }
            self.carriers.turn(response, 0.0, -delay);
        });
        kept_axes as f32 / (2 * self.carriers.len()) as f32
    }
}

/// How many of `size` coefficients to keep, at least one, given what keeping each would gain.
#[inline(always)]
fn best_rank(size: usize, gain_of: impl Fn(usize) -> f32) -> usize {
    let (mut rank, mut gain, mut best_gain) = (1, 0.0, 0.0);
    for m in 1..size {
        gain += gain_of(m);
        if gain > best_gain {
            (rank, best_gain) = (m + 1, gain);
        }
    }
    rank
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{Grid, Numerology, cis_turns};
    use rand::SeedableRng;
    use rand_distr::{Distribution, Normal};

    /// The error after smoothing over the error before, for paths at the given delays.
    fn error_ratio(fft_size: usize, delays: &[f64]) -> f32 {
        let indices = Numerology { fft_size, ..Default::default() }.data_indices();
        let smoother = Smoother::new(Carriers::new(indices.clone(), fft_size), fft_size);
        let (mut rng, axis) =
            (rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1), Normal::new(0.0, 0.1).unwrap());
        let truth = |k: usize| -> Sample {
            delays
                .iter()
                .map(|delay| cis_turns(delay * (0.3 - f64::from(indices[k]) / fft_size as f64)))
                .sum()
        };
        let (mut estimate, mut error) = (Grid::zeros(1, 1, indices.len()), 0.0);
        for _ in 0..50 {
            for k in 0..indices.len() {
                estimate.set(0, 0, k, truth(k) + Sample::new(axis.sample(&mut rng), axis.sample(&mut rng)));
            }
            smoother.smooth(&mut estimate[(0, 0)], 0.02);
            error += (0..indices.len()).map(|k| (estimate.get(0, 0, k) - truth(k)).norm_sqr()).sum::<f32>();
        }
        error / (50.0 * 0.02 * indices.len() as f32)
    }

    #[test]
    fn short_channels_lose_most_noise_and_long_ones_come_to_no_harm() {
        assert!(error_ratio(64, &[4.3]) < 0.1);
        assert!(error_ratio(64, &[2.0, 3.0, 6.5]) < 0.3);
        assert!(error_ratio(512, &[2.0, 3.0, 26.5]) < 0.3);
        assert!(error_ratio(64, &[0.0, 13.0, 31.0, 50.0]) < 1.15);
    }
}

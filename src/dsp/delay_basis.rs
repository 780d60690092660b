//! Frequency responses in the delay domain, where few paths means few coefficients.

use super::Carriers;
use crate::simd::{CLanes, LANES, Lanes};
use nalgebra::DVector;

/// Subcarriers transformed together. Wider bands are cut into pieces, which keeps the cost linear.
const PIECE: usize = 4 * LANES;
const PIECE_BLOCKS: usize = PIECE / LANES;

/// The coefficients of one piece of the band.
pub(super) type Coefficients = [CLanes; PIECE_BLOCKS];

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
        let (size, vectors) = (indices.len(), orthonormal_polynomials(indices));
        let entry = |m: usize, k: usize| if m.max(k) < size { vectors[m][k] as f32 } else { 0.0 };
        let rows = |entry: &dyn Fn(usize, usize) -> f32| {
            let row = |i| std::array::from_fn(|block| Lanes::from_fn(|lane| entry(i, block * LANES + lane)));
            (0..size).map(row).collect()
        };
        Self { vectors: rows(&entry), transposed: rows(&|k, m| entry(m, k)) }
    }
}

/// The polynomials of each order that are orthonormal over these subcarriers.
pub(crate) fn orthonormal_polynomials(indices: &[i32]) -> Vec<DVector<f64>> {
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
    vectors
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

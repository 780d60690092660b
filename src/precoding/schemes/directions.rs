//! What the `mean-*` and `cov-*` schemes share: a block code goes through E = V·Λ·Vᴴ, which gives
//! each direction V its power Λ². Equations are those of Fu's correlated-downlink paper.

use super::beams::predict_code;
use crate::Sample;
use crate::dsp::{Lq, dot, energy_of};
use crate::precoding::block_code::MAX_CODE_LAYERS;
use crate::precoding::preface::quantised;
use crate::precoding::{BlockCode, Precoder, Problem};
use crate::simd::{CLanes, Fma, Lanes, vectorised};
use nalgebra::{Matrix4, Vector4};

/// A Hermitian matrix on each of a block of subcarriers.
type Square = [[CLanes; MAX_CODE_LAYERS]; MAX_CODE_LAYERS];

/// Raises a matrix to the power 1024, which parts eigenvalues that differ by 1 %.
const SQUARINGS: usize = 10;

/// Gives the top eigenvector of E[HᴴH] all the power that `floor` leaves, which solves (19).
pub(super) fn design_from_mean(problem: &Problem, precoder: &mut Precoder, floor: f32) {
    let size = precoder.layout.layers;
    let (weak, strong) = (floor.sqrt(), (size as f32 - (size - 1) as f32 * floor).sqrt());
    let mut lq = Lq::default();
    for block in 0..precoder.beams.blocks() {
        let mut steering = vectorised!(top_projector(expected_gram(problem, precoder, block), size));
        for (i, row) in steering.iter_mut().enumerate().take(size) {
            for entry in &mut row[..size] {
                *entry = *entry * (strong - weak);
            }
            row[i].re += Lanes::splat(weak);
        }
        steer(problem, precoder, block, &steering, &mut lq);
    }
    predict_code(problem, precoder);
}

/// E[HᴴH] = meanᴴ·mean + M_u·C for each subcarrier's user.
#[inline(always)]
fn expected_gram(problem: &Problem, precoder: &Precoder, block: usize) -> Square {
    let (layout, antennas) = (&precoder.layout, problem.rx_antennas);
    let mut gram = Square::default();
    for stream in &layout.streams {
        let lanes = layout.lanes_of(stream, block);
        for (i, row) in gram.iter_mut().enumerate().take(layout.layers) {
            for (j, entry) in row.iter_mut().enumerate().take(layout.layers) {
                // A white error would move no eigenvector.
                let error = problem.options.statistics.map_or(0.0, |known| known.error[stream.user][(i, j)]);
                let mut sum = CLanes::real(Lanes::splat(error * antennas as f32 + f32::from(i == j) * 1e-18));
                for rx in stream.user * antennas..(stream.user + 1) * antennas {
                    sum += problem.channel[(rx, i)][block].conj() * problem.channel[(rx, j)][block];
                }
                *entry += sum * lanes;
            }
        }
    }
    gram
}

/// v·vᴴ for the top eigenvector v, by repeated squaring, which needs no branch.
#[inline(always)]
fn top_projector(mut matrix: Square, size: usize) -> Square {
    for round in 0..=SQUARINGS {
        if round > 0 {
            let root = matrix;
            for i in 0..size {
                for j in 0..=i {
                    matrix[i][j] = dot(&root[i][..size], &root[j]);
                    matrix[j][i] = matrix[i][j].conj();
                }
            }
        }
        let scale = Lanes::ONE / (0..size).fold(Lanes::ZERO, |trace, i| trace + matrix[i][i].re);
        for row in &mut matrix[..size] {
            for entry in &mut row[..size] {
                *entry = *entry * scale;
            }
        }
    }
    matrix
}

/// Water-fills the eigenvectors of R_T, the same on every subcarrier.
pub(super) fn design_from_covariance(problem: &Problem, precoder: &mut Precoder, floor: f32) {
    let size = precoder.layout.layers;
    let mut covariance = match problem.options.statistics {
        Some(known) => known.correlation.map(Sample::from),
        None => covariance_across_band(problem, size),
    };
    // Keeps the padding apart from any true eigenvalue of zero.
    (size..MAX_CODE_LAYERS).for_each(|i| covariance[(i, i)] = Sample::from(-1.0));
    let mut steering = Matrix4::identity();
    if let Some(mut eigen) = covariance.try_symmetric_eigen(f32::EPSILON, 1000) {
        // Two codewords are at least two levels apart in one symbol, so the Chernoff bound on the
        // worst pairwise error is Π(1 + η·λᵢ·pᵢ)^−M_u.
        let repeats = precoder.layout.code.map_or(1.0, BlockCode::repeats);
        let eta =
            repeats / (problem.options.qam.level_energy() * size as f32 * problem.noise_variance.max(1e-12));
        let depths = eigen.eigenvalues.map(|value| (value > -0.5).then(|| (eta * value).max(1e-4).recip()));
        eigen.eigenvalues = water_fill(depths, floor).map(f32::sqrt);
        steering = eigen.recompose();
    }
    let steering = std::array::from_fn(|i| std::array::from_fn(|j| CLanes::splat(steering[(i, j)])));
    let mut lq = Lq::default();
    for block in 0..precoder.beams.blocks() {
        steer(problem, precoder, block, &steering, &mut lq);
    }
    predict_code(problem, precoder);
}

/// The mean of hᴴ·h over the served users' antennas and the whole band.
fn covariance_across_band(problem: &Problem, size: usize) -> Matrix4<Sample> {
    let (channel, antennas) = (problem.channel, problem.rx_antennas);
    let count = (problem.users.len() * antennas * channel.carriers()) as f32;
    Matrix4::from_fn(|i, j| {
        let rows = problem.users.iter().flat_map(|user| user * antennas..(user + 1) * antennas);
        let products =
            rows.filter(|_| i.max(j) < size).map(|rx| dot(&channel[(rx, j)], &channel[(rx, i)]).sum());
        products.sum::<Sample>() / count
    })
}

/// Powers max(level − depth, `floor`) with a mean of 1, for the directions that have a depth.
fn water_fill(depths: Vector4<Option<f32>>, floor: f32) -> Vector4<f32> {
    let count = depths.iter().flatten().count() as f32;
    let shallowest = depths.iter().flatten().copied().fold(f32::MAX, f32::min);
    let powers =
        |level: f32| depths.map(|depth| depth.map_or(0.0, |d| (level - (d - shallowest)).max(floor)));
    let (mut low, mut high) = (0.0, count);
    for _ in 0..24 {
        let level = (low + high) / 2.0;
        *(if powers(level).sum() > count { &mut high } else { &mut low }) = level;
    }
    powers(high)
}

/// Sends through E. Under THP, E = Q·Γ·B⁻¹ and the beams are E·B = Q·Γ, whose columns are
/// orthogonal. On the air B is rounded to what the frame can tell the user.
fn steer(problem: &Problem, precoder: &mut Precoder, block: usize, steering: &Square, lq: &mut Lq) {
    let size = precoder.layout.layers;
    let mut beams = *steering;
    if precoder.layout.scheme.folds {
        // Row m holds column `last − m`, so that Gram-Schmidt starts from the end of the loop.
        let last = size - 1;
        for (m, column) in lq.q.iter_mut().enumerate().take(size) {
            for (entry, row) in column.iter_mut().zip(&steering[..size]) {
                *entry = row[last - m];
            }
        }
        lq.factor(size, size, Lanes::ZERO, Fma::NEVER);
        for k in 1..size {
            for j in 0..k {
                let exact = lq.l_inverse[last - j][last - k] * lq.l[last - j][last - j].re;
                let entry = if problem.is_on_air { quantised(exact) } else { exact };
                precoder.feedback[(k, j)][block] = entry;
                for (beams, steering) in beams.iter_mut().zip(steering).take(size) {
                    beams[j] += steering[k] * entry;
                }
            }
        }
    }
    let energy = beams[..size].iter().fold(Lanes::splat(1e-20), |sum, row| sum + energy_of(&row[..size]));
    let scale = (precoder.beams.occupied(block) * size as f32 / energy).sqrt();
    for (antenna, row) in beams.iter().enumerate().take(size) {
        for (layer, &weight) in row.iter().enumerate().take(size) {
            precoder.beams[(antenna, layer)][block] = weight * scale;
        }
    }
}

//! The LQ factorisation of sixteen subcarriers' matrices at once.
//!
//! Every precoder and equaliser here comes from it. Gram-Schmidt on the rows never forms A·Aᴴ,
//! so single precision is enough.

use crate::simd::{CLanes, Fma, Lanes};

const MAX_ROWS: usize = super::MAX_LAYERS;
const MAX_COLUMNS: usize = super::MAX_ANTENNAS;

/// A = L·Q, where L is lower triangular with a real diagonal and L·Lᴴ = A·Aᴴ + λ·I.
///
/// With λ = 0 the rows of Q are orthonormal. A singular A gives a tiny diagonal, never NaN.
#[derive(Debug, Clone, Default)]
pub(crate) struct Lq {
    rows: usize,
    pub l: [[CLanes; MAX_ROWS]; MAX_ROWS],
    pub l_inverse: [[CLanes; MAX_ROWS]; MAX_ROWS],
    pub q: [[CLanes; MAX_COLUMNS]; MAX_ROWS],
}

impl Lq {
    /// Factors the matrix that the caller has put in `q`, with `loading` as λ.
    #[inline(always)]
    pub fn factor(&mut self, rows: usize, columns: usize, loading: Lanes, fma: Fma) {
        self.rows = rows;
        let mut energy = Lanes::ZERO;
        for row in &self.q[..rows] {
            energy += energy_of(&row[..columns]);
        }
        let loading = loading + energy * 1e-12 + 1e-24;
        // Orthonormalises the rows of [A, √λ·I]. The right part turns into √λ·L⁻¹.
        for k in 0..rows {
            let (done, [q, ..]) = self.q.split_at_mut(k) else { return };
            let (inverses, [inverse, ..]) = self.l_inverse.split_at_mut(k) else { return };
            *inverse = [CLanes::ZERO; MAX_ROWS];
            inverse[k] = CLanes::real(Lanes::ONE);
            for j in 0..k {
                let share = fma.add_scaled(
                    fused_dot(&q[..columns], &done[j], fma),
                    fused_dot(&inverse[..=j], &inverses[j], fma),
                    loading,
                );
                subtract(&mut q[..columns], &done[j], share, fma);
                subtract(&mut inverse[..=j], &inverses[j], share, fma);
                self.l[k][j] = share;
            }
            let pivot = (energy_of(&q[..columns]) + energy_of(&inverse[..=k]) * loading).sqrt();
            let scale = Lanes::ONE / pivot;
            for entry in q[..columns].iter_mut().chain(&mut inverse[..=k]) {
                *entry = *entry * scale;
            }
            self.l[k][k] = CLanes::real(pivot);
        }
    }

    /// Entry (k, k) of (A·Aᴴ + λ·I)⁻¹: how much nulling the other rows raises the noise on row k.
    #[inline(always)]
    pub fn inverse_diagonal(&self, k: usize) -> Lanes {
        let mut sum = Lanes::ZERO;
        for row in &self.l_inverse[k..self.rows] {
            sum += row[k].norm_sqr();
        }
        sum
    }

    /// An entry of (A·Aᴴ + λ·I)⁻¹·A = L⁻ᴴ·Q.
    #[inline(always)]
    pub fn solved(&self, row: usize, column: usize) -> CLanes {
        let mut sum = CLanes::ZERO;
        for j in row..self.rows {
            sum += self.l_inverse[j][row].conj() * self.q[j][column];
        }
        sum
    }
}

/// a·bᴴ.
#[inline(always)]
pub(crate) fn dot(a: &[CLanes], b: &[CLanes]) -> CLanes {
    fused_dot(a, b, Fma::NEVER)
}

#[inline(always)]
fn fused_dot(a: &[CLanes], b: &[CLanes], fma: Fma) -> CLanes {
    let mut sum = CLanes::ZERO;
    for (&a, b) in a.iter().zip(b) {
        sum = fma.add_product(sum, a, b.conj());
    }
    sum
}

/// a·aᴴ.
#[inline(always)]
pub(crate) fn energy_of(a: &[CLanes]) -> Lanes {
    let mut sum = Lanes::ZERO;
    for a in a {
        sum += a.norm_sqr();
    }
    sum
}

#[inline(always)]
fn subtract(a: &mut [CLanes], b: &[CLanes], share: CLanes, fma: Fma) {
    for (a, &b) in a.iter_mut().zip(b) {
        *a = fma.add_product(*a, b, CLanes { re: -share.re, im: -share.im });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Sample;
    use nalgebra::DMatrix;

    fn factored(a: &DMatrix<Sample>, loading: f32) -> Lq {
        let mut lq = Lq::default();
        for (i, j) in (0..a.nrows()).flat_map(|i| (0..a.ncols()).map(move |j| (i, j))) {
            lq.q[i][j] = CLanes::splat(a[(i, j)]);
        }
        lq.factor(a.nrows(), a.ncols(), Lanes::splat(loading), Fma::NEVER);
        lq
    }

    #[test]
    fn factors_and_solutions_match_nalgebra() {
        let a =
            DMatrix::from_fn(4, 7, |i, j| Sample::cis((i * i * 7 + j * j * (i + 3)) as f32) * (1 + j) as f32);
        for loading in [0.0, 9.0] {
            let gram = &a * a.adjoint() + DMatrix::identity(4, 4) * Sample::from(loading);
            let (lq, inverse) = (factored(&a, loading), gram.clone().try_inverse().unwrap());
            assert!(
                (DMatrix::from_fn(4, 4, |i, j| lq.l[i][j].get(3)) - gram.cholesky().unwrap().l()).norm()
                    < 1e-4
            );
            assert!((DMatrix::from_fn(4, 7, |i, j| lq.solved(i, j).get(3)) - &inverse * &a).norm() < 1e-5);
            assert!((0..4).all(|k| (lq.inverse_diagonal(k).0[3] - inverse[(k, k)].re).abs() < 1e-6));
        }
    }

    #[test]
    fn singular_matrices_give_finite_factors() {
        for value in [0.0, 1.0, 1e6] {
            let lq = factored(&DMatrix::from_element(4, 4, value.into()), 0.0);
            assert!(
                (0..4).all(|k| lq.inverse_diagonal(k).0[0].is_finite() && lq.solved(k, 0).get(0).is_finite())
            );
        }
    }
}

//! A small complex matrix on the stack, for designing one subcarrier's filters.
//!
//! nalgebra's run-time-sized matrices allocate, which costs more than the maths at this size.

use std::ops::{Index, IndexMut, Mul};

/// Designs run in double precision, because a Gram matrix squares the condition number.
pub(crate) type Complex = num_complex::Complex64;

/// Room for 4 users by 8 antennas.
const CAPACITY: usize = 32;

/// A matrix of at most 32 entries.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Matrix {
    rows: usize,
    columns: usize,
    data: [Complex; CAPACITY],
}

impl Matrix {
    #[inline]
    pub fn zeros(rows: usize, columns: usize) -> Self {
        assert!(rows * columns <= CAPACITY, "a {rows}x{columns} matrix does not fit");
        Self { rows, columns, data: [Complex::ZERO; CAPACITY] }
    }

    #[inline]
    pub fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> Complex) -> Self {
        let mut matrix = Self::zeros(rows, columns);
        for row in 0..rows {
            for column in 0..columns {
                matrix[(row, column)] = entry(row, column);
            }
        }
        matrix
    }

    pub fn identity(size: usize) -> Self {
        Self::from_fn(size, size, |row, column| f64::from(row == column).into())
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    /// Aᴴ.
    pub fn adjoint(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |row, column| self[(column, row)].conj())
    }

    /// The given rows, in that order.
    pub fn select_rows(&self, rows: &[usize]) -> Self {
        Self::from_fn(rows.len(), self.columns, |row, column| self[(rows[row], column)])
    }

    /// The squared Frobenius norm.
    pub fn energy(&self) -> f64 {
        self.data[..self.rows * self.columns].iter().map(Complex::norm_sqr).sum()
    }

    pub fn column_energy(&self, column: usize) -> f64 {
        (0..self.rows).map(|row| self[(row, column)].norm_sqr()).sum()
    }

    /// The lower triangular L with L·Lᴴ = A·Aᴴ + `loading`·I, and a real, positive diagonal.
    ///
    /// With no loading, this is the L of A = L·Q. A singular A gives a tiny diagonal, never NaN.
    pub fn gram_cholesky(&self, loading: f64) -> Self {
        let floor = 1e-14 * self.energy() + 1e-60;
        let mut l = Self::zeros(self.rows, self.rows);
        for j in 0..self.rows {
            let mut inverse_pivot = 0.0;
            for i in j..self.rows {
                let rest = dot(self.row(i), self.row(j)) - dot(&l.row(i)[..j], &l.row(j)[..j]);
                l[(i, j)] = if i == j {
                    let pivot = (rest.re + loading).max(floor).sqrt();
                    inverse_pivot = pivot.recip();
                    pivot.into()
                } else {
                    rest * inverse_pivot
                };
            }
        }
        l
    }

    /// L⁻¹·B, where `self` is a lower triangular L with a real diagonal.
    pub fn solve_lower(&self, mut b: Self) -> Self {
        for i in 0..self.rows {
            let inverse_pivot = self[(i, i)].re.recip();
            for column in 0..b.columns {
                let known: Complex = (0..i).map(|j| self[(i, j)] * b[(j, column)]).sum();
                b[(i, column)] = (b[(i, column)] - known) * inverse_pivot;
            }
        }
        b
    }

    /// (A·Aᴴ + `loading`·I)⁻¹.
    pub fn gram_inverse(&self, loading: f64) -> Self {
        let root = self.gram_cholesky(loading).solve_lower(Self::identity(self.rows));
        Self::from_fn(self.rows, self.rows, |i, j| {
            (i.max(j)..self.rows).map(|k| root[(k, i)].conj() * root[(k, j)]).sum()
        })
    }

    #[inline]
    fn row(&self, row: usize) -> &[Complex] {
        &self.data[row * self.columns..][..self.columns]
    }
}

/// a·bᴴ.
#[inline]
fn dot(a: &[Complex], b: &[Complex]) -> Complex {
    a.iter().zip(b).map(|(a, b)| a * b.conj()).sum()
}

impl Mul for &Matrix {
    type Output = Matrix;
    fn mul(self, other: Self) -> Matrix {
        debug_assert_eq!(self.columns, other.rows);
        Matrix::from_fn(self.rows, other.columns, |row, column| {
            self.row(row).iter().enumerate().map(|(k, a)| a * other[(k, column)]).sum()
        })
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = Complex;
    #[inline]
    fn index(&self, (row, column): (usize, usize)) -> &Complex {
        debug_assert!(row < self.rows && column < self.columns);
        // The remainder changes nothing, but spares every access its bounds check.
        &self.data[(row * self.columns + column) % CAPACITY]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    #[inline]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut Complex {
        debug_assert!(row < self.rows && column < self.columns);
        &mut self.data[(row * self.columns + column) % CAPACITY]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::DMatrix;

    fn dense(matrix: &Matrix) -> DMatrix<Complex> {
        DMatrix::from_fn(matrix.rows, matrix.columns, |row, column| matrix[(row, column)])
    }

    #[test]
    fn factors_and_inverses_match_nalgebra() {
        let a =
            Matrix::from_fn(4, 7, |i, j| Complex::cis((i * i * 7 + j * j * (i + 3)) as f64) * (1 + j) as f64);
        let gram = dense(&a) * dense(&a).adjoint() + DMatrix::identity(4, 4) * Complex::from(0.3);
        assert!((dense(&a.gram_cholesky(0.3)) - gram.clone().cholesky().unwrap().l()).norm() < 1e-10);
        assert!((dense(&a.gram_inverse(0.3)) - gram.try_inverse().unwrap()).norm() < 1e-10);
        assert!((dense(&(&a * &a.adjoint())) - dense(&a) * dense(&a).adjoint()).norm() < 1e-10);
    }

    #[test]
    fn singular_matrices_give_finite_inverses() {
        for value in [0.0, 1.0] {
            assert!(Matrix::from_fn(4, 4, |_, _| value.into()).gram_inverse(0.0).energy().is_finite());
        }
    }
}

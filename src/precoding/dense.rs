//! Matrices over all antennas and subcarriers at once, for what the ICI does not let us split.
//!
//! A row or column is numbered antenna × subcarriers + subcarrier. These reach 256 × 512 in the
//! papers, where rows of SIMD lanes are many times faster than nalgebra's complex routines.

use crate::Sample;
use crate::dsp::{Carriers, Grid, cis_turns, dot, energy_of};
use crate::simd::{CLanes, LANES, vectorised};
use std::f64::consts::PI;

/// S[m] of Fu 2007 (4): how much of a subcarrier lands `m` below it, at an offset of `cfo` spacings.
pub(crate) fn ici_coefficient(m: i32, cfo: f64, fft_size: usize) -> Sample {
    let (x, size) = (cfo + f64::from(m), fft_size as f64);
    let below = size * (PI * x / size).sin();
    if below.abs() < 1e-9 {
        return Sample::ONE;
    }
    cis_turns(0.5 * (1.0 - 1.0 / size) * x) * ((PI * x).sin() / below) as f32
}

/// A complex matrix whose rows are padded with zeros to whole blocks.
#[derive(Debug, Clone)]
pub(crate) struct Dense {
    rows: usize,
    columns: usize,
    data: Vec<CLanes>,
}

impl Dense {
    pub fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> Sample) -> Self {
        let mut matrix = Self::zeros(rows, columns);
        for row in 0..rows {
            let blocks = matrix.row_mut(row);
            (0..columns).for_each(|column| blocks[column / LANES].set(column % LANES, entry(row, column)));
        }
        matrix
    }

    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, columns, data: vec![CLanes::ZERO; rows * columns.div_ceil(LANES)] }
    }

    /// G = S·H of Fu 2007 (5) and (7), where `cfo(rx, tx)` is the offset of an antenna pair.
    pub fn with_ici(
        channel: &Grid,
        carriers: &Carriers,
        fft_size: usize,
        cfo: impl Fn(usize, usize) -> f64,
    ) -> Self {
        let (count, bins) = (carriers.len(), carriers.bins());
        let mut matrix = Self::zeros(channel.rows() * count, channel.columns() * count);
        for rx in 0..channel.rows() {
            for tx in 0..channel.columns() {
                let ici: Vec<_> =
                    (0..fft_size as i32).map(|m| ici_coefficient(m, cfo(rx, tx), fft_size)).collect();
                for n in 0..count {
                    let path = channel.get(rx, tx, n);
                    for (k, &bin) in bins.iter().enumerate() {
                        let m = usize::from(bins[n].wrapping_sub(bin)) & (fft_size - 1);
                        matrix.set(rx * count + k, tx * count + n, ici[m] * path);
                    }
                }
            }
        }
        matrix
    }

    /// A row for each slot of a signal (antennas × time).
    pub fn from_signal(signal: &Grid) -> Self {
        let count = signal.carriers();
        Self::from_fn(signal.columns(), signal.rows() * count, |slot, i| {
            signal.get(i / count, slot, i % count)
        })
    }

    /// The way back from [`Dense::from_signal`].
    pub fn to_signal(&self, carriers: usize, signal: &mut Grid) {
        signal.reset(self.columns / carriers, self.rows, carriers);
        for slot in 0..self.rows {
            (0..self.columns).for_each(|i| signal.set(i / carriers, slot, i % carriers, self.get(slot, i)));
        }
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[CLanes] {
        let blocks = self.columns.div_ceil(LANES);
        &self.data[row * blocks..][..blocks]
    }

    #[inline(always)]
    fn row_mut(&mut self, row: usize) -> &mut [CLanes] {
        let blocks = self.columns.div_ceil(LANES);
        &mut self.data[row * blocks..][..blocks]
    }

    #[inline(always)]
    pub fn get(&self, row: usize, column: usize) -> Sample {
        self.row(row)[column / LANES].get(column % LANES)
    }

    #[inline(always)]
    pub fn set(&mut self, row: usize, column: usize, value: Sample) {
        self.row_mut(row)[column / LANES].set(column % LANES, value);
    }

    pub fn adjoint(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |row, column| self.get(column, row).conj())
    }

    /// The first `columns` columns.
    pub fn left(&self, columns: usize) -> Self {
        Self::from_fn(self.rows, columns, |row, column| self.get(row, column))
    }

    /// [A, √λ·I], whose Gram matrix is A·Aᴴ + λ·I.
    pub fn loaded(&self, loading: f32) -> Self {
        Self::from_fn(self.rows, self.columns + self.rows, |row, column| {
            match column.checked_sub(self.columns) {
                None => self.get(row, column),
                Some(index) => (f32::from(index == row) * loading.sqrt()).into(),
            }
        })
    }

    /// Multiplies this matrix into each row of `vectors`.
    pub fn apply(&self, vectors: &Self) -> Self {
        let mut products = Self::zeros(vectors.rows, self.rows);
        vectorised!(for row in 0..self.rows {
            for index in 0..vectors.rows {
                products.set(index, row, product(self.row(row), vectors.row(index)));
            }
        });
        products
    }

    /// A = L·Q by modified Gram-Schmidt. A singular A gives a tiny diagonal, never NaN.
    pub fn lq(mut self) -> (Self, Self) {
        let (mut l, blocks) = (Self::zeros(self.rows, self.rows), self.columns.div_ceil(LANES));
        vectorised!({
            let floor = energy_of(&self.data).sum() / self.rows as f32 * 1e-12 + 1e-24;
            for k in 0..self.rows {
                let (done, rest) = self.data.split_at_mut(k * blocks);
                let row = &mut rest[..blocks];
                for (j, earlier) in done.chunks_exact(blocks).enumerate() {
                    let share = dot(row, earlier).sum();
                    subtract(row, earlier, share);
                    l.set(k, j, share);
                }
                let pivot = (energy_of(row).sum() + floor).sqrt();
                row.iter_mut().for_each(|block| *block = *block * pivot.recip());
                l.set(k, k, pivot.into());
            }
        });
        (l, self)
    }

    /// (A·Aᴴ)⁻¹·A = L⁻ᴴ·Q, the adjoint of the pseudo-inverse.
    pub fn solved(self) -> Self {
        let (l, mut q) = self.lq();
        let blocks = q.columns.div_ceil(LANES);
        vectorised!(for k in (0..q.rows).rev() {
            let (row, later) = q.data[k * blocks..].split_at_mut(blocks);
            for (j, later) in (k + 1..).zip(later.chunks_exact(blocks)) {
                subtract(row, later, l.get(j, k).conj());
            }
            row.iter_mut().for_each(|block| *block = *block * l.get(k, k).re.recip());
        });
        q
    }
}

/// Σ aᵢ·bᵢ.
#[inline(always)]
pub(super) fn product(a: &[CLanes], b: &[CLanes]) -> Sample {
    let mut sum = CLanes::ZERO;
    for (&a, &b) in a.iter().zip(b) {
        sum += a * b;
    }
    sum.sum()
}

#[inline(always)]
fn subtract(a: &mut [CLanes], b: &[CLanes], share: Sample) {
    for (a, &b) in a.iter_mut().zip(b) {
        *a -= b * share;
    }
}

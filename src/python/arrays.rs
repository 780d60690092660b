//! NumPy's arrays to and from the library's matrices and samples.

use crate::Sample;
use crate::dsp::Grid;
use crate::precoding::custom::{Matrix, Weights};
use num_complex::Complex64;
use numpy::ndarray::{Array2, Array3};
use numpy::{IntoPyArray, PyArray2, PyArray3, PyReadonlyArray2, PyReadonlyArray3};
use pyo3::prelude::*;

/// A matrix for each subcarrier.
pub(super) type Stack<'py> = Bound<'py, PyArray3<Complex64>>;
/// W, B and the order, each with the subcarriers on its first axis.
pub(super) type Design<'py> =
    (PyReadonlyArray3<'py, Complex64>, Option<PyReadonlyArray3<'py, Complex64>>, Option<Vec<Vec<usize>>>);

pub(super) fn stack<'py>(py: Python<'py>, matrices: &[Matrix]) -> Stack<'py> {
    let (rows, columns) = matrices.first().map_or((0, 0), Matrix::shape);
    Array3::from_shape_fn((matrices.len(), rows, columns), |(k, row, column)| matrices[k][(row, column)])
        .into_pyarray(py)
}

pub(super) fn unstack(array: &PyReadonlyArray3<Complex64>) -> Vec<Matrix> {
    let array = array.as_array();
    let (count, rows, columns) = array.dim();
    (0..count).map(|k| Matrix::from_fn(rows, columns, |row, column| array[(k, row, column)])).collect()
}

/// The same in the library's lanes.
pub(super) fn grid(array: &PyReadonlyArray3<Complex64>) -> Grid {
    let array = array.as_array();
    let (carriers, rows, columns) = array.dim();
    let mut grid = Grid::zeros(rows, columns, carriers);
    for ((carrier, row, column), entry) in array.indexed_iter() {
        grid.set(row, column, carrier, Sample::new(entry.re as f32, entry.im as f32));
    }
    grid
}

/// The Python half has checked that all three are for the same subcarriers.
pub(super) fn weights((w, b, order): Design) -> Vec<Weights> {
    let (mut b, mut order) = (b.iter().flat_map(unstack), order.into_iter().flatten());
    unstack(&w).into_iter().map(|w| Weights { w, b: b.next(), order: order.next() }).collect()
}

/// A copy, since Python may change the array while the GIL is released.
pub(super) fn channels(samples: &PyReadonlyArray2<Sample>) -> Vec<Vec<Sample>> {
    samples.as_array().rows().into_iter().map(|row| row.to_vec()).collect()
}

pub(super) fn samples<'py>(py: Python<'py>, channels: &[Vec<Sample>]) -> Bound<'py, PyArray2<Sample>> {
    Array2::from_shape_fn((channels.len(), channels[0].len()), |(channel, time)| channels[channel][time])
        .into_pyarray(py)
}

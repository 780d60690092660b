//! The receiver for a different offset on each antenna pair (Fu 2007 III-B-5).
//!
//! No rotation then removes the ICI. What each antenna sent is restored by MMSE on the whole of G,
//! and the error that remains on each subcarrier is whitened. The result is an ordinary channel
//! with white noise, so every detector works on it.

use super::Dense;
use crate::dsp::{Grid, narrow, widen};
use nalgebra::DMatrix;

/// Replaces `received` by what an `equivalent` channel with no ICI and the same noise would give.
/// `loading` is the noise variance over the energy that each antenna sends.
pub(crate) fn restore(channel: &Dense, loading: f32, received: &mut Grid, equivalent: &mut Grid) {
    let (carriers, loading) = (received.carriers(), loading.max(1e-9));
    let antennas = channel.columns() / carriers;
    // [(GᴴG + λ)⁻¹·Gᴴ, √λ·(GᴴG + λ)⁻¹]: the filter, and beside it the covariance of its error.
    let solved = channel.adjoint().loaded(loading).solved();
    let restored = solved.left(channel.rows()).apply(&Dense::from_signal(received));
    let root = f64::from(loading).sqrt();
    equivalent.reset(antennas, antennas, carriers);
    received.reset(antennas, restored.rows(), carriers);
    for k in 0..carriers {
        let error = DMatrix::from_fn(antennas, antennas, |i, j| {
            widen(solved.get(i * carriers + k, channel.rows() + j * carriers + k)) * root
        });
        let Some(eigen) = error.try_symmetric_eigen(1e-12, 1000) else { continue };
        // Along an eigenvector with error e, the signal is scaled by 1 − e and the rest has the
        // variance e·(1 − e).
        for (row, (&error, vector)) in
            eigen.eigenvalues.iter().zip(eigen.eigenvectors.column_iter()).enumerate()
        {
            let error = error.clamp(1e-12, 1.0 - 1e-6);
            let whitening = root / (error * (1.0 - error)).sqrt();
            let weight = |tx: usize| narrow(vector[tx].conj() * whitening);
            (0..antennas).for_each(|tx| equivalent.set(row, tx, k, weight(tx) * (1.0 - error) as f32));
            for slot in 0..restored.rows() {
                let terms = (0..antennas).map(|tx| weight(tx) * restored.get(slot, tx * carriers + k));
                received.set(row, slot, k, terms.sum());
            }
        }
    }
}

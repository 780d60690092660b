//! Precoders of your own, on plain matrices.
//!
//! Implement [`Precoder`] and [`register`] it. Its name then works wherever a scheme's does: in a
//! [flowgraph](crate::flowgraph::Flowgraph), in `compare.schemes`, and after `--scheme`.
//!
//! ```
//! use thp_sdr::flowgraph::Flowgraph;
//! use thp_sdr::precoding::custom::{Csi, Precoder, Weights, register};
//!
//! #[derive(Clone)]
//! struct MatchedFilter;
//!
//! impl Precoder for MatchedFilter {
//!     fn design(&mut self, csi: &Csi) -> thp_sdr::Result<Vec<Weights>> {
//!         Ok(csi.h.iter().map(|h| Weights::linear(h.adjoint())).collect())
//!     }
//! }
//!
//! register("matched-filter", MatchedFilter)?;
//! let flowgraph = Flowgraph::parse("link = { scheme = 'matched-filter', tx_antennas = 4, users = 1 }")?;
//! assert!(flowgraph.experiments()?[0].measure(10.0)?.ber < 0.005);
//! # Ok::<(), thp_sdr::Error>(())
//! ```

mod check;
mod load;
mod registry;

pub(crate) use check::check_weights;
pub use nalgebra;
pub use registry::register;
pub(crate) use registry::{Prototype, registered};

use super::Problem;
use crate::{Error, Result};
use num_complex::Complex64;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// A complex matrix in double precision.
pub type Matrix = nalgebra::DMatrix<Complex64>;

/// A rule for choosing W and B. The link sends x = W·v, where B·v = a + d: a are the symbols, and d
/// is what the modulo adds. Each user divides by its own gain, and takes the modulo if there is one.
///
/// A link keeps one clone for as long as it runs, so it may hold state from frame to frame. Under
/// rate control it is called for up to five sets of users in a frame. A sweep's draws are
/// independent, and each gets a fresh clone.
pub trait Precoder: Send {
    /// The weights of each subcarrier of `csi`. An error ends the run.
    fn design(&mut self, csi: &Csi) -> Result<Vec<Weights>>;
}

/// The channel as the transmitter knows it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Csi {
    /// H on each subcarrier: a row for each layer to be sent, and a column per transmit antenna.
    /// A layer is aimed at one receive antenna of one user.
    pub h: Vec<Matrix>,
    /// At each receive antenna, for a total transmit power of 1.
    pub noise_variance: f64,
    /// For each row, the variance of an entry of the true channel about that of `h`.
    pub error_variance: Vec<f64>,
    /// The user that each row belongs to.
    pub users: Vec<usize>,
}

/// The precoder of one subcarrier.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Weights {
    /// W: transmit antennas × layers. The link sets the power by one scale for the whole band.
    pub w: Matrix,
    /// B: layers × layers, lower triangular with ones on its diagonal. `None` if linear.
    pub b: Option<Matrix>,
    /// The row of H that is precoded first, second and so on, if not in their natural order.
    /// W and B are then those for H with its rows in this order.
    pub order: Option<Vec<usize>>,
}

impl Weights {
    /// Beams alone, with no feedback loop and no modulo.
    pub fn linear(w: Matrix) -> Self {
        Self { w, b: None, order: None }
    }

    /// Beams and a feedback matrix.
    pub fn with_feedback(w: Matrix, b: Matrix) -> Self {
        Self { w, b: Some(b), order: None }
    }

    /// Sets [`Self::order`].
    pub fn in_order(self, order: Vec<usize>) -> Self {
        Self { order: Some(order), ..self }
    }

    fn row_at(&self, position: usize) -> usize {
        self.order.as_ref().map_or(position, |order| order[position])
    }
}

impl Csi {
    pub(crate) fn of(problem: &Problem) -> Self {
        let (layers, carriers) = (problem.layers_per_user, problem.carriers.len());
        let users: Vec<_> =
            problem.users.iter().flat_map(|&user| std::iter::repeat_n(user, layers)).collect();
        let on_carrier = |carrier| {
            Matrix::from_fn(users.len(), problem.tx_antennas(), |row, tx| {
                let entry = problem.channel.get(users[row] * problem.rx_antennas + row % layers, tx, carrier);
                Complex64::new(entry.re.into(), entry.im.into())
            })
        };
        let mut h: Vec<_> = (0..carriers).map(on_carrier).collect();
        // Reports are in units of the noise. A sweep's entries have unit power, so give these the same.
        let power = h.iter().map(|h| h.norm_squared() / h.len() as f64).sum::<f64>() / carriers as f64;
        let unit = if problem.is_on_air && power.is_normal() { power } else { 1.0 };
        h.iter_mut().for_each(|h| h.unscale_mut(unit.sqrt()));
        Self {
            h,
            noise_variance: f64::from(problem.noise_variance) / unit,
            error_variance: users
                .iter()
                .map(|&user| f64::from(problem.error_variance[user]) / unit)
                .collect(),
            users,
        }
    }
}

/// Calls a user's precoder, and refuses what cannot be sent.
pub(crate) fn design(name: &str, precoder: &mut dyn Precoder, csi: &Csi) -> Result<Vec<Weights>> {
    let failed = |cause: &dyn std::fmt::Display| Error::Failed(format!("precoder {name}: {cause}"));
    let weights = catch_unwind(AssertUnwindSafe(|| precoder.design(csi)))
        .map_err(|_| failed(&"it panicked"))?
        .map_err(|cause| failed(&cause))?;
    let (layers, antennas) = csi.h[0].shape();
    check_weights(&weights, csi.h.len(), antennas, layers).map_err(|cause| failed(&cause))?;
    Ok(weights)
}

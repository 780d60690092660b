//! Python's precoders for the link, and the built-in ones for Python.

use super::arrays::{Stack, grid, stack, weights};
use crate::dsp::{Antennas, Carriers, Grid, MAX_USERS};
use crate::error::{require, require_within};
use crate::phy::matrices;
use crate::precoding::custom::{self, Csi, Weights};
use crate::precoding::{Design, Options, Precoder, Problem, Scheme};
use crate::{Error, Result};
use num_complex::Complex64;
use numpy::PyReadonlyArray3;
use pyo3::prelude::*;
use std::sync::Arc;

#[derive(Clone)]
struct Function(Arc<Py<PyAny>>);

impl custom::Precoder for Function {
    fn design(&mut self, csi: &Csi) -> Result<Vec<Weights>> {
        let call = |py: Python| -> PyResult<_> {
            let arguments = (stack(py, &csi.h), csi.noise_variance, &csi.error_variance, &csi.users);
            Ok(weights(self.0.bind(py).call1(arguments)?.extract()?))
        };
        let outcome = Python::try_attach(|py| call(py).map_err(|cause| cause.to_string()));
        outcome.unwrap_or_else(|| Err("Python has ended".into())).map_err(Error::Failed)
    }
}

#[pyfunction]
pub(super) fn register(name: &str, function: Py<PyAny>) -> Result<()> {
    custom::register(name, Function(Arc::new(function)))
}

/// W, B and the order of a built-in multiuser scheme. `words` are its flags.
#[pyfunction]
pub(super) fn design<'py>(
    py: Python<'py>,
    words: Vec<String>,
    h: PyReadonlyArray3<Complex64>,
    noise_variance: f32,
    error_variance: f32,
) -> Result<(Stack<'py>, Option<Stack<'py>>, Vec<Vec<usize>>)> {
    require_within("the number of subcarriers", h.as_array().dim().0, 1..=1 << 16)?;
    require!(h.as_array().iter().all(|entry| entry.is_finite()), "h holds a NaN or an infinity");
    let h = grid(&h);
    let precoder = py.detach(|| built_in(&words, &h, noise_variance, error_variance))?;
    let layers = precoder.layout.layers;
    let mut b = matrices(&precoder.feedback, 1.0);
    b.iter_mut().for_each(|b| b.fill_diagonal(Complex64::ONE));
    let order_on = |carrier| (0..layers).map(|position| precoder.order.layer_at(position, carrier)).collect();
    Ok((
        stack(py, &matrices(&precoder.beams, 1.0)),
        precoder.layout.scheme.folds.then(|| stack(py, &b)),
        (0..h.carriers()).map(order_on).collect(),
    ))
}

fn built_in(words: &[String], h: &Grid, noise_variance: f32, error_variance: f32) -> Result<Precoder> {
    let link = crate::cli::hosted::plan(words)?.link;
    let scheme = Scheme::named(&link.scheme)?;
    require!(
        scheme.aims_at_each_user() && matches!(scheme.design, Design::Layered(_)),
        "scheme {} is no function of H alone with a layer for each user; use mu-thp, mu-zf or mu-rzf",
        scheme.name
    );
    require_within("noise_variance", noise_variance, 0.0..=1e12)?;
    require_within("error_variance", error_variance, 0.0..=1e12)?;
    let (users, tx, carriers) = (h.rows(), h.columns(), h.carriers());
    scheme.check(&Antennas { tx, rx: 1, users })?;

    let mut precoder = Precoder::default();
    let problem = Problem {
        channel: h,
        carriers: &Carriers::new((0..carriers as i32).collect(), carriers.next_power_of_two()),
        rx_antennas: 1,
        noise_variance,
        error_variance: [error_variance; MAX_USERS],
        users: &(0..users).collect::<Vec<_>>(),
        layers_per_user: 1,
        ordering: link.ordering.unwrap_or(crate::precoding::Ordering::Natural),
        criterion: link.criterion.unwrap_or(crate::precoding::Criterion::Zf),
        is_on_air: false,
        options: Options::default(),
    };
    precoder.design(scheme, &problem);
    Ok(precoder)
}

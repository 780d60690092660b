//! The native half of the Python module. `python/thp_sdr` gives it its public face.

mod arrays;
mod channel;
mod command;
mod modem;
mod precoder;

use crate::Error;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match error {
            Error::Invalid(cause) => PyValueError::new_err(cause),
            Error::Failed(cause) => PyRuntimeError::new_err(cause),
        }
    }
}

/// Runs the `thp-sdr` command, and returns its exit status.
#[pyfunction]
fn main(py: Python, words: Vec<std::ffi::OsString>) -> u8 {
    py.detach(|| crate::cli::exit_status(words))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("HAS_RADIOS", cfg!(feature = "soapy"))?;
    module.add_class::<command::Command>()?;
    module.add_class::<channel::Channel>()?;
    module.add_class::<modem::Transmitter>()?;
    module.add_class::<modem::Receiver>()?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_function(wrap_pyfunction!(channel::align, module)?)?;
    module.add_function(wrap_pyfunction!(command::take_log, module)?)?;
    module.add_function(wrap_pyfunction!(precoder::register, module)?)?;
    module.add_function(wrap_pyfunction!(precoder::design, module)?)
}

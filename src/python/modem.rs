//! The transmitter and the receiver on arrays.

use super::arrays::{self, Design, Stack, stack};
use crate::cli::hosted::plan;
use crate::dsp::{MAX_USERS, Numerology, Qam};
use crate::error::require_within;
use crate::fec::{Code, CodeRate};
use crate::offline::FrameRow;
use crate::phy::{self, Frame};
use crate::{Error, Result, Sample};
use numpy::{PyArray2, PyReadonlyArray2};
use pyo3::prelude::*;
use std::sync::{Mutex, PoisonError};

/// The samples, each user's packet, and the symbols.
type Burst<'py> = (Bound<'py, PyArray2<Sample>>, Vec<Vec<u8>>, Stack<'py>);
/// The frame's line of JSON, its packets, its channel estimate, and its symbols after and before the modulo.
type Received<'py> = (String, Vec<Vec<u8>>, Stack<'py>, Stack<'py>, Stack<'py>);

#[pyclass(frozen)]
pub(super) struct Transmitter {
    antennas: usize,
    rate: (Qam, CodeRate),
    inner: Mutex<phy::Transmitter>,
}

#[pymethods]
impl Transmitter {
    #[new]
    fn new(words: Vec<String>) -> Result<Self> {
        let plan = plan(&words)?;
        let rate = plan.link.fixed_rate().filter(|_| plan.link.fec() == Code::Conv).ok_or_else(|| {
            Error::Invalid(
                "outside the closed loop there is only the convolutional code, at a fixed rate".into(),
            )
        })?;
        let antennas = plan.link.antennas().tx;
        Ok(Self {
            antennas,
            rate,
            inner: phy::Transmitter::new(&plan.ofdm, antennas, plan.link.level_dbfs)?.into(),
        })
    }

    fn send<'py>(
        &self,
        py: Python<'py>,
        packets: Vec<Vec<u8>>,
        design: Option<Design>,
    ) -> Result<Burst<'py>> {
        let (weights, mut samples) = (design.map(arrays::weights), vec![Vec::new(); self.antennas]);
        let packets: Vec<_> = packets.iter().map(Vec::as_slice).collect();
        let sent = py.detach(|| {
            let mut inner = self.inner.lock().unwrap_or_else(PoisonError::into_inner);
            inner.send(&packets, self.rate, weights.as_deref(), &mut samples)
        })?;
        Ok((arrays::samples(py, &samples), sent.packets, stack(py, &sent.symbols)))
    }
}

#[pyclass(frozen)]
pub(super) struct Receiver {
    numerology: Numerology,
    inner: Mutex<phy::Receiver>,
}

#[pymethods]
impl Receiver {
    #[new]
    fn new(words: Vec<String>, antennas: usize, user: Option<usize>) -> Result<Self> {
        let plan = plan(&words)?;
        let mut inner = phy::Receiver::new(&plan.ofdm, antennas)?;
        if let Some(user) = user {
            require_within("user", user, 0..=MAX_USERS - 1)?;
            inner.listen_as(user);
        }
        inner.set_cfo_correction(plan.link.cfo_correction);
        inner.keep_symbols(true);
        Ok(Self { numerology: plan.ofdm, inner: inner.into() })
    }

    /// With no samples, the stream has ended.
    fn push<'py>(
        &self,
        py: Python<'py>,
        samples: Option<PyReadonlyArray2<Sample>>,
    ) -> Result<Vec<Received<'py>>> {
        let (samples, mut frames) = (samples.as_ref().map(arrays::channels), Vec::new());
        py.detach(|| {
            let mut inner = self.inner.lock().unwrap_or_else(PoisonError::into_inner);
            let (keep, time) = (|frame: &Frame| frames.push(frame.clone()), inner.time());
            match &samples {
                Some(samples) => inner.push(&samples.iter().map(Vec::as_slice).collect::<Vec<_>>(), keep)?,
                None => inner.finish(time, keep),
            }
            Ok::<_, Error>(())
        })?;
        let describe = |frame: &Frame| {
            let row = FrameRow::new(frame, frame.start_sample().max(0) as u64, &self.numerology);
            (
                serde_json::json!(row).to_string(),
                frame.packets().map(Vec::from).collect(),
                stack(py, &frame.channel_estimate()),
                stack(py, &frame.symbols()),
                stack(py, &frame.unfolded_symbols()),
            )
        };
        Ok(frames.iter().map(describe).collect())
    }
}

//! The simulated channel on arrays.

use super::arrays::{self, Stack, stack};
use crate::capture::load_measured;
use crate::channel::{Setup, Stream};
use crate::dsp::{Antennas, Carriers, from_db};
use crate::error::require;
use crate::phy::matrices;
use crate::pipeline::Plan;
use crate::{Result, Sample};
use num_complex::Complex64;
use numpy::{PyArray2, PyReadonlyArray2, PyReadonlyArray3, PyUntypedArrayMethods};
use pyo3::prelude::*;
use std::sync::{Mutex, PoisonError};

#[pyclass(frozen)]
pub(super) struct Channel {
    antennas: Antennas,
    carriers: Carriers,
    /// The silence after a burst, in which its echoes end.
    tail_samples: usize,
    #[pyo3(get)]
    noise_variance: f64,
    /// One for each user.
    streams: Mutex<Vec<Stream>>,
}

#[pymethods]
impl Channel {
    #[new]
    fn new(words: Vec<String>) -> Result<Self> {
        let Plan { link, ofdm, channel, run, .. } = crate::cli::hosted::plan(&words)?;
        let antennas = link.antennas();
        antennas.check()?;
        ofdm.check()?;
        channel.check(&ofdm, antennas)?;
        let measured = load_measured(&channel)?;
        measured.as_ref().map_or(Ok(()), |measured| measured.check(&ofdm, antennas))?;
        let setup = Setup {
            settings: &channel,
            measured: measured.as_ref(),
            numerology: &ofdm,
            antennas,
            tx_power: from_db(link.level_dbfs) * antennas.tx as f64,
            seed: run.seed,
        };
        Ok(Self {
            antennas,
            carriers: ofdm.data_carriers(),
            tail_samples: 4 * ofdm.fft_size,
            noise_variance: from_db(-channel.snr_db),
            streams: Mutex::new((0..antennas.users).map(|user| Stream::new(setup, user)).collect()),
        })
    }

    /// The true H of each user, now.
    fn responses<'py>(&self, py: Python<'py>) -> Vec<Stack<'py>> {
        let responses: Vec<_> = py.detach(|| {
            let mut streams = self.streams.lock().unwrap_or_else(PoisonError::into_inner);
            streams.iter_mut().map(|stream| matrices(&stream.response(&self.carriers), 1.0)).collect()
        });
        responses.iter().map(|response| stack(py, response)).collect()
    }

    fn apply<'py>(
        &self,
        py: Python<'py>,
        sent: PyReadonlyArray2<Sample>,
    ) -> Result<Bound<'py, PyArray2<Sample>>> {
        let (sent, tx) = (arrays::channels(&sent), self.antennas.tx);
        require!(
            sent.len() == tx,
            "the samples are for {} transmit antennas, but there are {tx}",
            sent.len()
        );
        Ok(arrays::samples(py, &py.detach(|| self.pass(&sent))))
    }
}

impl Channel {
    fn pass(&self, sent: &[Vec<Sample>]) -> Vec<Vec<Sample>> {
        let mut streams = self.streams.lock().unwrap_or_else(PoisonError::into_inner);
        let start = streams.iter().map(|stream| stream.wanted().start).fold(0, i64::max);
        let end = start + (sent[0].len() + self.tail_samples) as i64;
        let mut received = vec![Vec::new(); self.antennas.all_rx()];
        while streams.iter().any(|stream| stream.wanted().start < end) {
            for (stream, received) in streams.iter_mut().zip(received.chunks_mut(self.antennas.rx)) {
                let times = stream.wanted();
                for (room, sent) in stream.input().zip(sent) {
                    let at = |time: i64| usize::try_from(time - start).ok().and_then(|index| sent.get(index));
                    for (sample, time) in room.iter_mut().zip(times.clone()) {
                        *sample = at(time).copied().unwrap_or_default();
                    }
                }
                stream.run();
                received
                    .iter_mut()
                    .zip(stream.output())
                    .for_each(|(all, block)| all.extend_from_slice(block));
            }
        }
        received
    }
}

/// An estimate without what its receiver could not know. `words` give the numerology.
#[pyfunction]
pub(super) fn align<'py>(
    py: Python<'py>,
    words: Vec<String>,
    estimate: PyReadonlyArray3<Complex64>,
    truth: PyReadonlyArray3<Complex64>,
) -> Result<Stack<'py>> {
    let ofdm = crate::cli::hosted::plan(&words)?.ofdm;
    ofdm.check()?;
    let (ours, theirs, carriers) = (estimate.shape(), truth.shape(), ofdm.data_count());
    require!(
        ours == theirs && ours[0] == carriers,
        "the shapes are {ours:?} and {theirs:?}, but both must be [{carriers}, rx, tx]"
    );
    let mut aligned = arrays::grid(&estimate);
    crate::channel::align(&mut aligned, &arrays::grid(&truth), &ofdm.data_frequencies());
    Ok(stack(py, &matrices(&aligned, 1.0)))
}

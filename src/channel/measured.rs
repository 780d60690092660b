//! A channel that someone measured, in place of fading.

use crate::Result;
use crate::dsp::{Antennas, Grid, Numerology};
use crate::error::{require, require_within};

/// Channel estimates at even intervals, scaled to a mean power gain of 1 per antenna pair.
#[derive(Debug, Clone)]
pub(crate) struct Measured {
    responses: Vec<Grid>,
    pub(super) interval_s: f64,
    /// Of the estimates as they came, which tells one file from another of the same name.
    pub crc32: u32,
}

impl Measured {
    /// Each response is all users' receive antennas × transmit antennas, on the data subcarriers.
    pub fn new(mut responses: Vec<Grid>, interval_s: f64) -> Result<Self> {
        require!(!responses.is_empty(), "channel.measured holds no estimates");
        require_within("channel.measured_interval_s", interval_s, 1e-7..=1e6)?;
        let size = shape(&responses[0]);
        require!(
            responses.iter().all(|response| shape(response) == size),
            "the estimates of channel.measured differ in size"
        );
        let power = responses.iter().map(Grid::mean_power).sum::<f64>() / responses.len() as f64;
        require!(
            power.is_normal(),
            "channel.measured has mean power {power}, but it must be finite and above 0"
        );
        let mut hash = crc32fast::Hasher::new();
        for (response, (rx, tx)) in
            responses.iter().flat_map(|grid| grid.entries().map(move |entry| (grid, entry)))
        {
            for value in (0..response.carriers()).map(|k| response.get(rx, tx, k)) {
                hash.update([value.re, value.im].map(f32::to_le_bytes).as_flattened());
            }
        }
        for block in responses.iter_mut().flat_map(Grid::all_mut) {
            *block = *block * power.sqrt().recip() as f32;
        }
        Ok(Self { responses, interval_s, crc32: hash.finalize() })
    }

    /// The estimates, in order of time.
    pub fn responses(&self) -> &[Grid] {
        &self.responses
    }

    /// Refuses estimates that were made with other antennas or subcarriers.
    pub fn check(&self, numerology: &Numerology, antennas: Antennas) -> Result<()> {
        let size @ (rows, columns, carriers) = shape(&self.responses[0]);
        let wanted @ (rx, tx, data) = (antennas.all_rx(), antennas.tx, numerology.data_count());
        require!(
            size == wanted,
            "channel.measured has {columns} transmit antennas, {rows} receive antennas and {carriers} data \
             subcarriers, but the link has {tx}, {rx} and {data}"
        );
        Ok(())
    }
}

fn shape(grid: &Grid) -> (usize, usize, usize) {
    (grid.rows(), grid.columns(), grid.carriers())
}

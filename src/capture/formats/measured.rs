//! Exported channel estimates, read back as a channel.

use crate::capture::NpyArray;
use crate::channel::{Measured, Settings};
use crate::dsp::Grid;
use crate::{Error, Result, Sample};
use std::path::Path;

/// A grid takes far more memory than a few values do, so their number has a limit of its own.
const MAX_ESTIMATES: usize = 1 << 18;
const MIN_CARRIERS: usize = 24;

/// Reads the file that `channel.measured` names, if it names one.
pub(crate) fn load_measured(settings: &Settings) -> Result<Option<Measured>> {
    let Some(path) = &settings.measured else { return Ok(None) };
    to_measured(NpyArray::read(path)?, path, settings.measured_interval_s).map(Some)
}

/// `path` names the array in errors.
pub(crate) fn to_measured(
    NpyArray { shape, values }: NpyArray,
    path: &Path,
    interval_s: f64,
) -> Result<Measured> {
    let (rx, tx, carriers) = match shape[..] {
        [_, rx, tx, carriers] | [rx, tx, carriers] if rx > 0 && tx > 0 && carriers >= MIN_CARRIERS => {
            (rx, tx, carriers)
        }
        _ => {
            let wanted = "frames × receive antennas × transmit antennas × data subcarriers";
            return Err(Error::bad_file(path, format_args!("the shape is {shape:?}, but must be {wanted}")));
        }
    };
    let estimates = values.chunks_exact(rx * tx * carriers);
    if estimates.len() > MAX_ESTIMATES {
        return Err(Error::bad_file(path, format_args!("more than the limit of {MAX_ESTIMATES} estimates")));
    }
    let to_grid = |estimate: &[Sample]| {
        let mut grid = Grid::zeros(rx, tx, carriers);
        for (pair, response) in estimate.chunks(carriers).enumerate() {
            (0..carriers).for_each(|k| grid.set(pair / tx, pair % tx, k, response[k]));
        }
        grid
    };
    Measured::new(estimates.map(to_grid).collect(), interval_s)
}

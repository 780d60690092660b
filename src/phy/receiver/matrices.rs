//! A frame's channel estimate and symbols as plain matrices, one for each data subcarrier.

use super::{Frame, Receiver};
use crate::dsp::Grid;
use crate::precoding::custom::Matrix;
use num_complex::Complex64;

pub(crate) fn matrices(grid: &Grid, scale: f32) -> Vec<Matrix> {
    let on_carrier = |carrier| {
        Matrix::from_fn(grid.rows(), grid.columns(), |row, column| {
            let entry = grid.get(row, column, carrier) * scale;
            Complex64::new(entry.re.into(), entry.im.into())
        })
    };
    (0..grid.carriers()).map(on_carrier).collect()
}

impl Receiver {
    /// Has the next frames come with their [symbols](Frame::symbols), which takes a little longer.
    pub fn keep_symbols(&mut self, is_on: bool) {
        self.set_inspecting(is_on);
    }
}

impl Frame {
    /// The estimate of H, receive antennas × transmit antennas, scaled so that the noise has a
    /// variance of 1 for a total transmit power of 1. Its phase and delay are this frame's own.
    pub fn channel_estimate(&self) -> Vec<Matrix> {
        let noise_variance = self.noise_variance.iter().sum::<f32>() / self.noise_variance.len() as f32;
        matrices(&self.channel, noise_variance.max(f32::MIN_POSITIVE).sqrt().recip())
    }

    /// The equalised symbols after the modulo, layers × time. Empty unless the receiver
    /// [keeps them](Receiver::keep_symbols) and the frame had data for it.
    pub fn symbols(&self) -> Vec<Matrix> {
        matrices(&self.inspection.folded, 1.0)
    }

    /// The same before the modulo.
    pub fn unfolded_symbols(&self) -> Vec<Matrix> {
        matrices(&self.inspection.equalised, 1.0)
    }
}

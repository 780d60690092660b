//! The true channel of a stream, for whoever judges a receiver. No receiver sees it.

use super::Stream;
use crate::Sample;
use crate::dsp::{Carriers, Grid, cis_turns};

impl Stream {
    /// H_rt(k) = exp(jφ_rt) · Σ_l h_rt(l)·exp(−j2π·k·l/N) at the start of the next block, where φ
    /// is the phase that the carrier offset has reached. It leaves out the delay and the front ends.
    pub fn response(&mut self, carriers: &Carriers) -> Grid {
        let (doppler, transmitters) = (self.doppler(), self.delay_lines.len());
        let line = self.fading.advance(0, doppler);
        let mut response = Grid::zeros(self.output.len(), transmitters, carriers.len());
        for (rx, tx) in response.entries() {
            let phase_turns = self.carrier_turns[rx * transmitters + tx];
            for (carrier, &index) in carriers.indices().iter().enumerate() {
                let path = |delay: usize| {
                    let gain =
                        line.start.get(rx, tx, delay) + line.slope.get(rx, tx, delay) * line.elapsed as f32;
                    gain * cis_turns(phase_turns - f64::from(index) * delay as f64 / self.fft_size)
                };
                response.set(rx, tx, carrier, (0..line.start.carriers()).map(path).sum::<Sample>());
            }
        }
        response
    }
}

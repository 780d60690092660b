//! The LDPC decoder on a fixed load, since on a link its work depends on the noise.

use crate::Sample;
use crate::dsp::Gaussian;
use crate::fec::ldpc::{Code, Decoder, UNITS_PER_NAT};
use std::hint::black_box;
use std::time::Instant;

/// The longest block, at rate 3/4.
pub(crate) const LDPC_CODED_BITS: usize = Code::MAX_MESSAGE_BITS * 4 / 3;
const ITERATIONS: usize = 10;
const BLOCKS: usize = 201;

/// Decodes the all-zero codeword as QPSK, in just so much noise that the decoder neither finishes nor
/// gives up. Each call returns the number of its iterations.
pub(crate) fn ldpc_work() -> impl FnMut() -> usize {
    let (code, mut decoder) = (Code::new(Code::MAX_MESSAGE_BITS, LDPC_CODED_BITS), Decoder::default());
    let (snr, mut llrs) = (2.3, vec![Sample::ZERO; LDPC_CODED_BITS / 2]);
    Gaussian::new(1, 0).add_to(&mut llrs, 8.0 * snr);
    let quantise = |noise: &f32| (UNITS_PER_NAT * (noise - 2.0 * snr)).round() as i8;
    let mut buffer: Vec<i8> = bytemuck::cast_slice(&llrs).iter().map(quantise).collect();
    buffer.resize(code.buffer_bits(), 0);
    move || {
        decoder.decode(code, &buffer, ITERATIONS, black_box(&mut [0; Code::MAX_MESSAGE_BITS / 8])).iterations
    }
}

/// Million coded bits per second of one core at ten full iterations, in the median block.
pub(crate) fn ldpc_mbps() -> f64 {
    let mut work = ldpc_work();
    let mut rates = [0.0; BLOCKS].map(|_| {
        let started = Instant::now();
        (LDPC_CODED_BITS * work() / ITERATIONS) as f64 / started.elapsed().as_secs_f64() / 1e6
    });
    *rates.select_nth_unstable_by(BLOCKS / 2, f64::total_cmp).1
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_load_takes_every_iteration() {
        assert_eq!(super::ldpc_work()(), super::ITERATIONS);
    }
}

//! Subcarriers to samples: the pilots, the inverse FFT and the cyclic prefix.

use crate::Sample;
use crate::dsp::{BATCH_BINS, Grid, Ofdm};
use crate::fec::pseudo_random_sign;
use crate::phy::Format;
use crate::simd::{LANES, Lanes, keep_loop_as_written, vectorised};
use bytemuck::{cast_slice, cast_slice_mut};

#[derive(Clone)]
pub(super) struct Modulator {
    format: Format,
    antennas: usize,
    ofdm: Ofdm,
    /// Each pilot's place among one symbol's bins of all antennas, and its value.
    pilots: Vec<(usize, Sample)>,
    /// For each symbol of a batch, each antenna's. The unused bins stay zero.
    /// Both are samples, held as vectors for their alignment.
    bins: Vec<Lanes>,
    body: Vec<Lanes>,
}

impl Modulator {
    /// `pilots` has a row for each antenna.
    pub fn new(format: &Format, pilots: &Grid) -> Self {
        let (size, antennas) = (format.fft_size(), pilots.rows());
        let of_antenna = |antenna: usize| {
            let bins = format.pilots.bins().iter().enumerate();
            bins.map(move |(k, &bin)| (antenna * size + usize::from(bin), pilots.get(antenna, 0, k)))
        };
        Self {
            format: format.clone(),
            antennas,
            ofdm: Ofdm::new(size),
            pilots: (0..antennas).flat_map(of_antenna).collect(),
            bins: vec![Lanes::ZERO; 2 * BATCH_BINS.next_multiple_of(antennas * size) / LANES],
            body: vec![Lanes::ZERO; 2 * size / LANES],
        }
    }

    /// Appends `sent` (antennas × time) times `gain` to `out`, within full scale, and leaves `sent`
    /// scrambled. It starts `first_symbol` symbols after the long training.
    pub fn run(&mut self, sent: &mut Grid, gain: f32, first_symbol: usize, out: &mut [Vec<Sample>]) {
        let (size, prefix) = (self.format.fft_size(), self.format.numerology.prefix());
        let (width, column_blocks) = (self.antennas * size, self.antennas * sent.blocks());
        let bins: &mut [Sample] = cast_slice_mut(&mut self.bins);
        let batch = bins.len() / width;
        for (index, values) in sent.all_mut().chunks_mut(batch * column_blocks).enumerate() {
            let symbols = values.len() / column_blocks;
            let bins = &mut bins[..symbols * width];
            self.format.data.scatter_all(values, gain, bins);
            for (symbol, bins) in (first_symbol + index * batch..).zip(bins.chunks_exact_mut(width)) {
                let sign = pseudo_random_sign(symbol);
                self.pilots.iter().for_each(|&(bin, value)| bins[bin] = value * sign);
            }
            // A symbol at a time, so that each is on its way to memory while the next is transformed.
            for (bins, antenna) in bins.chunks_exact(size).zip((0..self.antennas).cycle()) {
                self.ofdm.modulate_into(bins, cast_slice_mut(&mut self.body));
                vectorised!(for axes in &mut self.body {
                    keep_loop_as_written();
                    *axes = axes.clamp(1.0);
                });
                let body: &[Sample] = cast_slice(&self.body);
                out[antenna].extend_from_slice(&body[size - prefix..]);
                out[antenna].extend_from_slice(body);
            }
        }
    }
}

//! Subcarriers to samples: the pilots, the inverse FFT and the cyclic prefix.

use crate::Sample;
use crate::dsp::{BATCH_BINS, Grid, Ofdm};
use crate::fec::pseudo_random_sign;
use crate::phy::Format;
use crate::simd::{Lanes, keep_loop_as_written, vectorised};
use bytemuck::{cast_slice, cast_slice_mut};

#[derive(Clone)]
pub(super) struct Modulator {
    format: Format,
    antennas: usize,
    ofdm: Ofdm,
    /// Each pilot's place among one symbol's bins of all antennas, and its value.
    pilots: Vec<(usize, Sample)>,
    /// For each symbol of a batch, each antenna's. The unused bins stay zero.
    bins: Vec<Sample>,
    samples: Vec<Sample>,
}

impl Modulator {
    /// `pilots` has a row for each antenna.
    pub fn new(format: &Format, pilots: &Grid) -> Self {
        let (size, antennas) = (format.fft_size(), pilots.rows());
        let of_antenna = |antenna: usize| {
            let bins = format.pilots.bins().iter().enumerate();
            bins.map(move |(k, &bin)| (antenna * size + usize::from(bin), pilots.get(antenna, 0, k)))
        };
        let zeros = vec![Sample::ZERO; BATCH_BINS.next_multiple_of(antennas * size)];
        Self {
            format: format.clone(),
            antennas,
            ofdm: Ofdm::new(size),
            pilots: (0..antennas).flat_map(of_antenna).collect(),
            bins: zeros.clone(),
            samples: zeros,
        }
    }

    /// Appends `sent` (antennas × time) times `gain` to `out`, within full scale, and leaves `sent`
    /// scrambled. It starts `first_symbol` symbols after the long training.
    pub fn run(&mut self, sent: &mut Grid, gain: f32, first_symbol: usize, out: &mut [Vec<Sample>]) {
        let (size, prefix) = (self.format.fft_size(), self.format.numerology.prefix());
        let (width, column_blocks) = (self.antennas * size, self.antennas * sent.blocks());
        let batch = self.bins.len() / width;
        for (index, values) in sent.all_mut().chunks_mut(batch * column_blocks).enumerate() {
            let symbols = values.len() / column_blocks;
            let (bins, samples) = (&mut self.bins[..symbols * width], &mut self.samples[..symbols * width]);
            self.format.data.scatter_all(values, gain, bins);
            for (symbol, bins) in (first_symbol + index * batch..).zip(bins.chunks_exact_mut(width)) {
                let sign = pseudo_random_sign(symbol);
                self.pilots.iter().for_each(|&(bin, value)| bins[bin] = value * sign);
            }
            self.ofdm.modulate_into(bins, samples);
            vectorised!(for (antenna, out) in out.iter_mut().enumerate() {
                let start = out.len();
                out.resize(start + symbols * (prefix + size), Sample::ZERO);
                for (symbol, room) in out[start..].chunks_exact_mut(prefix + size).enumerate() {
                    let body = &samples[symbol * width + antenna * size..][..size];
                    limit(&body[size - prefix..], &mut room[..prefix]);
                    limit(body, &mut room[prefix..]);
                }
            });
        }
    }
}

/// Copies samples, with each axis held within full scale.
#[inline(always)]
fn limit(samples: &[Sample], limited: &mut [Sample]) {
    let ((blocks, rest), (room, rest_room)) =
        (cast_slice::<_, f32>(samples).as_chunks(), cast_slice_mut::<_, f32>(limited).as_chunks_mut());
    for (room, &axes) in room.iter_mut().zip(blocks) {
        keep_loop_as_written();
        *room = Lanes(axes).clamp(1.0).0;
    }
    rest_room.iter_mut().zip(rest).for_each(|(room, axis)| *room = axis.clamp(-1.0, 1.0));
}

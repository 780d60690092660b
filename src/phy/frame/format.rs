//! The known parts of a frame, and the size of each field, for one numerology.

use crate::Sample;
use crate::dsp::{Carriers, Grid, Numerology, Qam, cis_turns};
use crate::fec::{CodeRate, Scrambler, Shape, TAIL_BITS, pseudo_random_sign};
use crate::precoding::Layout;

/// Signs of 802.11a's short training on subcarriers −24, −20, …, 24, and of its long training
/// on −26 to 26.
const SHORT_SIGNS: &[u8; 13] = b"+-+--+0--++++";
const LONG_SIGNS: &[u8; 53] = b"++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++";

/// Most data symbols in a frame: about as long as 802.11's SIGNAL field can announce.
pub(crate) fn max_data_symbols(numerology: &Numerology) -> usize {
    (1200 * 64 / numerology.fft_size).max(128)
}

/// What both ends work out from the numerology.
#[derive(Debug, Clone)]
pub(crate) struct Format {
    pub numerology: Numerology,
    pub used: Carriers,
    pub data: Carriers,
    pub pilots: Carriers,
    /// The training symbols on the used subcarriers.
    pub(crate) short: Grid,
    pub(crate) long: Grid,
    /// The long training on the data subcarriers, which sounding and training reuse.
    pub(crate) long_on_data: Grid,
    /// The pilots before each symbol's sign.
    pub(crate) pilot_values: Grid,
}

impl Format {
    pub fn new(numerology: &Numerology) -> Self {
        let carriers = |indices| Carriers::new(indices, numerology.fft_size);
        let (used, data) = (carriers(numerology.used_indices()), carriers(numerology.data_indices()));
        let pilots = carriers(numerology.pilot_indices());
        let is_standard = (numerology.fft_size, used.len()) == (64, 52);
        let sign = |signs: &[u8], at: i32| Sample::from(if signs[at as usize] == b'-' { -1.0 } else { 1.0 });
        // Other sizes get sequences with a nearly flat envelope. The long one is Rudin and Shapiro's,
        // because in a chirp a carrier offset looks like a delay.
        let rudin_shapiro =
            |n: i32| Sample::from(if (n & n >> 1).count_ones().is_multiple_of(2) { 1.0 } else { -1.0 });
        let chirp = |k: i32, count: usize| cis_turns(f64::from(k * k) / (2 * count) as f64);
        let long = |k: i32| {
            if is_standard { sign(LONG_SIGNS, k + 26) } else { rudin_shapiro(k + used.len() as i32 / 2) }
        };
        let tones = used.indices().iter().filter(|&k| k % 4 == 0).count();
        let short = |k: i32| match k % 4 {
            0 if is_standard => sign(SHORT_SIGNS, k / 4 + 6) * cis_turns(0.125),
            0 => chirp(k / 4, tones),
            _ => Sample::ZERO,
        };
        let pilot = |k: i32| {
            if numerology.is_802_11a() { Sample::from(if k == 21 { -1.0 } else { 1.0 }) } else { long(k) }
        };
        Self {
            short: tabulate(&used, |k| short(k) * (used.len() as f32 / tones as f32).sqrt()),
            long: tabulate(&used, long),
            long_on_data: tabulate(&data, long),
            pilot_values: tabulate(&pilots, pilot),
            numerology: numerology.clone(),
            used,
            data,
            pilots,
        }
    }

    #[inline(always)]
    pub fn fft_size(&self) -> usize {
        self.numerology.fft_size
    }

    /// The period of the short training, which lasts ten of them. So does the long training.
    pub(crate) fn short_period(&self) -> usize {
        self.fft_size() / 4
    }

    /// The length of a frame with this many symbols after the long training.
    pub(crate) fn frame_samples(&self, symbols: usize) -> usize {
        5 * self.fft_size() + symbols * self.numerology.symbol_samples()
    }

    /// SIGNAL and the header are one layer of BPSK at rate 1/2.
    pub(crate) fn control_layout() -> Layout {
        Layout::single(Qam::Bpsk, CodeRate::Half)
    }

    /// The scrambler of a stream's data. It differs between users and between frames, so that a
    /// packet that is sent anew makes new samples.
    pub fn data_scrambler(sequence: u16, user: usize) -> Scrambler {
        Scrambler::new(usize::from(sequence) + 32 * user)
    }

    /// The shape of a field that is interleaved as in 802.11a.
    pub(crate) fn legacy_shape(&self, layout: &Layout) -> Shape {
        Shape { is_802_11a: true, ..layout.shape(&layout.streams[0], self.data.len()) }
    }

    /// The symbols that a control field of `bits` bits takes, with its tail.
    pub(crate) fn control_symbols(&self, bits: usize) -> usize {
        (bits + TAIL_BITS).div_ceil(self.data.len() / 2)
    }
}

/// The weight of a layer in a symbol of sounding or training. Over any `layers` symbols in a row
/// the weights are orthogonal, and every layer is always on.
pub(crate) fn cover(layer: usize, layers: usize, symbol: usize) -> Sample {
    cis_turns((layer * symbol % layers) as f64 / layers as f64) * pseudo_random_sign(symbol + 4)
}

fn tabulate(carriers: &Carriers, value: impl Fn(i32) -> Sample) -> Grid {
    let mut grid = Grid::zeros(1, 1, carriers.len());
    carriers.indices().iter().enumerate().for_each(|(carrier, &k)| grid.set(0, 0, carrier, value(k)));
    grid
}

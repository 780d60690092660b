//! Tells a user that must re-encode what B is, which training cannot show exactly enough.
//!
//! Each axis of each entry is a 3-bit number. The bits go before the data as QPSK, through the
//! block code and with the modulo off, so that a matched filter reads them.

use super::{Layout, Precoder, Reception};
use crate::dsp::{Grid, Qam};
use crate::simd::{CLanes, Lanes};

pub(crate) const BITS: usize = 3;
const STEP: f32 = 0.5;
/// The middle of the values, which run from −1.5 to 2.
const MIDDLE: f32 = STEP / 2.0;

/// What a bit adds to an axis or takes from it. Bit 0 is the most significant.
pub(crate) fn weight(bit: usize) -> f32 {
    MIDDLE * (1 << (BITS - 1 - bit)) as f32
}

/// The nearest entry that can be told.
#[inline(always)]
pub(crate) fn quantised(entry: CLanes) -> CLanes {
    let [re, im] =
        [entry.re, entry.im].map(|axis| ((axis - MIDDLE).clamp(2.0 * weight(0) - MIDDLE) + MIDDLE) / STEP);
    CLanes { re: re.round(), im: im.round() } * STEP
}

/// The entries of B below its diagonal, row by row.
pub(crate) fn entries(layers: usize) -> impl Iterator<Item = (usize, usize)> {
    (1..layers).flat_map(|k| (0..k).map(move |j| (k, j)))
}

pub(crate) fn signs(value: CLanes) -> CLanes {
    CLanes { re: Lanes::ONE.copysign(value.re), im: Lanes::ONE.copysign(value.im) }
}

pub(crate) fn middle() -> CLanes {
    CLanes { re: Lanes::splat(MIDDLE), im: Lanes::splat(MIDDLE) }
}

impl Layout {
    /// The OFDM symbols of the preface: none for most schemes.
    pub fn preface_slots(&self) -> usize {
        let code = self.code.filter(|_| self.scheme.reception == Reception::Reencoding);
        code.map_or(0, |code| (BITS * entries(self.layers).count()).div_ceil(code.symbols()) * code.slots())
    }
}

impl Precoder {
    /// Makes the preface in `sent` (antennas × time), with `symbols` as scratch.
    pub fn preface(&self, symbols: &mut Grid, sent: &mut Grid) {
        let columns = self.layout.symbols_in(self.layout.preface_slots());
        symbols.reset(self.layout.rows(), columns, self.beams.carriers());
        for (index, entry) in entries(self.layout.layers).enumerate().filter(|_| columns > 0) {
            for (block, &value) in self.feedback[entry].iter().enumerate() {
                let mut rest = value - middle();
                for bit in 0..BITS {
                    symbols[(0, index * BITS + bit)][block] = signs(rest) * Qam::Qpsk.unit();
                    rest -= signs(rest) * weight(bit);
                }
            }
        }
        self.apply_with(false, symbols, sent);
    }
}

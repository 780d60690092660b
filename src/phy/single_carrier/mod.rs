//! A pulse-shaped payload in place of a frame's training and data.
//!
//! It has as many QAM symbols as the OFDM symbols that it replaces: silence for the pulse to rise,
//! periodic training, the data with no pilots, and silence for it to fall.

mod equaliser;
mod shaper;

pub(super) use equaliser::{Equaliser, Front};
pub(super) use shaper::Shaper;

use super::{Format, Header};
use crate::Sample;
use crate::dsp::{Polyphase, cis_turns};
use crate::precoding::pulse::{PERIOD, Pulse};
use crate::simd::{CLanes, LANES, Lanes};

/// Symbols either side of its peak at which the pulse is cut off.
const PULSE_REACH: usize = 8;
/// The symbols that the receiver correlates, with training well beyond them on both sides.
const MEASURED: std::ops::Range<usize> = 36..36 + 3 * PERIOD;
/// The least room for the training and both silences.
const OVERHEAD_SYMBOLS: usize = 168;
/// Places between two inputs at which a filter is tabulated.
const PHASES: usize = 256;

/// The header's `training_rounds`: the overhead, in whole OFDM symbols.
pub(crate) fn training_symbols(format: &Format) -> usize {
    OVERHEAD_SYMBOLS.div_ceil(format.data.len())
}

/// Whether a header of a single-carrier scheme describes such a payload.
pub(super) fn is_possible(header: &Header, format: &Format) -> bool {
    let layout = &header.layout;
    Pulse::of(&format.numerology).fits()
        && (header.tx_antennas, layout.groups) == (1, 1)
        && layout.streams.len() <= 1
        && (header.sounding_rounds, header.training_rounds) == (0, training_symbols(format))
}

/// The place of the first data symbol.
fn first_data(format: &Format) -> usize {
    training_symbols(format) * format.data.len() - PULSE_REACH
}

/// One period of the training: a Chu sequence, whose cyclic shifts are orthogonal.
fn training() -> [Sample; PERIOD] {
    std::array::from_fn(|n| cis_turns((n * n) as f64 / (2 * PERIOD) as f64))
}

/// A filter of `BLOCKS` × 16 taps that gives its output at any time between inputs.
#[derive(Clone)]
struct Filter<const BLOCKS: usize> {
    table: Polyphase,
}

impl<const BLOCKS: usize> Filter<BLOCKS> {
    const REACH: usize = BLOCKS * LANES / 2;

    /// The pulse, for inputs that are `spacing` symbols apart.
    fn new(pulse: Pulse, spacing: f64) -> Self {
        let response = |inputs: f64| {
            let time = -inputs * spacing;
            if time.abs() < PULSE_REACH as f64 { pulse.at(time) * spacing.sqrt() } else { 0.0 }
        };
        Self {
            table: if pulse.fits() {
                Polyphase::new(BLOCKS * LANES, PHASES, 0, response)
            } else {
                Polyphase::default()
            },
        }
    }

    /// The output at `time`, counted in inputs; zero where the filter would overhang them.
    #[inline(always)]
    fn at(&self, inputs: &[Sample], time: f64) -> Sample {
        let fine = (time * PHASES as f64 + 0.5) as usize;
        let first = (fine / PHASES + 1).checked_sub(Self::REACH);
        let Some(window) = first.and_then(|first| inputs.get(first..first + BLOCKS * LANES)) else {
            return Sample::ZERO;
        };
        let mut sum = CLanes::ZERO;
        let taps = self.table.row((fine % PHASES) as isize);
        for (inputs, &taps) in window.as_chunks().0.iter().zip(taps.as_chunks().0) {
            sum += CLanes::load(inputs) * Lanes(taps);
        }
        sum.sum()
    }
}

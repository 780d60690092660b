//! Symbols to samples: the THP loop, then the pulse.

use super::{Filter, PULSE_REACH, first_data, training};
use crate::Sample;
use crate::dsp::Grid;
use crate::phy::{Format, Header};
use crate::precoding::pulse::{PERIOD, Pulse};
use crate::precoding::serial;
use crate::simd::vectorised;

/// Zeros kept on both sides of the payload, for the filter to overhang.
const MARGIN: usize = PERIOD;

pub(in crate::phy) struct Shaper {
    pulse: Pulse,
    filter: Filter<1>,
    /// The RMS of the samples.
    level: f32,
    first_data: usize,
    symbol_samples: usize,
    symbols: Vec<Sample>,
}

impl Shaper {
    /// `amplitude` is that of a subcarrier.
    pub fn new(format: &Format, amplitude: f32) -> Self {
        let pulse = Pulse::of(&format.numerology);
        Self {
            pulse,
            filter: Filter::new(pulse, 1.0),
            level: amplitude * (format.used.len() as f32).sqrt(),
            first_data: MARGIN + first_data(format),
            symbol_samples: format.numerology.symbol_samples(),
            symbols: Vec::new(),
        }
    }

    /// Appends all that follows the header. `data` is read an OFDM symbol's worth at a time.
    pub fn send(&mut self, header: &Header, data: &Grid, out: &mut Vec<Sample>) {
        let Self { symbols, first_data, .. } = self;
        let training = training();
        symbols.clear();
        symbols.resize(MARGIN + PULSE_REACH, Sample::ZERO);
        symbols.extend((PULSE_REACH..*first_data - MARGIN).map(|n| training[n % PERIOD]));
        for column in 0..data.columns() {
            symbols.extend((0..data.carriers()).map(|carrier| data.get(0, column, carrier)));
        }
        if header.layout.scheme.folds {
            serial::precode(
                &header.feedback_taps.filter(),
                header.layout.streams[0].qams[0],
                *first_data,
                symbols,
            );
        }
        // Every scheme radiates the same: the energy is measured after the modulo.
        let sent = &symbols[*first_data..];
        let gain = self.level
            / (sent.iter().map(Sample::norm_sqr).sum::<f32>() / sent.len() as f32).max(1e-6).sqrt();
        symbols.resize(symbols.len() + PULSE_REACH + MARGIN, Sample::ZERO);
        let start = out.len();
        out.resize(start + header.body_symbols() * self.symbol_samples, Sample::ZERO);
        vectorised!(for (n, sample) in out[start..].iter_mut().enumerate() {
            let value =
                self.filter.at(&self.symbols, MARGIN as f64 + n as f64 * self.pulse.symbols_per_sample)
                    * gain;
            *sample = Sample::new(value.re.clamp(-1.0, 1.0), value.im.clamp(-1.0, 1.0));
        });
    }
}

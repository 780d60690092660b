//! Channel reports, compressed in the delay domain.
//!
//! A report holds the channel in units of the noise, so it gives the noise level too. It holds no
//! frequency offset, and neither the phase nor the delay common to all paths means anything.

use crate::Sample;
use crate::dsp::{DelayBasis, Grid, Smoother};
use crate::phy::{BitReader, BitWriter};
use crate::simd::{CLanes, LANES, vectorised};

const FIXED_BITS: usize = 3 + 3 + 6 + 16 + 16;
const RANK_BITS: usize = 7;
const WIDTH_BITS: usize = 4;
/// The step squared, over the error of the estimate. Quantising then adds about a tenth to it.
const STEP_SQUARED: f32 = 2.5;

/// Coefficients of every antenna pair in the delay basis, as whole numbers of one step.
#[derive(Debug, Clone, Default)]
pub(crate) struct Report {
    pub rx_antennas: usize,
    pub tx_antennas: usize,
    /// Of each entry on each subcarrier, from estimation and quantisation together.
    pub error_variance: f32,
    step: f32,
    /// For each piece of the band, how many coefficients are kept.
    ranks: Vec<u8>,
    /// For each kept coefficient, the bits of each axis.
    widths: Vec<u8>,
    /// For each kept coefficient, the value of each antenna pair.
    values: Vec<[i16; 2]>,
    /// Scratch: for each coefficient of the basis, the value of each antenna pair.
    exact: Vec<Sample>,
}

impl Report {
    /// Quantises `channel`, which it overwrites, into at most `limit_bytes` if that is possible at all.
    pub fn measure(
        &mut self,
        channel: &mut Grid,
        error_variance: f32,
        smoother: &Smoother,
        limit_bytes: usize,
    ) {
        (self.rx_antennas, self.tx_antennas) = (channel.rows(), channel.columns());
        let (basis, pairs, blocks) = (smoother.basis(), self.pairs(), channel.blocks());
        let delay = smoother.carriers().mean_delay_samples(channel.all());
        self.exact.resize(channel.carriers() * pairs, Sample::ZERO);
        vectorised!(for (pair, response) in channel.all_mut().chunks_mut(blocks).enumerate() {
            smoother.carriers().turn(response, 0.0, delay);
            let mut exact = self.exact[pair..].iter_mut().step_by(pairs);
            for piece in 0..basis.pieces() {
                let coefficients = basis.analyse(piece, response);
                for (m, exact) in (0..basis.size(piece)).zip(&mut exact) {
                    *exact = coefficients[m / LANES].get(m % LANES);
                }
            }
        });
        // One step for all is reverse water-filling: a coarser one drops the weak coefficients.
        let largest = largest_axis(&self.exact);
        let mut step = (STEP_SQUARED * error_variance).sqrt().max(largest / 16_000.0).max(1e-6);
        while self.plan(basis, step) > 8 * limit_bytes && step <= 2.0 * largest {
            step *= 1.2;
        }
        self.error_variance = error_variance + self.quantise(basis) / self.exact.len() as f32;
    }

    fn pairs(&self) -> usize {
        self.rx_antennas * self.tx_antennas
    }

    /// Sets the step, the ranks and the widths, and returns the size in bits.
    fn plan(&mut self, basis: &DelayBasis, step: f32) -> usize {
        self.step = from_short(to_short(step));
        self.ranks.clear();
        self.widths.clear();
        let (pairs, mut coefficients) = (self.pairs(), self.exact.chunks(self.pairs()));
        for piece in 0..basis.pieces() {
            let first = self.widths.len();
            self.widths.extend(coefficients.by_ref().take(basis.size(piece)).map(|values| {
                let steps = (largest_axis(values) / self.step + 0.5) as u32;
                if steps == 0 { 0 } else { (steps.ilog2() + 2).min(15) as u8 }
            }));
            let rank = self.widths[first..].iter().rposition(|&width| width > 0).map_or(0, |last| last + 1);
            self.widths.truncate(first + rank);
            self.ranks.push(rank as u8);
        }
        let coefficient_bits = self.widths.iter().map(|&width| WIDTH_BITS + 2 * pairs * usize::from(width));
        FIXED_BITS + RANK_BITS * self.ranks.len() + coefficient_bits.sum::<usize>()
    }

    /// Fills in the values, and returns the energy that they miss.
    fn quantise(&mut self, basis: &DelayBasis) -> f32 {
        let (pairs, mut exact, mut missed) = (self.pairs(), &self.exact[..], 0.0);
        self.values.clear();
        for (piece, &rank) in self.ranks.iter().enumerate() {
            let (all, kept);
            (all, exact) = exact.split_at(basis.size(piece) * pairs);
            kept = usize::from(rank) * pairs;
            missed += all[kept..].iter().map(Sample::norm_sqr).sum::<f32>();
            for &value in &all[..kept] {
                let steps =
                    [value.re, value.im].map(|axis| (axis / self.step + 0.5f32.copysign(axis)) as i16);
                missed += (value - Sample::new(steps[0].into(), steps[1].into()) * self.step).norm_sqr();
                self.values.push(steps);
            }
        }
        missed
    }

    pub fn write(&self, bits: &mut BitWriter) {
        bits.put(self.rx_antennas - 1, 3);
        bits.put(self.tx_antennas - 1, 3);
        bits.put(self.ranks.len(), 6);
        bits.put(to_short(self.step), 16);
        bits.put(to_short(self.error_variance), 16);
        self.ranks.iter().for_each(|&rank| bits.put(rank.into(), RANK_BITS));
        for (&width, values) in self.widths.iter().zip(self.values.chunks(self.pairs())) {
            bits.put(width.into(), WIDTH_BITS);
            values.as_flattened().iter().for_each(|&axis| bits.put(axis as usize, width.into()));
        }
    }

    pub fn read(&mut self, bits: &mut BitReader) -> Option<()> {
        (self.rx_antennas, self.tx_antennas) = (bits.take(3)? + 1, bits.take(3)? + 1);
        let pieces = bits.take(6)?;
        (self.step, self.error_variance) = (from_short(bits.take(16)?), from_short(bits.take(16)?));
        self.ranks.clear();
        self.values.clear();
        for _ in 0..pieces {
            self.ranks.push(bits.take(RANK_BITS)? as u8);
        }
        for _ in 0..self.ranks.iter().map(|&rank| usize::from(rank)).sum() {
            let width = bits.take(WIDTH_BITS)?;
            let mut axis =
                || bits.take(width).map(|raw| ((raw << (16 - width)) as i16 as i32 >> (16 - width)) as i16);
            for _ in 0..self.pairs() {
                self.values.push([axis()?, axis()?]);
            }
        }
        ((0.0..1e6).contains(&self.step) && (0.0..1e12).contains(&self.error_variance)).then_some(())
    }

    /// Rebuilds the channel, unless the report was made for other subcarriers.
    pub fn rebuild(&self, smoother: &Smoother, channel: &mut Grid) -> Option<()> {
        let (basis, pairs) = (smoother.basis(), self.pairs());
        let fits = |(piece, &rank): (usize, &u8)| usize::from(rank) <= basis.size(piece);
        (self.ranks.len() == basis.pieces() && self.ranks.iter().enumerate().all(fits)).then_some(())?;
        channel.reshape(self.rx_antennas, self.tx_antennas, smoother.carriers().len());
        let blocks = channel.blocks();
        vectorised!(for (pair, response) in channel.all_mut().chunks_mut(blocks).enumerate() {
            let mut values = self.values.iter().skip(pair).step_by(pairs);
            for (piece, &rank) in self.ranks.iter().enumerate() {
                let mut coefficients = [CLanes::ZERO; 4];
                for (m, &[re, im]) in (0..rank.into()).zip(&mut values) {
                    coefficients[m / LANES].set(m % LANES, Sample::new(re.into(), im.into()) * self.step);
                }
                basis.synthesise(piece, &coefficients, rank.into(), response);
            }
        });
        Some(())
    }
}

fn largest_axis(values: &[Sample]) -> f32 {
    values.iter().fold(0.0, |largest, value| largest.max(value.re.abs()).max(value.im.abs()))
}

/// The upper half of a float: its whole range, at a precision of 1 %.
fn to_short(value: f32) -> usize {
    (value.to_bits() >> 16) as usize
}

fn from_short(short: usize) -> f32 {
    f32::from_bits((short as u32) << 16)
}

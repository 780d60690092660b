//! From channels of samples to the interleaved bytes of cf32 or ci16.

use crate::Sample;
use crate::capture::Format;
use std::ops::Range;

/// Encoding works on this many samples at a time, to stay in cache.
const BLOCK_SAMPLES: usize = 32768;

pub(crate) struct Encoder {
    pub channels: usize,
    format: Format,
    interleaved: Vec<Sample>,
    bytes: Vec<u8>,
}

impl Encoder {
    pub fn new(format: Format, channels: usize) -> Self {
        let bytes = vec![0; BLOCK_SAMPLES * format.pair_bytes()];
        Self { channels, format, interleaved: vec![Sample::ZERO; BLOCK_SAMPLES], bytes }
    }

    /// The most samples per channel in one block.
    pub fn block_samples(&self) -> usize {
        BLOCK_SAMPLES / self.channels
    }

    /// The bytes of one block, and how many of its values were clipped.
    pub fn encode(&mut self, channels: &[&[Sample]], block: Range<usize>) -> (&[u8], u64) {
        let interleaved = &mut self.interleaved[..block.len() * self.channels];
        let samples = match channels {
            [only] => &only[block],
            _ => {
                for (index, channel) in channels.iter().enumerate() {
                    let steps = interleaved.chunks_exact_mut(self.channels);
                    steps.zip(&channel[block.clone()]).for_each(|(step, sample)| step[index] = *sample);
                }
                interleaved
            }
        };
        let values: &[f32] = bytemuck::cast_slice(samples);
        let bytes = &mut self.bytes[..samples.len() * self.format.pair_bytes()];
        let mut clipped = 0_u32;
        if self.format == Format::CI16 {
            for (stored, &value) in bytes.as_chunks_mut().0.iter_mut().zip(values) {
                *stored = quantise(value).to_le_bytes();
                clipped += u32::from(!(0.0..=1.0).contains(&value.abs()));
            }
        } else {
            bytes.as_chunks_mut().0.iter_mut().zip(values).for_each(|(to, value)| *to = value.to_le_bytes());
        }
        (bytes, clipped.into())
    }
}

/// Rounds to the nearest step of 2^−15 and saturates. NaN becomes 0.
fn quantise(value: f32) -> i16 {
    // Adding 1.5·2^23 leaves the rounded integer in the low bits. Unlike `round`, that vectorises.
    const ROUNDER: f32 = 12_582_912.0;
    let scaled = if value.is_nan() { 0.0 } else { (value * 32768.0).clamp(-32768.0, 32767.0) };
    (scaled + ROUNDER).to_bits() as i16
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantising_is_rounding_with_saturation() {
        let quarter_steps = (-140_000..140_000).map(|n| n as f32 / 131_072.0);
        for value in quarter_steps.chain([f32::NAN, f32::INFINITY, f32::MIN, 1e-40]) {
            assert_eq!(quantise(value), (value * 32768.0).round_ties_even() as i16, "{value}");
        }
    }
}

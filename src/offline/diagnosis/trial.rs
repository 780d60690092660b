//! One way to read an excerpt, and how far the receiver gets with it.

use crate::Sample;
use crate::capture::{Excerpt, Format, ReadOptions, Reader};
use crate::dsp::Numerology;
use crate::offline::{Audience, RecordingDecoder};
use crate::phy::{Counts, Frame};

/// Bounds the work of a trial, in samples per channel.
const MAX_SAMPLES: u64 = 400_000;

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Reading {
    pub format: Format,
    pub channels: usize,
    pub swap_iq: bool,
    pub shift_hz: f64,
    pub recorded_rate_hz: f64,
    pub numerology: Numerology,
    pub corrects_cfo: bool,
    pub audience: Audience,
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Trial {
    pub counts: Counts,
    pub has_own_header: bool,
    snr_db_sum: f64,
    /// Over the frames that passed.
    cfo_hz_sum: f64,
}

impl Reading {
    /// The way in which `decoder` has read it.
    pub fn of(decoder: &RecordingDecoder, excerpt: &Excerpt, options: &ReadOptions) -> Self {
        let is_whole = excerpt.channels == decoder.reader().channels();
        Self {
            format: excerpt.format.of_pairs(),
            channels: excerpt.channels,
            swap_iq: options.swap_iq,
            shift_hz: options.frequency_shift_hz,
            recorded_rate_hz: decoder.reader().recorded_rate_hz(),
            numerology: decoder.numerology().clone(),
            corrects_cfo: decoder.corrects_cfo(),
            audience: if is_whole { decoder.audience() } else { Audience::Anyone },
        }
    }

    fn reader(&self, excerpt: &Excerpt) -> Option<Reader> {
        let options = ReadOptions {
            sample_rate_hz: Some(self.recorded_rate_hz),
            channels: Some(self.channels),
            swap_iq: self.swap_iq,
            frequency_shift_hz: self.shift_hz,
            ..ReadOptions::default()
        };
        let whole_bytes =
            excerpt.bytes.len() - excerpt.bytes.len() % (self.channels * self.format.pair_bytes());
        Reader::from_raw(excerpt.bytes[..whole_bytes].into(), self.format, &options).ok()
    }

    /// The first channel, corrected and at this rate.
    pub fn samples(&self, excerpt: &Excerpt, rate_hz: f64) -> Option<Vec<Sample>> {
        let (mut reader, mut samples) = (self.reader(excerpt)?.resampled(rate_hz).ok()?, Vec::new());
        let mut channels = vec![vec![Sample::ZERO; 8192]; self.channels];
        while samples.len() < MAX_SAMPLES as usize
            && let Some(chunk) =
                reader.read(&mut Vec::from_iter(channels.iter_mut().map(Vec::as_mut_slice))).ok()?
        {
            samples.extend(&channels[0][..chunk.count]);
        }
        Some(samples).filter(|samples| !samples.is_empty())
    }

    pub fn decode(&self, excerpt: &Excerpt) -> Option<Trial> {
        let mut decoder =
            RecordingDecoder::new(self.reader(excerpt)?, &self.numerology, self.audience).ok()?;
        decoder.set_cfo_correction(self.corrects_cfo);
        let mut trial = Trial::default();
        while decoder.samples() < MAX_SAMPLES && decoder.step(|found| trial.add(found.frame)).ok()? {}
        Some(Trial { counts: decoder.counts(), ..trial })
    }
}

impl Trial {
    fn add(&mut self, frame: &Frame) -> crate::Result<()> {
        self.has_own_header |= frame.header.is_some();
        self.snr_db_sum += frame.snr_db();
        self.cfo_hz_sum += if frame.crc_ok() { frame.cfo_hz() } else { 0.0 };
        Ok(())
    }

    pub fn snr_db(&self) -> f64 {
        self.snr_db_sum / self.counts.headers.max(1) as f64
    }

    pub fn cfo_hz(&self) -> f64 {
        self.cfo_hz_sum / self.counts.payloads.max(1) as f64
    }
}

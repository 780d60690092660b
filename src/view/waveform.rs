//! A recording in the time domain: its level from start to end, and I and Q over one short stretch.

use super::rounded_db;
use super::slots::{Merge, Slots};
use crate::Sample;
use serde_json::{Value, json};
use std::collections::VecDeque;

const SLOTS: u64 = 2048;
const MIN_SLOT_SAMPLES: u64 = 16;
const STRETCH_SAMPLES: usize = 2000;
/// How much of the stretch lies before the frame.
const LEAD_SAMPLES: u64 = 200;
/// A frame is reported after its end, and none is longer than this.
const HISTORY_SAMPLES: usize = 1 << 19;

#[derive(Debug, Default)]
struct Level {
    energy: f64,
    samples: u64,
    /// The largest I or Q, which shows how near the converter is to clipping.
    peak: f32,
}

impl Level {
    fn of(samples: &[Sample]) -> Self {
        let finite = samples.iter().filter(|sample| sample.norm_sqr().is_finite());
        finite.fold(Self::default(), |sum, sample| Self {
            energy: sum.energy + f64::from(sample.norm_sqr()),
            samples: sum.samples + 1,
            peak: sum.peak.max(sample.re.abs()).max(sample.im.abs()),
        })
    }
}

impl Merge for Level {
    fn merge(&mut self, later: Self) {
        (self.energy, self.samples) = (self.energy + later.energy, self.samples + later.samples);
        self.peak = self.peak.max(later.peak);
    }
}

/// The stretch at the first frame, or as long as there is none, the loudest.
#[derive(Debug, Default)]
struct Stretch {
    start: u64,
    samples: Vec<Sample>,
    is_frame: bool,
}

pub(super) struct Waveform {
    levels: Slots<Level>,
    stretch: Stretch,
    /// The latest samples without a gap, and the time after them.
    history: VecDeque<Sample>,
    history_end: u64,
    first_frame: Option<u64>,
}

impl Waveform {
    pub fn new() -> Self {
        let levels = Slots::new(SLOTS, MIN_SLOT_SAMPLES, None);
        Self {
            levels,
            stretch: Stretch::default(),
            history: VecDeque::new(),
            history_end: 0,
            first_frame: None,
        }
    }

    /// Takes the samples of any channel.
    pub fn add_level(&mut self, time: u64, mut samples: &[Sample]) {
        self.levels.cover(time, time + samples.len() as u64, |slot, shared| {
            slot.merge(Level::of(samples.split_off(..shared as usize).unwrap_or_default()));
        });
    }

    /// Takes the samples of the channel whose I and Q are shown.
    pub fn add_stretch(&mut self, time: u64, samples: &[Sample]) {
        if self.stretch.is_frame && self.stretch.samples.len() == STRETCH_SAMPLES {
            return;
        }
        let kept = if time == self.history_end { HISTORY_SAMPLES } else { 0 };
        self.history.drain(..self.history.len().saturating_sub(kept));
        self.history.extend(samples);
        self.history_end = time + samples.len() as u64;
        self.take_frame();
        for (start, piece) in (time..).step_by(STRETCH_SAMPLES).zip(samples.chunks(STRETCH_SAMPLES)) {
            if !self.stretch.is_frame && Level::of(piece).energy > Level::of(&self.stretch.samples).energy {
                self.stretch = Stretch { start, samples: piece.into(), is_frame: false };
            }
        }
    }

    pub fn add_frame(&mut self, start: u64) {
        self.first_frame.get_or_insert(start);
        self.take_frame();
    }

    /// Copies what has come of the first frame, if that is more than before.
    fn take_frame(&mut self) {
        let history_start = self.history_end - self.history.len() as u64;
        let Some(frame) = self.first_frame.filter(|frame| (history_start..self.history_end).contains(frame))
        else {
            return;
        };
        if !self.stretch.is_frame || self.stretch.samples.len() < STRETCH_SAMPLES {
            let start = frame.saturating_sub(LEAD_SAMPLES).max(history_start);
            let samples = self.history.range((start - history_start) as usize..).take(STRETCH_SAMPLES);
            self.stretch = Stretch { start, samples: samples.copied().collect(), is_frame: true };
        }
    }

    pub fn to_json(&self) -> Value {
        let series = |power: fn(&Level) -> f64| {
            self.levels.iter().map(|level| rounded_db(power(level))).collect::<Vec<_>>()
        };
        let (Stretch { start, samples, is_frame }, peak) =
            (&self.stretch, Level::of(&self.stretch.samples).peak);
        // I and Q in turn, in thousandths of the peak.
        let values = samples
            .iter()
            .flat_map(|sample| [sample.re, sample.im])
            .map(|value| (1000.0 * value / peak).round() as i16);
        json!({
            "envelope": {
                "width": self.levels.width(),
                "mean_db": series(|level| level.energy / level.samples as f64),
                "peak_db": series(|level| f64::from(level.peak).powi(2)),
            },
            "stretch": {"start": start, "peak": peak, "is_frame": is_frame, "values": values.collect::<Vec<_>>()},
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_burst_shows_at_its_time_and_level_though_it_is_reported_late() {
        let level = |n: u64| if (20_000..30_000).contains(&n) { 0.1 } else { 0.001 };
        let mut waveform = Waveform::new();
        for time in (0..40_960).step_by(8192) {
            let chunk: Vec<_> = (time..time + 8192).map(|n| Sample::new(0.6, -0.8) * level(n)).collect();
            if time > 30_000 {
                waveform.add_frame(20_000);
            }
            waveform.add_level(time, &chunk);
            waveform.add_stretch(time, &chunk);
        }
        let drawn = waveform.to_json();
        let slot = |time: u64| (time / drawn["envelope"]["width"].as_u64().unwrap()) as usize;
        assert_eq!([10_000, 25_000].map(|time| &drawn["envelope"]["mean_db"][slot(time)]), [-60.0, -20.0]);
        assert_eq!(drawn["envelope"]["peak_db"][slot(25_000)], -21.9);
        assert_eq!(drawn["stretch"]["start"], 19_800);
        assert_eq!(drawn["stretch"]["values"].as_array().unwrap()[399..402], [-10, 750, -1000]);
    }
}

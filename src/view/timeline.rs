//! Each receiver's frames over time, and where they were lost.

use super::slots::{Merge, Slots};
use crate::offline::{FrameKind, FrameRow};
use serde::Serialize;
use serde_json::{Value, json};
use std::collections::VecDeque;

const SLOTS: u64 = 1024;
const MIN_SLOT_SAMPLES: u64 = 16;
const LISTED_LOSSES: usize = 200;

/// Why something is missing.
#[derive(Debug, Clone, Copy, Serialize)]
#[serde(tag = "stage", content = "count", rename_all = "lowercase")]
pub(super) enum Loss {
    /// Samples that the recording or the stream lacks.
    Gap(u64),
    /// Frames that the sequence numbers skip.
    Sequence(u64),
    /// Preambles that no valid header followed.
    Header(u64),
    /// Packets of a frame that failed their CRC.
    Payload(u64),
}

#[derive(Debug, Serialize)]
struct Listed {
    time: u64,
    receiver: usize,
    #[serde(flatten)]
    loss: Loss,
}

#[derive(Debug, Default)]
struct Slot {
    /// Samples in frames that passed, failed, and had no data for the receiver, and in gaps.
    samples: [u64; 4],
    unread: u64,
    /// The frames that start here, and the sums of their estimates.
    frames: f64,
    cfo_hz: f64,
    snr_db: f64,
}

const GAP: usize = 3;

impl Merge for Slot {
    fn merge(&mut self, later: Self) {
        self.samples.iter_mut().zip(later.samples).for_each(|(sum, samples)| *sum += samples);
        self.unread += later.unread;
        self.frames += later.frames;
        self.cfo_hz += later.cfo_hz;
        self.snr_db += later.snr_db;
    }
}

struct Lane {
    slots: Slots<Slot>,
    /// The sequence number of the last frame, and when that ended.
    last: Option<(u16, u64)>,
}

pub(super) struct Timeline {
    lanes: Vec<Lane>,
    /// The first losses of a recording, or the latest of a live run.
    listed: VecDeque<Listed>,
    losses: u64,
    is_live: bool,
}

impl Timeline {
    pub fn new(receivers: usize, window_samples: Option<u64>) -> Self {
        let slots = if window_samples.is_some() { SLOTS / 4 } else { SLOTS };
        let lane = |_| Lane { slots: Slots::new(slots, MIN_SLOT_SAMPLES, window_samples), last: None };
        let lanes = (0..receivers).map(lane).collect();
        Self { lanes, listed: VecDeque::new(), losses: 0, is_live: window_samples.is_some() }
    }

    pub fn add_frame(&mut self, receiver: usize, start: u64, samples: usize, row: &FrameRow) {
        let (end, mut failed) = (start + samples as u64, u64::from(!row.crc_ok));
        if let FrameKind::Ours { sequence, packets, packets_ok, .. } = row.kind {
            failed = (packets - packets_ok) as u64;
            if let Some((last, last_end)) = self.lanes[receiver].last.replace((sequence, end)) {
                // A step back is a transmitter that has started again.
                if let skipped @ 1.. = sequence.wrapping_sub(last).wrapping_sub(1).cast_signed() {
                    self.add_loss(receiver, last_end, Loss::Sequence(skipped as u64));
                }
            }
        }
        if failed > 0 {
            self.add_loss(receiver, start, Loss::Payload(failed));
        }
        let (slots, class) =
            (&mut self.lanes[receiver].slots, if row.has_data() { usize::from(failed > 0) } else { 2 });
        slots.cover(start, end, |slot, shared| slot.samples[class] += shared);
        if let Some(slot) = slots.at(start) {
            slot.merge(Slot { frames: 1.0, cfo_hz: row.cfo_hz, snr_db: row.snr_db, ..Slot::default() });
        }
    }

    pub fn add_loss(&mut self, receiver: usize, time: u64, loss: Loss) {
        let slots = &mut self.lanes[receiver].slots;
        match loss {
            Loss::Gap(samples) => {
                slots.cover(time, time + samples, |slot, shared| slot.samples[GAP] += shared)
            }
            Loss::Sequence(_) | Loss::Header(_) => {
                slots.at(time).into_iter().for_each(|slot| slot.unread += 1)
            }
            Loss::Payload(_) => {}
        }
        self.losses += 1;
        if self.is_live && self.listed.len() == LISTED_LOSSES {
            self.listed.pop_front();
        }
        if self.listed.len() < LISTED_LOSSES {
            self.listed.push_back(Listed { time, receiver, loss });
        }
    }

    /// Keeps the next frame from being taken for the end of a run of lost ones.
    pub fn forget_sequence(&mut self, receiver: usize) {
        self.lanes[receiver].last = None;
    }

    pub fn to_json(&self) -> Value {
        let lane = |Lane { slots, .. }: &Lane| {
            let series = |value: &dyn Fn(&Slot) -> f64| {
                slots.iter().map(|slot| (value(slot) * 100.0).round() / 100.0).collect::<Vec<_>>()
            };
            // Rounding up keeps one bad frame among thousands in sight.
            let percent = |class: usize| {
                series(&|slot| (100.0 * slot.samples[class] as f64 / slots.width() as f64).ceil())
            };
            json!({
                "start": slots.start(),
                "width": slots.width(),
                "passed": percent(0),
                "failed": percent(1),
                "no_data": percent(2),
                "gap": percent(GAP),
                "unread": series(&|slot| slot.unread as f64),
                "cfo_hz": series(&|slot| slot.cfo_hz / slot.frames),
                "snr_db": series(&|slot| slot.snr_db / slot.frames),
            })
        };
        let lanes: Vec<_> = self.lanes.iter().map(lane).collect();
        json!({"lanes": lanes, "listed": self.listed, "losses": self.losses})
    }
}

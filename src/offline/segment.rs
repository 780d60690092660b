//! A part of a recording, and what receivers that start with it find there.
//!
//! Those receivers, the scouts, run on any thread, before the earlier samples have been decoded. When
//! the true receivers get to the segment, they go on until they have the scouts' footing, which is
//! usually within the first frame. Only then do the scouts' frames count, so the result is exactly that
//! of one thread. If the two never fall into step, the scouts' work is thrown away.

use super::chunks::Chunks;
use super::receivers::{OnFrame, PerReceiver, Receivers};
use crate::phy::{Counts, Footing, Frame};
use crate::tasks::Task;
use std::ops::Range;

/// What the scouts made of a chunk.
struct Findings {
    frames: Range<usize>,
    counts: PerReceiver<Counts>,
    footings: Option<PerReceiver<Footing>>,
}

#[derive(Default)]
pub(super) struct Segment {
    pub chunks: Chunks,
    scouts: Option<Receivers>,
    /// For each chunk up to the first gap, if the scouts have run.
    findings: Vec<Findings>,
    /// Each with the number of its receiver. Those beyond the findings are spare.
    frames: Vec<(usize, Frame)>,
}

impl Segment {
    pub fn clear(&mut self) {
        self.chunks.list.clear();
        self.findings.clear();
    }

    /// Readies the scouts for [`Task::run`].
    pub fn post_scouts(&mut self, leaders: &Receivers) {
        let scouts = self.scouts.get_or_insert_with(|| leaders.clone());
        for (scout, leader) in scouts.each.iter_mut().zip(&leaders.each) {
            scout.start_ahead_of(leader, self.chunks.list[0].time);
        }
    }

    /// If `leaders` are in step with the scouts after a chunk, the scouts take their place. Returns
    /// the number of the next chunk that `leaders` have then to decode.
    pub fn hand_over(&mut self, index: usize, leaders: &mut Receivers) -> usize {
        let footings = self.findings.get(index).and_then(|findings| findings.footings.as_ref());
        match &mut self.scouts {
            Some(scouts) if footings.is_some() && footings == leaders.footings().as_ref() => {
                std::mem::swap(scouts, leaders);
                self.findings.len()
            }
            _ => index + 1,
        }
    }

    /// Hands on the frames that the scouts found in a chunk, and returns their counts.
    pub fn replay(&self, index: usize, on_frame: &mut OnFrame) -> PerReceiver<Counts> {
        let Findings { frames, counts, .. } = &self.findings[index];
        self.frames[frames.clone()].iter().for_each(|(receiver, frame)| on_frame(*receiver, frame));
        counts.clone()
    }
}

impl Task for Segment {
    fn run(&mut self) {
        let (Some(scouts), mut found) = (&mut self.scouts, 0) else { return };
        let unbroken =
            self.chunks.list.chunk_by(|chunk, next| chunk.end() == next.time).next().map_or(0, <[_]>::len);
        for index in 0..unbroken {
            let first = found;
            let counts = self.chunks.load(index).and_then(|()| {
                scouts.push(&self.chunks.samples(index), &mut |receiver, frame| {
                    self.frames.resize_with(self.frames.len().max(found + 1), Default::default);
                    self.frames[found].0 = receiver;
                    self.frames[found].1.copy_from(frame);
                    found += 1;
                })
            });
            // The true receivers will meet the same error, and report it.
            let Ok(counts) = counts else { return self.findings.clear() };
            self.findings.push(Findings { frames: first..found, counts, footings: scouts.footings() });
        }
    }
}

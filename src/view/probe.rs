//! The live page's end on a link thread. It fills buffers that the page has lent it, and skips
//! whatever it has no buffer or room for, so it neither waits nor, once warm, allocates.

use super::spectrum::BINS;
use crate::Sample;
use crate::dsp::Numerology;
use crate::offline::FrameRow;
use crate::phy::Frame;
use crate::pipeline::Observer;
use crate::radio::MAX_CHANNELS;
use arrayvec::ArrayVec;
use crossbeam_channel::{Receiver, Sender, bounded};

const QUEUED_SIGHTINGS: usize = 4096;

/// One transform's worth of samples from each antenna.
pub(super) type Block = ArrayVec<[Sample; BINS], MAX_CHANNELS>;

/// Times count samples from the first that the probe saw.
pub(super) enum Sighting {
    Frame {
        start: u64,
        samples: usize,
        row: FrameRow,
    },
    Gap {
        start: u64,
        samples: u64,
    },
    /// The queue was full, so some sightings before this one are missing.
    Overrun,
    Samples {
        start: u64,
        block: Box<Block>,
    },
    Symbols {
        start: u64,
        frame: Box<Frame>,
    },
}

/// The page's end.
pub(super) struct Feed {
    pub sightings: Receiver<Sighting>,
    pub blocks: Sender<Box<Block>>,
    pub frames: Sender<Box<Frame>>,
}

pub(super) struct Probe {
    sightings: Sender<Sighting>,
    blocks: Receiver<Box<Block>>,
    frames: Receiver<Box<Frame>>,
    numerology: Numerology,
    origin: Option<i64>,
    /// The time after the last sample; `None` on a transmitter, whose gaps are meant.
    end: Option<u64>,
    has_overrun: bool,
}

pub(super) fn probe(numerology: Numerology, is_receiving: bool) -> (Probe, Feed) {
    let (sender, sightings) = bounded(QUEUED_SIGHTINGS);
    let ((lent_blocks, blocks), (lent_frames, frames)) = (bounded(1), bounded(1));
    let end = is_receiving.then_some(0);
    (
        Probe { sightings: sender, blocks, frames, numerology, origin: None, end, has_overrun: false },
        Feed { sightings, blocks: lent_blocks, frames: lent_frames },
    )
}

impl Probe {
    fn since_origin(&mut self, time: i64) -> u64 {
        (time - *self.origin.get_or_insert(time)).max(0) as u64
    }

    /// Whether there is room for all that one call can send.
    fn has_room(&mut self) -> bool {
        let has_room = self.sightings.len() + 3 <= QUEUED_SIGHTINGS;
        if std::mem::replace(&mut self.has_overrun, !has_room) && has_room {
            self.send(Sighting::Overrun);
        }
        has_room
    }

    fn send(&self, sighting: Sighting) {
        // With room assured, it fails only when the page has gone.
        let _ = self.sightings.try_send(sighting);
    }
}

impl Observer for Probe {
    fn wants_symbols(&mut self) -> bool {
        !self.frames.is_empty()
    }

    fn samples(&mut self, time: i64, antennas: &[&[Sample]]) {
        let (start, count) = (self.since_origin(time), antennas[0].len());
        let last_end = self.end.as_mut().map(|end| std::mem::replace(end, start + count as u64));
        if !self.has_room() {
            return;
        }
        if let Some(end) = last_end.filter(|&end| end < start) {
            self.send(Sighting::Gap { start: end, samples: start - end });
        }
        // From the middle, since a transmitter's samples always begin with the preamble.
        let Some(skipped) = count.checked_sub(BINS).map(|spare| spare / 2) else { return };
        if let Ok(mut block) = self.blocks.try_recv() {
            block.clear();
            block.extend(antennas.iter().filter_map(|samples| samples[skipped..].first_chunk().copied()));
            self.send(Sighting::Samples { start: start + skipped as u64, block });
        }
    }

    fn frame(&mut self, frame: &Frame) {
        let start = self.since_origin(frame.start_sample());
        if !self.has_room() {
            return;
        }
        let row = FrameRow::new(frame, start, &self.numerology);
        self.send(Sighting::Frame { start, samples: frame.samples(), row });
        // The buffer may have come after the receiver was told not to keep symbols.
        let is_whole = !row.has_data() || frame.inspection.equalised.rows() > 0;
        if let Some(mut copy) = is_whole.then(|| self.frames.try_recv().ok()).flatten() {
            copy.copy_inspection_from(frame);
            self.send(Sighting::Symbols { start, frame: copy });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_page_that_takes_nothing_holds_nothing_up_and_is_told_what_it_missed() {
        let (mut probe, feed) = probe(Numerology::default(), true);
        let frame = Frame::default();
        (0..3 * QUEUED_SIGHTINGS).for_each(|_| probe.frame(&frame));
        assert!(!probe.wants_symbols());
        assert!(feed.sightings.try_iter().all(|sighting| matches!(sighting, Sighting::Frame { .. })));
        probe.frame(&frame);
        assert!(matches!(feed.sightings.try_recv(), Ok(Sighting::Overrun)));
    }
}

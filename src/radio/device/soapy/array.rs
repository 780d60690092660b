//! Several radios that keep one time, as one transmitter.

use super::references::Watchdog;
use super::tx::Transmitter;
use crate::radio::{Clock, Event, MAX_CHANNELS, TxStream};
use crate::{Result, Sample};
use arrayvec::ArrayVec;
use std::sync::Arc;

/// The radios take turns after this much, so that a full queue in one does not starve the next.
const TURN_SAMPLES: usize = 2000;

pub(super) struct Array {
    /// In antenna order, each with as many channels as the others.
    pub members: Vec<Transmitter>,
    pub watchdog: Watchdog,
}

impl TxStream for Array {
    fn clock(&self) -> Option<Arc<dyn Clock>> {
        self.members[0].clock()
    }

    fn burst_gap_samples(&self) -> usize {
        self.members.iter().map(Transmitter::burst_gap_samples).max().unwrap_or(0)
    }

    fn write(&mut self, time: i64, channels: &[&[Sample]], ends_burst: bool) -> Result<()> {
        self.watchdog.check()?;
        let (length, each) = (channels[0].len(), channels.len() / self.members.len());
        for first in (0..length.max(1)).step_by(TURN_SAMPLES) {
            let end = length.min(first + TURN_SAMPLES);
            for (member, own) in self.members.iter_mut().zip(channels.chunks(each)) {
                let pieces: ArrayVec<_, MAX_CHANNELS> =
                    own.iter().map(|samples| &samples[first..end]).collect();
                member.write(time + first as i64, &pieces, ends_burst && end == length)?;
            }
        }
        Ok(())
    }

    /// Takes one from every radio, since a burst that several lost is one loss.
    fn next_event(&mut self) -> Option<Event> {
        self.members.iter_mut().map(Transmitter::next_event).fold(None, Option::or)
    }
}

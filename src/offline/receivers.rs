//! The receivers among which a recording's channels are shared.

use super::Audience;
use crate::dsp::{MAX_USERS, Numerology};
use crate::error::require;
use crate::phy::{Counts, Footing, Frame, Receiver};
use crate::{Result, Sample};
use arrayvec::ArrayVec;
use std::ops::Sub;

pub(super) type Channels<T> = ArrayVec<T, { crate::capture::MAX_CHANNELS }>;
pub(super) type PerReceiver<T> = ArrayVec<T, MAX_USERS>;

/// Takes each frame with the number of its receiver.
pub(super) type OnFrame<'a> = dyn FnMut(usize, &Frame) + 'a;

#[derive(Clone)]
pub(super) struct Receivers {
    pub each: Vec<Receiver>,
    /// The first channel that is decoded, and how many each receiver has.
    first_channel: usize,
    antennas: usize,
    /// Samples per channel that each receiver takes before the next has its turn.
    turn_samples: usize,
}

impl Receivers {
    pub fn new(numerology: &Numerology, channels: usize, audience: Audience) -> Result<Self> {
        let (shares, skipped) = audience.shares();
        require!(
            channels.is_multiple_of(shares),
            "{shares} users cannot share the recording's {channels} channels"
        );
        let antennas = channels / shares;
        let receiver = |user| {
            let mut receiver = Receiver::new(numerology, antennas)?;
            if audience != Audience::Anyone {
                receiver.listen_as(user);
            }
            Ok(receiver)
        };
        Ok(Self {
            each: audience.users().map(receiver).collect::<Result<_>>()?,
            first_channel: skipped * antennas,
            antennas,
            // Turns shorter than any frame keep the users' frames in order of time.
            turn_samples: if audience.receivers() > 1 { 6 * numerology.fft_size } else { usize::MAX },
        })
    }

    /// Takes in samples of all the recording's channels, and returns what they add to the counts.
    pub fn push(&mut self, channels: &[&[Sample]], on_frame: &mut OnFrame) -> Result<PerReceiver<Counts>> {
        let (before, length) = (self.counts(), channels[0].len());
        for first in (0..length).step_by(self.turn_samples) {
            let turn = first..length.min(first.saturating_add(self.turn_samples));
            let shares = channels[self.first_channel..].chunks(self.antennas);
            for (index, (receiver, own)) in self.each.iter_mut().zip(shares).enumerate() {
                let own: Channels<_> = own.iter().map(|channel| &channel[turn.clone()]).collect();
                receiver.push(&own, |frame| on_frame(index, frame))?;
            }
        }
        Ok(self.counts_since(&before))
    }

    /// The same at a gap, or at the end.
    pub fn finish(&mut self, next_time: i64, on_frame: &mut OnFrame) -> PerReceiver<Counts> {
        let before = self.counts();
        for (index, receiver) in self.each.iter_mut().enumerate() {
            receiver.finish(next_time, |frame| on_frame(index, frame));
        }
        self.counts_since(&before)
    }

    pub fn footings(&self) -> Option<PerReceiver<Footing>> {
        self.each.iter().map(Receiver::footing).collect()
    }

    fn counts(&self) -> PerReceiver<Counts> {
        self.each.iter().map(Receiver::counts).collect()
    }

    fn counts_since(&self, before: &[Counts]) -> PerReceiver<Counts> {
        self.counts().iter().zip(before).map(|(now, &before)| now.combine(before, u64::sub)).collect()
    }
}

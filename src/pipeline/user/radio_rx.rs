//! The thread that empties a receiving radio.

use crate::pipeline::ring::RingWriter;
use crate::pipeline::state::RunState;
use crate::radio::{Event, MAX_CHANNELS, Reading, RxStream};
use crate::recorder::Tap;
use crate::{Result, Sample};
use arrayvec::ArrayVec;
use std::sync::atomic::Ordering;

/// Most samples in one read of a radio.
const READ_SAMPLES: usize = 8192;

/// Moves samples from a radio to the rings of the users who share its channels.
pub(crate) struct Intake {
    pub stream: Box<dyn RxStream>,
    pub channels: usize,
    pub rings: Vec<RingWriter>,
    pub tap: Option<Tap>,
    /// Whether the radio goes on regardless, so that a full ring means loss.
    pub is_paced: bool,
}

impl Intake {
    pub fn run(mut self, fft_size: usize, run: &RunState) -> Result<()> {
        let (mut buffer, mut is_dropping) = (vec![Sample::ZERO; self.channels * READ_SAMPLES], false);
        let mut is_aligned = self.tap.is_none();
        while !run.supervisor.is_deaf() {
            let mut channels: ArrayVec<_, { crate::dsp::MAX_USERS * MAX_CHANNELS }> =
                buffer.chunks_mut(READ_SAMPLES).collect();
            let (time, count) = match self.stream.read(&mut channels)? {
                Reading::Samples { time, count } => (time, count),
                Reading::Event(event) => {
                    run.counters.count(event);
                    continue;
                }
                Reading::Nothing => continue,
                Reading::End => {
                    run.supervisor.has_run_out.store(true, Ordering::Relaxed);
                    break;
                }
            };
            // A receiver's blocks lie on multiples of this in its time, and `decode` counts from the first
            // sample. If they lay elsewhere, it could lose a marginal packet that was never sent again.
            let early = if is_aligned { 0 } else { (-time).rem_euclid(fft_size as i64) as usize };
            if early >= count {
                continue;
            }
            is_aligned = true;
            let (time, count) = (time + early as i64, count - early);
            let channels: ArrayVec<&[Sample], { crate::dsp::MAX_USERS * MAX_CHANNELS }> =
                channels.iter().map(|samples| &samples[early..][..count]).collect();
            if let Some(tap) = &mut self.tap {
                tap.push(time, &channels);
            }
            // Once it drops, it drops until the ring is half empty: one long gap costs fewer frames.
            let is_tight = |ring: &RingWriter| !ring.has_room(count) || (is_dropping && ring.fill() > 0.5);
            let must_drop = self.is_paced && self.rings.iter().any(is_tight);
            if must_drop && !is_dropping {
                run.counters.count(Event::Overflow);
            }
            is_dropping = must_drop;
            let antennas = self.channels / self.rings.len();
            for (ring, channels) in
                self.rings.iter_mut().zip(channels.chunks(antennas)).filter(|_| !must_drop)
            {
                if ring.write(time, channels, false).is_err() {
                    return Ok(());
                }
                run.counters.rx_level.set(ring.fill());
            }
        }
        Ok(())
    }
}

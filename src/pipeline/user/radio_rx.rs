//! Empties a receiving radio: into rings on a thread of its own, or as a receiver asks.

use crate::dsp::MAX_USERS;
use crate::pipeline::ring::{RingReader, RingWriter};
use crate::pipeline::state::RunState;
use crate::radio::{Event, MAX_CHANNELS, Reading, RxStream};
use crate::recorder::Tap;
use crate::{Result, Sample};
use arrayvec::ArrayVec;
use std::sync::atomic::Ordering;

/// Most samples in one read of a radio.
const READ_SAMPLES: usize = 8192;

type Channels<T> = ArrayVec<T, { MAX_USERS * MAX_CHANNELS }>;
type Timed<'a> = (i64, Channels<&'a [Sample]>);

/// Where a receiver gets its samples.
pub(crate) enum Supply {
    Ring(RingReader),
    /// A radio that waits for the host, where another thread would only take turns on the same core.
    Radio(Box<Intake>),
}

impl Supply {
    /// Waits for samples, and lends them to `take(time, channels)`. Returns `false` at their end.
    pub fn read(
        &mut self,
        run: &RunState,
        mut take: impl FnMut(i64, &[&[Sample]]) -> Result<()>,
    ) -> Result<bool> {
        match self {
            Self::Ring(ring) => ring.read(|time, channels, _| take(time, channels)),
            Self::Radio(intake) => match intake.read(run)? {
                Some((time, channels)) => take(time, &channels).map(|()| true),
                None => Ok(false),
            },
        }
    }
}

/// A receiving radio, and the recorder beside it.
pub(crate) struct Intake {
    stream: Box<dyn RxStream>,
    tap: Option<Tap>,
    buffer: Vec<Sample>,
    /// The first sample's time is a multiple of this.
    alignment: i64,
}

impl Intake {
    pub fn new((stream, channels): (Box<dyn RxStream>, usize), tap: Option<Tap>, fft_size: usize) -> Self {
        // A receiver's blocks lie on multiples of the FFT in its time, and `decode` counts from the first
        // sample. If they lay elsewhere, it could lose a marginal packet that was never sent again.
        let alignment = if tap.is_some() { fft_size as i64 } else { 1 };
        Self { stream, tap, buffer: vec![Sample::ZERO; channels * READ_SAMPLES], alignment }
    }

    /// The next samples and their time; `None` once the radio has ended or nobody listens.
    fn read(&mut self, run: &RunState) -> Result<Option<Timed<'_>>> {
        let (time, span) = loop {
            if run.supervisor.is_deaf() {
                return Ok(None);
            }
            match self.stream.read(&mut self.buffer.chunks_mut(READ_SAMPLES).collect::<Channels<_>>())? {
                Reading::Samples { time, count } => {
                    let early = (-time).rem_euclid(self.alignment);
                    if early < count as i64 {
                        break (time + early, early as usize..count);
                    }
                }
                Reading::Event(event) => run.counters.count(event),
                Reading::Nothing => {}
                Reading::End => {
                    run.supervisor.has_run_out.store(true, Ordering::Relaxed);
                    return Ok(None);
                }
            }
        };
        self.alignment = 1;
        let channels: Channels<_> =
            self.buffer.chunks(READ_SAMPLES).map(|samples| &samples[span.clone()]).collect();
        self.tap.iter_mut().for_each(|tap| tap.push(time, &channels));
        Ok(Some((time, channels)))
    }

    /// Moves the samples to the rings of the users who share the channels. If the radio `is_paced` it
    /// goes on regardless, so that a full ring means loss.
    pub fn fill(mut self, mut rings: Vec<RingWriter>, is_paced: bool, run: &RunState) -> Result<()> {
        let mut is_dropping = false;
        while let Some((time, channels)) = self.read(run)? {
            // Once it drops, it drops until the ring is half empty: one long gap costs fewer frames.
            let is_tight =
                |ring: &RingWriter| !ring.has_room(channels[0].len()) || (is_dropping && ring.fill() > 0.5);
            let must_drop = is_paced && rings.iter().any(is_tight);
            if must_drop && !is_dropping {
                run.counters.count(Event::Overflow);
            }
            is_dropping = must_drop;
            let antennas = channels.len() / rings.len();
            for (ring, channels) in rings.iter_mut().zip(channels.chunks(antennas)).filter(|_| !must_drop) {
                if ring.write(time, channels, false).is_err() {
                    return Ok(());
                }
                run.counters.rx_level.set(ring.fill());
            }
        }
        Ok(())
    }
}

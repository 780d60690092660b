//! Recording from a real radio with no link: whatever is on the air, and nothing is decoded.

use crate::error::require;
use crate::pipeline::radios::Radios;
use crate::pipeline::{Plan, Role};
use crate::radio::{Event, MAX_CHANNELS, Reading};
use crate::{Error, Result, Sample};
use arrayvec::ArrayVec;
use serde::Serialize;

const READ_SAMPLES: usize = 8192;

/// What went into a recording, and what did not. Samples are counted per channel.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub(crate) struct Recorded {
    pub samples: u64,
    /// Gaps included.
    pub air_seconds: f64,
    pub gaps: u64,
    pub overflows: u64,
    /// Lost because the disk was too slow.
    pub dropped_samples: u64,
    pub clipped_values: u64,
}

/// Records for `run.duration_s`, or until `goes_on` says no. It is told the air time and the
/// dropped samples so far, and how full the buffer is, from 0 to 1.
pub(crate) fn record(plan: &Plan, mut goes_on: impl FnMut(f64, u64, f32) -> bool) -> Result<Recorded> {
    plan.run.check()?;
    plan.link.antennas().check()?;
    plan.claims(Role::Rx)?.check()?;
    require!(
        plan.run.frames.is_none(),
        "record counts no frames from a radio: give --duration, or use rx --record"
    );
    let mut radios = Radios::open(plan, Role::Rx)?;
    let (recorder, mut tap) =
        radios.record(plan)?.ok_or_else(|| Error::Invalid("give --record PATH".into()))?;
    let (mut stream, channels) = radios.rx.swap_remove(0);
    let wanted = plan.run.duration_s.map_or(i64::MAX, |seconds| plan.ofdm.samples_in(seconds));
    let (mut buffer, mut recorded) = (vec![Sample::ZERO; channels * READ_SAMPLES], Recorded::default());
    let (mut origin, mut elapsed, mut explained) = (None, 0, Vec::new());
    // If the radio fails, dropping the recorder still completes the recording.
    while elapsed < wanted
        && !recorder.has_failed()
        && goes_on(recorded.air_seconds, recorder.dropped_samples(), recorder.fill())
    {
        let mut channels: ArrayVec<_, MAX_CHANNELS> = buffer.chunks_mut(READ_SAMPLES).collect();
        match stream.read(&mut channels)? {
            Reading::Samples { time, count } => {
                let start = time - *origin.get_or_insert(time);
                let count = (wanted - start).clamp(0, count as i64) as usize;
                tap.push(
                    time,
                    &channels.iter().map(|samples| &samples[..count]).collect::<ArrayVec<_, MAX_CHANNELS>>(),
                );
                elapsed = wanted.min(start + count as i64);
                recorded.air_seconds = elapsed as f64 / plan.ofdm.sample_rate_hz;
            }
            Reading::Event(event) => {
                recorded.overflows += u64::from(event == Event::Overflow);
                if !explained.contains(&event) {
                    explained.push(event);
                    tracing::warn!("{event}");
                }
            }
            Reading::Nothing => {}
            Reading::End => break,
        }
    }
    drop(stream);
    let crate::capture::Written { samples, gaps, dropped_samples, clipped_values, .. } = recorder.finish()?;
    Ok(Recorded { samples, gaps, dropped_samples, clipped_values, ..recorded })
}

//! Several receive streams with one time base as a single stream, for a recording of all users.

use super::{MAX_CHANNELS, Reading, RxStream};
use crate::{Result, Sample};
use arrayvec::ArrayVec;
use std::ops::Range;

const PIECE_SAMPLES: usize = 8192;

/// One stream, and what has been read from it but not passed on.
struct Part {
    stream: Box<dyn RxStream>,
    /// A piece per channel, whose first sample is at `base`.
    buffer: Vec<Sample>,
    base: i64,
    held: Range<i64>,
}

pub(crate) struct Merged(Vec<Part>);

impl Merged {
    pub fn new(streams: impl IntoIterator<Item = (Box<dyn RxStream>, usize)>) -> Self {
        let part = |(stream, channels)| Part {
            stream,
            buffer: vec![Sample::ZERO; channels * PIECE_SAMPLES],
            base: 0,
            held: 0..0,
        };
        Self(streams.into_iter().map(part).collect())
    }
}

impl RxStream for Merged {
    /// Passes on the times that every stream has.
    fn read(&mut self, channels: &mut [&mut [Sample]]) -> Result<Reading> {
        loop {
            let start = self.0.iter().map(|part| part.held.start).max().unwrap_or(0);
            let Some(behind) = self.0.iter_mut().find(|part| part.held.end <= start) else {
                let end =
                    self.0.iter().map(|part| part.held.end).fold(start + channels[0].len() as i64, i64::min);
                let (count, mut channels) = ((end - start) as usize, channels.iter_mut());
                for part in &mut self.0 {
                    for (held, out) in part.buffer.chunks(PIECE_SAMPLES).zip(&mut channels) {
                        out[..count].copy_from_slice(&held[(start - part.base) as usize..][..count]);
                    }
                    part.held.start = end;
                }
                return Ok(Reading::Samples { time: start, count });
            };
            let mut pieces: ArrayVec<_, MAX_CHANNELS> = behind.buffer.chunks_mut(PIECE_SAMPLES).collect();
            match behind.stream.read(&mut pieces)? {
                Reading::Samples { time, count } => {
                    (behind.base, behind.held) = (time, time..time + count as i64)
                }
                other => return Ok(other),
            }
        }
    }
}

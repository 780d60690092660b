//! Timed samples from one thread to another: a ring per channel, and a queue that says what is in them.

use crate::Sample;
use crate::radio::MAX_CHANNELS;
use crate::radio::ring::{SampleConsumer, SampleProducer, sample_ring};
use arrayvec::ArrayVec;
use crossbeam_channel::{Receiver, Sender, bounded};

/// One slice of samples per channel.
pub(crate) type Slices<'a> = ArrayVec<&'a [Sample], MAX_CHANNELS>;

/// Room in the queue for spans as short as this, on average.
const SHORT_SPAN_SAMPLES: usize = 64;

#[derive(Debug, Clone, Copy)]
struct Span {
    time: i64,
    count: usize,
    ends_burst: bool,
}

pub(crate) struct RingWriter {
    samples: SampleProducer,
    spans: Sender<Span>,
    room: Receiver<()>,
}

pub(crate) struct RingReader {
    samples: SampleConsumer,
    spans: Receiver<Span>,
    room: Sender<()>,
}

/// The other end has been dropped.
#[derive(Debug)]
pub(crate) struct Closed;

pub(crate) fn ring(channels: usize, capacity_samples: usize) -> (RingWriter, RingReader) {
    let (producer, consumer) = sample_ring(channels, capacity_samples);
    let ((span_sender, spans), (room_sender, room)) =
        (bounded(capacity_samples / SHORT_SPAN_SAMPLES), bounded(1));
    (
        RingWriter { samples: producer, spans: span_sender, room },
        RingReader { samples: consumer, spans, room: room_sender },
    )
}

impl RingWriter {
    /// How full it is, from 0 to 1.
    pub fn fill(&self) -> f32 {
        1.0 - self.samples.vacant() as f32 / self.samples.capacity() as f32
    }

    /// Whether a write of `count` samples would not wait.
    pub fn has_room(&self, count: usize) -> bool {
        self.samples.vacant() >= count && !self.spans.is_full()
    }

    /// Writes all of the samples, and sleeps while the ring is full.
    pub fn write(
        &mut self,
        time: i64,
        channels: &[impl AsRef<[Sample]>],
        ends_burst: bool,
    ) -> Result<(), Closed> {
        let (total, most) = (channels[0].as_ref().len(), self.samples.capacity() / 2);
        for first in (0..total).step_by(most) {
            let count = most.min(total - first);
            while self.samples.vacant() < count {
                self.room.recv().map_err(|_| Closed)?;
            }
            self.samples.push(channels, first..first + count);
            let span =
                Span { time: time + first as i64, count, ends_burst: ends_burst && first + count == total };
            self.spans.send(span).map_err(|_| Closed)?;
        }
        Ok(())
    }
}

impl RingReader {
    /// Sleeps until there are samples, and lends them to `take(time, channels, ends_burst)`:
    /// in two calls, where the ring wraps. Returns `false` once the writer has gone and all is read.
    pub fn read<E>(
        &mut self,
        mut take: impl FnMut(i64, &[&[Sample]], bool) -> Result<(), E>,
    ) -> Result<bool, E> {
        let Ok(mut span) = self.spans.recv() else { return Ok(false) };
        while span.count > 0 {
            let slices: Slices = self.samples.front(span.count).collect();
            let count = slices[0].len();
            take(span.time, &slices, span.ends_burst && count == span.count)?;
            drop(slices);
            self.samples.skip(count);
            (span.time, span.count) = (span.time + count as i64, span.count - count);
        }
        // A full queue means that the writer has a wake-up waiting already.
        let _ = self.room.try_send(());
        Ok(true)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_keep_their_times_through_a_small_ring() {
        let (mut writer, mut reader) = ring(2, 1000);
        let producer = std::thread::spawn(move || {
            for burst in 0..50 {
                let times = burst * 10_000..burst * 10_000 + 1 + burst * 61;
                let channels = [1.0, -1.0]
                    .map(|sign| times.clone().map(|t| Sample::from(sign * t as f32)).collect::<Vec<_>>());
                writer.write(times.start, &channels, true).unwrap();
            }
        });
        let (mut samples, mut bursts) = (0, 0);
        let mut check = |time: i64, channels: &[&[Sample]], ends_burst: bool| {
            assert!(
                (time..)
                    .zip(channels[0].iter().zip(channels[1]))
                    .all(|(t, (a, b))| a.re == t as f32 && *b == -a)
            );
            (samples, bursts) = (samples + channels[0].len(), bursts + usize::from(ends_burst));
            Ok::<_, ()>(())
        };
        while reader.read(&mut check).unwrap() {}
        producer.join().unwrap();
        assert_eq!((samples, bursts), (50 + 61 * 49 * 25, 50));
    }
}

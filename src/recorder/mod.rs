//! A thread that writes a recording, behind rings, so that a slow disk never stalls the radio.

pub(crate) mod csi;
mod drain;
mod tap;
pub(crate) mod truth;

pub(crate) use tap::Tap;

use crate::capture::{Annotation, Writer, Written};
use crate::radio::ring::sample_ring;
use crate::{Error, Result, Sample};
use crossbeam_channel::Sender;
use drain::Drain;
use ringbuf::HeapRb;
use ringbuf::traits::Split;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::thread::{self, JoinHandle};
use std::time::Duration;

/// The stall of the disk that the rings ride out, as far as [`MAX_RING_BYTES`] allows.
const RING_SECONDS: f64 = 0.5;
const MAX_RING_BYTES: usize = 256 << 20;
const MIN_RING_SAMPLES: usize = 1 << 18;
const QUEUED_GAPS: usize = 4096;
const QUEUED_ANNOTATIONS: usize = 16384;
/// How long the thread sleeps when the rings are empty.
const IDLE: Duration = Duration::from_millis(10);

/// What to do when the disk falls behind.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum WhenFull {
    /// Lose samples, and count and mark the loss: for a source that cannot wait.
    Drop,
    /// Wait and lose nothing: for a free-running simulation or a file.
    Wait,
}

/// Says that the sample with this index in the rings does not follow the one before it in time.
#[derive(Debug, Clone, Copy)]
struct Jump {
    index: u64,
    time: i64,
    /// All samples dropped so far.
    dropped: u64,
}

#[derive(Default)]
struct Progress {
    stop: AtomicBool,
    queued_samples: AtomicU64,
    dropped_samples: AtomicU64,
    dropped_annotations: AtomicU64,
}

/// Owns the thread. Dropping it completes the recording too, but loses any error.
pub(crate) struct Recorder {
    thread: Option<JoinHandle<Result<Written>>>,
    annotator: Annotator,
    ring_samples: usize,
}

impl Recorder {
    /// Starts the thread. The [`Tap`] goes to the thread that has the samples.
    pub fn start(writer: Writer, when_full: WhenFull) -> Result<(Self, Tap)> {
        let wanted = match when_full {
            WhenFull::Drop => (writer.sample_rate_hz() * RING_SECONDS) as usize,
            WhenFull::Wait => 0,
        };
        let most = MAX_RING_BYTES / size_of::<Sample>() / writer.channels();
        let ring_samples = wanted.clamp(MIN_RING_SAMPLES, most);
        let (mut tap, annotator, drain) = connect(writer, when_full, ring_samples);
        let thread = thread::Builder::new()
            .name("recorder".into())
            .spawn(move || drain.run())
            .map_err(|cause| Error::Failed(format!("cannot start the recorder: {cause}")))?;
        tap.drain_thread = Some(thread.thread().clone());
        Ok((Self { thread: Some(thread), annotator, ring_samples }, tap))
    }

    /// A handle for a thread that has frames to note.
    pub fn annotator(&self) -> Annotator {
        self.annotator.clone()
    }

    /// Whether writing has broken down, as on a full disk. [`finish`](Self::finish) tells why.
    pub fn has_failed(&self) -> bool {
        self.thread.as_ref().is_some_and(JoinHandle::is_finished)
    }

    /// Samples per channel lost so far.
    pub fn dropped_samples(&self) -> u64 {
        self.annotator.progress.dropped_samples.load(Ordering::Relaxed)
    }

    /// How full the rings were at the last push, from 0 to 1.
    pub fn fill(&self) -> f32 {
        self.annotator.progress.queued_samples.load(Ordering::Relaxed) as f32 / self.ring_samples as f32
    }

    /// Writes all that was pushed and noted before this call, and completes the recording.
    pub fn finish(mut self) -> Result<Written> {
        self.join().unwrap_or_else(|| Err(Error::Failed("the recorder's thread panicked".into())))
    }

    fn join(&mut self) -> Option<Result<Written>> {
        let thread = self.thread.take()?;
        self.annotator.progress.stop.store(true, Ordering::Release);
        thread.thread().unpark();
        thread.join().ok()
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        self.join();
    }
}

/// Takes annotations from any thread.
#[derive(Clone)]
pub(crate) struct Annotator {
    queue: Sender<Annotation>,
    when_full: WhenFull,
    progress: Arc<Progress>,
}

impl Annotator {
    /// Notes a frame. Its time is on the clock of [`Tap::push`].
    pub fn annotate(&self, annotation: Annotation) {
        let queued = match self.when_full {
            WhenFull::Drop => self.queue.try_send(annotation).is_ok(),
            WhenFull::Wait => self.queue.send(annotation).is_ok(),
        };
        if !queued {
            self.progress.dropped_annotations.fetch_add(1, Ordering::Relaxed);
        }
    }
}

fn connect(writer: Writer, when_full: WhenFull, ring_samples: usize) -> (Tap, Annotator, Drain) {
    let progress = Arc::new(Progress::default());
    let (producer, rings) = sample_ring(writer.channels(), ring_samples);
    let (jump_producer, jumps) = HeapRb::new(QUEUED_GAPS).split();
    let (queue, annotations) = crossbeam_channel::bounded(QUEUED_ANNOTATIONS);
    let tap = Tap::new(producer, jump_producer, when_full, progress.clone());
    let annotator = Annotator { queue, when_full, progress: progress.clone() };
    (tap, annotator, Drain::new(writer, rings, jumps, annotations, progress))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::capture::{ReadOptions, Reader, WriteOptions};
    use std::ops::Range;
    use std::path::Path;

    fn writer(path: &Path) -> Writer {
        Writer::create(path, &WriteOptions::new(1e3, 2)).unwrap()
    }

    /// Each sample tells its own time and channel.
    fn ramp(times: Range<i64>) -> [Vec<Sample>; 2] {
        [0.0, 1.0].map(|channel| times.clone().map(|time| Sample::new(time as f32, channel)).collect())
    }

    fn push(tap: &mut Tap, times: Range<i64>) {
        let [first, second] = ramp(times.clone());
        tap.push(times.start, &[&first, &second]);
    }

    /// The runs of a recording of ramps from time 0, each sample checked against its time.
    fn runs(path: &Path) -> (Vec<Range<i64>>, Reader) {
        let mut reader =
            Reader::open(path, &ReadOptions { verify_checksum: true, ..Default::default() }).unwrap();
        let ([mut first, mut second], mut runs) = (ramp(0..1 << 20), Vec::new());
        while let Some(chunk) = reader.read(&mut [&mut first, &mut second]).unwrap() {
            let times = chunk.stream_position as i64..chunk.stream_position as i64 + chunk.count as i64;
            assert!(ramp(times.clone()) == [&first[..chunk.count], &second[..chunk.count]]);
            runs.push(times);
        }
        (runs, reader)
    }

    #[test]
    fn a_stalled_disk_costs_samples_that_are_counted_and_marked() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("run");
        let (mut tap, annotator, mut drain) = connect(writer(&path), WhenFull::Drop, 100);
        push(&mut tap, 0..30);
        // The radio loses 10 samples, then the ring fills.
        push(&mut tap, 40..150);
        drain.write_batch(30).unwrap();
        push(&mut tap, 150..160);
        drain.write_queued().unwrap();
        push(&mut tap, 165..300);
        annotator.annotate(Annotation::new(120, 20, "lost"));
        annotator.annotate(Annotation::new(170, 20, "kept"));
        annotator.progress.stop.store(true, Ordering::Release);
        let written = drain.run().unwrap();
        assert_eq!((written.samples, written.gaps, written.dropped_samples), (200, 2, 50 + 35));
        assert_eq!((written.annotations, written.dropped_annotations), (1, 1));

        let (runs, reader) = runs(&path);
        assert_eq!(runs, [0..30, 40..110, 165..265]);
        let metadata = reader.metadata();
        let marks: Vec<_> = metadata.captures().iter().map(|run| run.get("thp:dropped_samples")).collect();
        assert_eq!(marks, [None, None, Some(&50.into())]);
        assert_eq!(metadata.global()["thp:dropped_samples"], 85);
        assert_eq!(metadata.annotations()[0]["core:sample_start"], 105);
    }

    #[test]
    fn waiting_loses_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("run");
        let (recorder, mut tap) = Recorder::start(writer(&path), WhenFull::Wait).unwrap();
        // One run longer than the ring, then more gaps and frames than their queues hold.
        let short = (0..3 * QUEUED_GAPS as i64).map(|n| 700_000 + 10 * n..700_007 + 10 * n);
        let expected: Vec<_> = std::iter::once(0..600_000).chain(short).collect();
        let annotator = recorder.annotator();
        thread::scope(|scope| {
            scope.spawn(|| (0..50_000).for_each(|n| annotator.annotate(Annotation::new(n, 5, "frame"))));
            expected.iter().for_each(|times| push(&mut tap, times.clone()));
        });
        let written = recorder.finish().unwrap();
        assert_eq!((written.dropped_samples, written.annotations), (0, 50_000));
        assert!(runs(&path).0 == expected);
    }

    #[test]
    fn a_failure_frees_those_who_wait_and_is_reported() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("run");
        let (recorder, mut tap) = Recorder::start(writer(&path), WhenFull::Wait).unwrap();
        push(&mut tap, 0..100);
        push(&mut tap, 50..1_000_000);
        (0..50_000).for_each(|n| recorder.annotator().annotate(Annotation::new(n, 5, "frame")));
        while !recorder.has_failed() {
            thread::yield_now();
        }
        assert!(matches!(recorder.finish(), Err(Error::Failed(cause)) if cause.contains("went back")));
        assert_eq!(runs(&path).0.as_slice(), std::slice::from_ref(&(0..100)));
    }
}

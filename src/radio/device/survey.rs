//! Sending and listening before the link runs, to measure the bench.

use crate::dsp::to_db;
use crate::radio::{Event, MAX_CHANNELS, Reading, RxStream, TxStream};
use crate::{Error, Result, Sample};
use arrayvec::ArrayVec;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

const READ_SAMPLES: usize = 8192;
/// Short enough to fit between two bursts, and long enough for noise to read within a decibel or so.
const BLOCK_SAMPLES: usize = 256;
/// A converter's limit reads a little under 1 after the radio's filters.
const CLIPPED: f32 = 0.97;
/// How long a radio may take to tell its time.
const CLOCK_PATIENCE: Duration = Duration::from_secs(10);
/// How long after a burst its samples and its fate are taken to have reached the host.
const AFTERMATH_S: f64 = 0.03;

/// Takes what one radio receives.
pub(crate) trait Listener: Send {
    fn hear(&mut self, time: i64, channels: &[&[Sample]]);

    fn note(&mut self, _: Event) {}
}

/// Hands each radio's samples to its listener, for as long as `act` runs.
pub(crate) fn while_listening<T>(
    radios: &mut [(Box<dyn RxStream>, usize)],
    listeners: &mut [impl Listener],
    act: impl FnOnce() -> Result<T>,
) -> Result<T> {
    struct StopOnDrop<'a>(&'a AtomicBool);
    impl Drop for StopOnDrop<'_> {
        fn drop(&mut self) {
            self.0.store(true, Ordering::Relaxed);
        }
    }

    let stop = &AtomicBool::new(false);
    thread::scope(|scope| {
        let guard = StopOnDrop(stop);
        let readers: Vec<_> = (radios.iter_mut().zip(listeners))
            .map(|((stream, channels), listener)| {
                scope.spawn(move || read(&mut **stream, *channels, listener, stop))
            })
            .collect();
        let outcome = act();
        drop(guard);
        for reader in readers {
            reader.join().map_err(|_| Error::Failed("a receiving thread panicked".into()))??;
        }
        outcome
    })
}

fn read(
    stream: &mut dyn RxStream,
    channels: usize,
    listener: &mut impl Listener,
    stop: &AtomicBool,
) -> Result<()> {
    let (mut buffer, mut has_heard) = (vec![Sample::ZERO; channels * READ_SAMPLES], false);
    // A stream that brings nothing fails by itself.
    while !(has_heard && stop.load(Ordering::Relaxed)) {
        let mut pieces: ArrayVec<_, MAX_CHANNELS> = buffer.chunks_mut(READ_SAMPLES).collect();
        match stream.read(&mut pieces)? {
            Reading::Samples { time, count } => {
                has_heard = true;
                listener.hear(
                    time,
                    &pieces.iter().map(|piece| &piece[..count]).collect::<ArrayVec<_, MAX_CHANNELS>>(),
                );
            }
            Reading::Event(event) => listener.note(event),
            Reading::Nothing => {}
            Reading::End => break,
        }
    }
    Ok(())
}

/// Bursts that are sent in turn, again and again.
pub(crate) struct Beacon {
    /// Each has the samples of every antenna.
    pub bursts: Vec<Vec<Vec<Sample>>>,
    pub rate_hz: f64,
}

impl Beacon {
    /// Sends a burst after each pause, which is lengthened if the radio needs that. Each is handed
    /// over `lead_s` before the radio starts on it. Returns how many were lost, once all are out.
    pub fn send(
        &self,
        tx: &mut dyn TxStream,
        pauses_s: impl IntoIterator<Item = f64>,
        lead_s: f64,
    ) -> Result<usize> {
        let (clock, started) = (tx.clock(), Instant::now());
        let now = || loop {
            match clock.as_ref().and_then(|clock| clock.now()) {
                Some(now) => break Ok(now),
                None if started.elapsed() < CLOCK_PATIENCE => thread::sleep(Duration::from_millis(5)),
                None => break Err(Error::Failed("the transmitting radio does not tell its time".into())),
            }
        };
        let sleep_until = |time: i64| {
            now().map(|now| thread::sleep(Duration::from_secs_f64((time - now).max(0) as f64 / self.rate_hz)))
        };
        let in_samples = |seconds: f64| (seconds * self.rate_hz) as i64;
        let gap = tx.burst_gap_samples() as i64;
        let lead = in_samples(lead_s) + gap;

        let (mut end, mut lost) = (now()? + lead, 0);
        for (pause_s, burst) in pauses_s.into_iter().zip(self.bursts.iter().cycle()) {
            let channels: Vec<_> = burst.iter().map(Vec::as_slice).collect();
            let start = end + in_samples(pause_s).max(gap);
            sleep_until(start - lead)?;
            tx.write(start, &channels, true)?;
            end = start + channels[0].len() as i64;
            lost += std::iter::from_fn(|| tx.next_event()).count();
        }
        sleep_until(end + in_samples(AFTERMATH_S))?;
        Ok(lost + std::iter::from_fn(|| tx.next_event()).count())
    }
}

/// The levels on one receive channel, without its DC.
#[derive(Debug, Clone, Default)]
pub(crate) struct Level {
    /// The power of each block of samples.
    powers: Vec<f32>,
    block: Vec<Sample>,
    clipped_samples: usize,
}

impl Level {
    fn add(&mut self, samples: &[Sample]) {
        self.clipped_samples += samples.iter().filter(|x| x.re.abs().max(x.im.abs()) >= CLIPPED).count();
        self.block.extend_from_slice(samples);
        let (blocks, rest) = self.block.as_chunks::<BLOCK_SAMPLES>();
        for block in blocks {
            let mean = block.iter().sum::<Sample>() / BLOCK_SAMPLES as f32;
            self.powers.push(block.iter().map(|x| (x - mean).norm_sqr()).sum::<f32>() / BLOCK_SAMPLES as f32);
        }
        self.block.drain(..self.block.len() - rest.len());
    }

    /// The level that this share of the blocks stays under.
    pub fn dbfs(&self, share: f64) -> f64 {
        let (mut powers, rank) =
            (self.powers.clone(), (self.powers.len().saturating_sub(1) as f64 * share) as usize);
        let power =
            if powers.is_empty() { 0.0 } else { *powers.select_nth_unstable_by(rank, f32::total_cmp).1 };
        to_db(power.into()).max(-200.0)
    }

    /// That of the loudest bursts, but not of one stray click.
    pub fn loudest_dbfs(&self) -> f64 {
        self.dbfs(1.0 - 4.0 / self.powers.len().max(4) as f64)
    }

    /// Whether over one sample in 500 of the loud blocks is at full scale.
    pub fn is_clipping(&self) -> bool {
        let loud_blocks = self.powers.iter().filter(|&&power| power > 0.01).count();
        self.clipped_samples > 4 && 500 * self.clipped_samples > loud_blocks * BLOCK_SAMPLES
    }
}

/// The levels on each channel of one radio.
#[derive(Debug, Clone, Default)]
pub(crate) struct Levels(pub Vec<Level>);

impl Listener for Levels {
    fn hear(&mut self, _: i64, channels: &[&[Sample]]) {
        self.0.resize_with(channels.len(), Level::default);
        self.0.iter_mut().zip(channels).for_each(|(level, samples)| level.add(samples));
    }
}

/// Listens for a while, and sends nothing.
pub(crate) fn wait(seconds: f64) -> Result<()> {
    thread::sleep(Duration::from_secs_f64(seconds));
    Ok(())
}

//! Sends a recording through a radio, in the place of the transmitter.

use crate::dsp::to_db;
use crate::error::{require, require_within};
use crate::pipeline::Plan;
use crate::radio::file::FileRx;
use crate::radio::{Clock, Event, MAX_CHANNELS, Reading, RxStream, TxStream, device};
use crate::{Error, Result, Sample};
use arrayvec::ArrayVec;
use serde::Serialize;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

const PIECE_SAMPLES: usize = 8192;
/// Resampling overshoots a little, and the radio clamps that. More would splatter over the band.
const MAX_PEAK: f32 = 1.25;

/// A recording needs no fresh reports, so it can go well ahead.
const LEAD_S: f64 = 0.04;

/// What `tx` has sent of a recording.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
pub(crate) struct Transmitted {
    /// Per channel.
    pub samples: u64,
    /// Gaps included.
    pub air_seconds: f64,
    pub underflows: u64,
    pub late_bursts: u64,
}

/// Sends the plan's recording once through its radio, times `gain` and with the gaps as silence.
pub(crate) fn transmit_file(plan: &Plan, gain: f32, stop: &AtomicBool) -> Result<Transmitted> {
    let play = plan.play.as_ref().filter(|_| plan.radio.names_device());
    let reader =
        play.ok_or_else(|| Error::Invalid("tx --play needs a radio: give --device".into()))?.take(plan)?;
    let (sample_rate_hz, channels) = (plan.ofdm.sample_rate_hz, reader.channels());
    require_within("the recording's number of channels", channels, 1..=MAX_CHANNELS)?;
    plan.run.check()?;
    let file = FileRx::new(reader, 0..channels);
    let request = device::Request { sample_rate_hz, tx_channels: channels, rx_channels: 0 };
    let opened = device::open(&plan.radio, plan.hardware.as_ref(), &request)?;
    opened.tx_read_back.iter().for_each(|radio| tracing::info!("transmitting on {radio}"));
    let stream = opened.tx.ok_or_else(|| Error::Invalid("no radio is named to transmit".into()))?;
    FileTransmitter { file, channels, gain, stream, plan, stop }.run()
}

struct FileTransmitter<'a> {
    file: FileRx,
    channels: usize,
    gain: f32,
    stream: Box<dyn TxStream>,
    plan: &'a Plan,
    stop: &'a AtomicBool,
}

/// Consecutive samples, one channel after another.
struct Piece {
    samples: Vec<Sample>,
    time: i64,
    count: usize,
}

impl FileTransmitter<'_> {
    fn run(mut self) -> Result<Transmitted> {
        let new_piece =
            || Piece { samples: vec![Sample::ZERO; self.channels * PIECE_SAMPLES], time: 0, count: 0 };
        // Only the next piece tells whether this one ends its burst.
        let (mut piece, mut next, mut transmitted) = (new_piece(), new_piece(), Transmitted::default());
        let (clock, gap_samples) = (self.stream.clock(), self.stream.burst_gap_samples() as i64);
        let lead =
            self.plan.ofdm.samples_in(self.plan.run.fixed_lead_s().unwrap_or(LEAD_S)).max(4 * gap_samples);
        let mut has_more = self.read(&mut piece);
        // The radio's time for the recording's time 0.
        let mut offset = self.await_time(clock.as_deref(), i64::MIN) + lead;
        while has_more? {
            has_more = self.read(&mut next).map(|has_more| has_more && !self.is_stopped());
            let end = piece.time + piece.count as i64;
            let ends_burst = has_more != Ok(true) || next.time > end;
            let channels = piece.samples.chunks(PIECE_SAMPLES).map(|samples| &samples[..piece.count]);
            self.stream.write(
                offset + piece.time,
                &channels.collect::<ArrayVec<_, MAX_CHANNELS>>(),
                ends_burst,
            )?;
            transmitted.samples += piece.count as u64;
            transmitted.air_seconds = end as f64 / self.plan.ofdm.sample_rate_hz;
            self.count_events(&mut transmitted);
            if ends_burst && has_more == Ok(true) {
                offset += (gap_samples - (next.time - end)).max(0);
                self.await_time(clock.as_deref(), offset + next.time - lead);
                has_more = Ok(!self.is_stopped());
            }
            if has_more == Ok(false) {
                self.await_time(clock.as_deref(), offset + end);
            }
            std::mem::swap(&mut piece, &mut next);
        }
        self.count_events(&mut transmitted);
        Ok(transmitted)
    }

    fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    /// Reads and scales the next piece, unless the recording or the duration is over.
    fn read(&mut self, piece: &mut Piece) -> Result<bool> {
        let mut channels: ArrayVec<_, MAX_CHANNELS> = piece.samples.chunks_mut(PIECE_SAMPLES).collect();
        let Reading::Samples { time, count } = self.file.read(&mut channels)? else { return Ok(false) };
        let last = self.plan.run.duration_s.map_or(i64::MAX, |seconds| self.plan.ofdm.samples_in(seconds));
        (piece.time, piece.count) = (time, (last - time).clamp(0, count as i64) as usize);
        let mut peak = 0.0_f32;
        for sample in channels.iter_mut().flat_map(|samples| &mut samples[..piece.count]) {
            *sample = if sample.is_finite() { *sample * self.gain } else { Sample::ZERO };
            peak = peak.max(sample.re.abs()).max(sample.im.abs());
        }
        let excess_db = 2.0 * to_db(peak.into());
        require!(
            peak <= MAX_PEAK,
            "the recording goes {excess_db:.1} dB past full scale; lower it with --play-gain"
        );
        Ok(piece.count > 0)
    }

    /// Sleeps until the radio's clock, if it has one, reaches `time`, and returns what it shows.
    fn await_time(&self, clock: Option<&dyn Clock>, time: i64) -> i64 {
        while let Some(clock) = clock.filter(|_| !self.is_stopped()) {
            match clock.now() {
                Some(now) if now >= time => return now,
                _ => std::thread::sleep(Duration::from_millis(1)),
            }
        }
        0
    }

    fn count_events(&mut self, transmitted: &mut Transmitted) {
        while let Some(event) = self.stream.next_event() {
            let count = if event == Event::LateBurst {
                &mut transmitted.late_bursts
            } else {
                &mut transmitted.underflows
            };
            *count += 1;
            if *count == 1 {
                tracing::warn!("{event}");
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::capture::{Metadata, ReadOptions, Reader};
    use std::sync::{Arc, mpsc};

    /// Notes the time, the first sample of the last channel, the length and the end of each write.
    struct Notes(mpsc::Sender<(i64, Sample, usize, bool)>);

    impl TxStream for Notes {
        fn clock(&self) -> Option<Arc<dyn Clock>> {
            None
        }

        fn burst_gap_samples(&self) -> usize {
            50
        }

        fn write(&mut self, time: i64, channels: &[&[Sample]], ends_burst: bool) -> Result<()> {
            self.0.send((time, channels[1][0], channels[1].len(), ends_burst)).unwrap();
            Ok(())
        }

        fn next_event(&mut self) -> Option<Event> {
            None
        }
    }

    /// The time, first sample and length of a write, and whether it ends a burst.
    type Write = (i64, Sample, usize, bool);

    fn play(gain: f32) -> (Result<Transmitted>, Vec<Write>) {
        let json = r#"{"global": {"core:datatype": "ci8", "core:sample_rate": 2e7, "core:num_channels": 2},
            "captures": [{"core:sample_start": 0, "core:global_index": 7},
                {"core:sample_start": 9000, "core:global_index": 20007},
                {"core:sample_start": 9100, "core:global_index": 20117}]}"#;
        let (metadata, data) = (Metadata::from_reader(json.as_bytes()).unwrap(), [0, 0, 64, 0].repeat(9200));
        let reader =
            Reader::from_sigmf(metadata, std::io::Cursor::new(data), 4 * 9200, &ReadOptions::default());
        let (file, (notes, writes)) = (FileRx::new(reader.unwrap(), 0..2), mpsc::channel());
        let (plan, stop) = (&Plan::default(), &AtomicBool::new(false));
        let transmitted =
            FileTransmitter { file, channels: 2, gain, stream: Box::new(Notes(notes)), plan, stop }.run();
        (transmitted, writes.iter().collect())
    }

    #[test]
    fn each_stretch_is_a_burst_at_its_time_and_short_gaps_widen() {
        let (transmitted, writes) = play(0.5);
        let ends: Vec<_> = writes
            .iter()
            .filter(|write| write.3)
            .map(|write| write.0 - writes[0].0 + write.2 as i64)
            .collect();
        assert_eq!(ends, [9000, 20_100, 20_250]);
        assert!(writes.len() > 3 && writes.iter().all(|write| write.1 == Sample::from(0.25)));
        assert_eq!(transmitted.unwrap().samples, 9200);
    }

    #[test]
    fn samples_far_past_full_scale_are_never_sent() {
        let (transmitted, writes) = play(4.0);
        assert!(writes.is_empty() && transmitted.unwrap_err().to_string().contains("6.0 dB past full scale"));
    }
}

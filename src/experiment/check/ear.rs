//! What a check keeps of the samples of one receiving radio.

use crate::dsp::{Grid, Numerology};
use crate::phy::{Frame, Receiver};
use crate::radio::Event;
use crate::radio::device::survey::{Levels, Listener};
use crate::{Result, Sample};

const MAX_SOUNDINGS: usize = 200;
/// For each channel: a few frames, and a file small enough to attach to a message.
const RECORDED_SAMPLES: usize = 1 << 16;

/// One frame's sounding, on one receive channel.
pub(super) struct Sounding {
    pub sequence: u16,
    pub time: i64,
    /// From each transmit antenna, on the data subcarriers, scaled so that its power is the
    /// path's level at the converter.
    pub paths: Grid,
    /// The noise, and the variance of the error in `paths`, on that scale.
    pub noise: f64,
    pub error: f64,
    pub cfo_hz: f64,
}

impl Sounding {
    fn of(frame: &Frame) -> Option<Self> {
        let (mut paths, antennas) = (frame.channel.clone(), frame.channel.columns() as f32);
        paths.scale((frame.gain * antennas.sqrt()).recip());
        let noise = f64::from(frame.noise_variance[0]) / f64::from(frame.gain).powi(2);
        Some(Self {
            sequence: frame.header.as_ref()?.sequence,
            time: frame.start_sample(),
            paths,
            noise,
            error: noise * f64::from(frame.channel_error / antennas),
            cfo_hz: frame.cfo_hz(),
        })
    }
}

/// An unbroken stretch of samples, with the channels interleaved.
#[derive(Default)]
pub(super) struct Recording {
    pub channels: usize,
    pub samples: Vec<Sample>,
    has_frame: bool,
}

#[derive(Default)]
pub(super) struct Ear {
    pub levels: Levels,
    /// For each channel. Each has a receiver of its own, as if it were a user.
    pub soundings: Vec<Vec<Sounding>>,
    receivers: Vec<Receiver>,
    pub recording: Recording,
    pub samples: u64,
    pub lost_samples: u64,
    pub gaps: u64,
    pub stalls: u64,
    end_time: Option<i64>,
}

impl Ear {
    /// From now on it looks for frames. Its levels start afresh.
    pub fn expect_frames(&mut self, numerology: &Numerology, channels: usize) -> Result<()> {
        self.receivers = vec![Receiver::new(numerology, 1)?; channels];
        self.soundings = (0..channels).map(|_| Vec::new()).collect();
        self.levels = Levels::default();
        Ok(())
    }

    /// Keeps the latest samples until a frame is among them, and then fills up.
    fn record(&mut self, channels: &[&[Sample]], follows: bool) {
        let (recording, most) = (&mut self.recording, RECORDED_SAMPLES * channels.len());
        let has_frame = self.soundings.iter().any(|heard| !heard.is_empty());
        if recording.has_frame && recording.samples.len() >= most {
            return;
        } else if has_frame && !std::mem::replace(&mut recording.has_frame, true) && follows {
            recording.samples.drain(..recording.samples.len().saturating_sub(most / 4));
        } else if !follows {
            recording.samples.clear();
        } else if recording.samples.len() >= most {
            recording.samples.drain(..most / 2);
        }
        recording.channels = channels.len();
        recording
            .samples
            .extend((0..channels[0].len()).flat_map(|n| channels.iter().map(move |channel| channel[n])));
    }
}

impl Listener for Ear {
    fn hear(&mut self, time: i64, channels: &[&[Sample]]) {
        let lost = self.end_time.replace(time + channels[0].len() as i64).map_or(0, |end| time - end);
        self.samples += channels[0].len() as u64;
        self.lost_samples += lost as u64;
        self.gaps += u64::from(lost > 0);
        self.levels.hear(time, channels);
        self.record(channels, lost == 0);
        for ((receiver, soundings), samples) in
            self.receivers.iter_mut().zip(&mut self.soundings).zip(channels)
        {
            if soundings.len() >= MAX_SOUNDINGS {
                continue;
            }
            // A frame that a gap has cut would tell of a channel that is not there.
            if receiver.time() != time {
                receiver.finish(time, |_| {});
            }
            receiver
                .push(&[samples], |frame| soundings.extend(Sounding::of(frame)))
                .expect("one slice for one antenna");
        }
    }

    fn note(&mut self, event: Event) {
        self.stalls += u64::from(event == Event::Stall);
    }
}

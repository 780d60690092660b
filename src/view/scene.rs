//! All that the pages draw about the signal, in memory that does not grow with time.

use super::rounded_db;
use super::spectrum::Spectrum;
use super::streams::Streams;
use super::timeline::Timeline;
use crate::dsp::{Grid, Numerology};
use crate::phy::Frame;
use serde_json::{Value, json};

/// A receiver's latest channel estimate.
#[derive(Debug, Clone, Default)]
struct Response {
    channel: Grid,
    gain: f32,
    time: u64,
    is_sound: bool,
}

/// Times count samples from the start.
pub(super) struct Scene {
    pub spectrum: Spectrum,
    pub timeline: Timeline,
    streams: Streams,
    responses: Vec<Response>,
    numerology: Numerology,
    window_samples: Option<u64>,
}

impl Scene {
    /// A scene of all time, or else of about the last `window_samples`.
    pub fn new(numerology: &Numerology, receivers: usize, window_samples: Option<u64>) -> Self {
        Self {
            spectrum: Spectrum::new(window_samples),
            timeline: Timeline::new(receivers, window_samples),
            streams: Streams::new(window_samples.is_some()),
            responses: vec![Response::default(); receivers],
            numerology: numerology.clone(),
            window_samples,
        }
    }

    /// Looks at the channel estimate and the symbols of a frame.
    pub fn inspect(&mut self, receiver: usize, time: u64, frame: &Frame) {
        // An 802.11 frame that fails may be of a later standard, or none at all.
        let is_sound = frame.header.is_some() || frame.crc_ok();
        if is_sound {
            self.streams.add(frame);
        }
        let response = &mut self.responses[receiver];
        if is_sound || !response.is_sound {
            response.channel.clone_from(&frame.channel);
            (response.gain, response.time, response.is_sound) = (frame.gain, time, is_sound);
        }
    }

    /// The scene up to the time `end`.
    pub fn to_json(&self, end: u64) -> Value {
        let response = |Response { channel, gain, time, .. }: &Response| {
            let gain_db = |rx, tx, k| rounded_db(f64::from(channel.get(rx, tx, k).norm() / gain).powi(2));
            let pair = |rx, tx| (0..channel.carriers()).map(|k| gain_db(rx, tx, k)).collect::<Vec<_>>();
            let antenna = |rx| (0..channel.columns()).map(|tx| pair(rx, tx)).collect::<Vec<_>>();
            json!({"time": time, "gain_db": (0..channel.rows()).map(antenna).collect::<Vec<_>>()})
        };
        json!({
            "sample_rate_hz": self.numerology.sample_rate_hz,
            "start": self.window_samples.map_or(0, |window| end.saturating_sub(window)),
            "end": end,
            "carriers": self.numerology.data_indices(),
            "spectrum": self.spectrum.to_json(),
            "timeline": self.timeline.to_json(),
            "streams": self.streams.to_json(),
            "responses": self.responses.iter().map(response).collect::<Vec<_>>(),
        })
    }
}

//! The report on a recording: one page that needs no other file.

use super::page;
use super::plot::setting;
use super::scene::Scene;
use super::timeline::Loss;
use super::waveform::Waveform;
use crate::Result;
use crate::capture::{check_writable, write_whole};
use crate::flowgraph::Flowgraph;
use crate::offline::{Audience, Found, RecordingDecoder};
use crate::phy::Counts;
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

/// Most keys of the metadata that are shown, and most characters of each value.
const SHOWN_KEYS: usize = 64;
const SHOWN_CHARACTERS: usize = 4000;

/// Watches a [`RecordingDecoder`], and writes the page at the end.
pub(crate) struct Report {
    path: PathBuf,
    scene: Scene,
    waveform: Waveform,
    /// The time after the last sample so far.
    end: u64,
    /// For each receiver, the preambles so far that had no valid header.
    unread: Vec<u64>,
}

impl Report {
    /// Has the receivers keep their symbols.
    pub fn create(path: &Path, decoder: &mut RecordingDecoder) -> Result<Self> {
        check_writable(path)?;
        decoder.inspect();
        let receivers = decoder.audience().receivers();
        Ok(Self {
            path: path.into(),
            scene: Scene::new(decoder.numerology(), receivers, None),
            waveform: Waveform::new(),
            end: 0,
            unread: vec![0; receivers],
        })
    }

    pub fn add_frame(&mut self, Found { frame, receiver, row }: &Found) {
        let start = frame.start_sample().max(0) as u64;
        self.scene.timeline.add_frame(*receiver, start, frame.samples(), row);
        self.scene.inspect(*receiver, start, frame);
        self.waveform.add_frame(start);
    }

    /// Looks at the chunk that `decoder` has just decoded.
    pub fn add_chunk(&mut self, decoder: &RecordingDecoder) {
        let (time, channels) = decoder.chunk();
        let (time, mut length) = (time as u64, 0);
        let (shares, first_decoded) = decoder.audience().shares();
        for (channel, samples) in channels.enumerate() {
            self.waveform.add_level(time, samples);
            if channel == first_decoded * decoder.reader().channels() / shares {
                self.waveform.add_stretch(time, samples);
            }
            self.scene.spectrum.add(channel, time, samples);
            length = samples.len() as u64;
        }
        for (receiver, Counts { detections, headers, .. }) in decoder.counts_by_receiver().enumerate() {
            if time > self.end {
                self.scene.timeline.add_loss(receiver, self.end, Loss::Gap(time - self.end));
            }
            let unread =
                detections - headers - std::mem::replace(&mut self.unread[receiver], detections - headers);
            if unread > 0 {
                self.scene.timeline.add_loss(receiver, time, Loss::Header(unread));
            }
        }
        self.end = time + length;
    }

    /// Writes the page about the recording called `name`.
    pub fn finish(self, name: &str, decoder: &RecordingDecoder, advice: Option<&str>) -> Result<()> {
        let (reader, metadata) = (decoder.reader(), decoder.reader().metadata());
        let entries = metadata.global().iter().chain(metadata.captures().first().into_iter().flatten());
        let entries: Vec<_> =
            entries.take(SHOWN_KEYS).map(|(key, value)| [shortened(key), text(value)]).collect();
        let receivers: Vec<_> = match decoder.audience() {
            Audience::Anyone => vec!["receiver".into()],
            audience => audience.users().map(|user| format!("user {user}")).collect(),
        };
        let users = decoder.audience().users();
        let channel_users =
            if let Audience::OneOf { users, .. } = decoder.audience() { 0..users } else { users.clone() };
        let data = json!({
            "name": name,
            "receivers": receivers,
            "users": Vec::from_iter(users),
            "channel_users": Vec::from_iter(channel_users),
            "channels": reader.channels(),
            "samples": decoder.samples(),
            "recorded_rate_hz": reader.recorded_rate_hz(),
            "frequency_hz": reader.frequency_hz(),
            "counts": decoder.counts(),
            "settings": metadata.flowgraph().map(recorded_settings),
            "metadata": entries,
            "provenance": reader.provenance(),
        "warnings": Vec::from_iter(reader.warnings().iter().map(String::as_str).chain(advice)),
            "waveform": self.waveform.to_json(),
            "scene": self.scene.to_json(self.end),
        });
        write_whole(&self.path, page::report(&data).as_bytes())
    }
}

/// The settings of the recorded link that are not at their defaults.
fn recorded_settings(flowgraph: &str) -> Vec<String> {
    let changed =
        Flowgraph::parse(flowgraph).map(|flowgraph| flowgraph.changed_settings()).unwrap_or_default();
    let shown = changed.iter().filter(|(key, _)| key.starts_with("link.") || key.starts_with("channel."));
    shown.map(|(key, value)| shortened(&setting(key, value))).collect()
}

fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| shortened(&value.to_string()), shortened)
}

fn shortened(text: &str) -> String {
    match text.char_indices().nth(SHOWN_CHARACTERS) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.into(),
    }
}

//! The constellation of each stream before and after the modulo, and its EVM on each subcarrier.

use super::rounded_db;
use crate::Sample;
use crate::dsp::{Grid, Qam};
use crate::phy::Frame;
use crate::precoding::subband_of;
use crate::simd::{LANES, Lanes, vectorised};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};

const POINTS: usize = 4000;
/// A live page draws this many points from each frame that it sees, in place of the oldest.
const LIVE_FRAME_POINTS: usize = POINTS / 8;
const MAX_STREAMS: usize = 256;
const SHOWN_STREAMS: usize = 16;

/// What the points of one plot have in common.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Key {
    user: usize,
    layer: usize,
    scheme: &'static str,
    bits: usize,
}

struct Stream {
    key: Key,
    /// Half the period of the modulo, if the scheme has one.
    fold_limit: Option<f32>,
    frames: u64,
    /// The points offered so far.
    seen: u64,
    /// Before and after the modulo.
    points: Vec<[Sample; 2]>,
    /// For each subcarrier, over its `symbols`.
    error_energy: Vec<f64>,
    symbols: Vec<f64>,
}

pub(super) struct Streams {
    streams: Vec<Stream>,
    random: Xoshiro256PlusPlus,
    is_live: bool,
}

impl Streams {
    pub fn new(is_live: bool) -> Self {
        Self { streams: Vec::new(), random: Xoshiro256PlusPlus::seed_from_u64(0), is_live }
    }

    /// Looks at a frame from a receiver that is inspecting.
    pub fn add(&mut self, frame: &Frame) {
        let symbols = &frame.inspection.equalised;
        let (scheme, folds) = frame
            .header
            .as_ref()
            .map_or(("802.11a/g", false), |header| (header.layout.scheme.name, header.layout.scheme.folds));
        let user = frame.user().unwrap_or(0);
        if self.is_live && symbols.rows() > 0 {
            let is_sent =
                |key: &Key| key.scheme == scheme && frame.qam(key.layer).map(Qam::bits) == Some(key.bits);
            self.streams.retain(|stream| stream.key.user != user || is_sent(&stream.key));
        }
        for layer in 0..symbols.rows() {
            let Some(qam) = frame.qam(layer) else { return };
            let key = Key { user, layer, scheme, bits: qam.bits() };
            let index =
                self.streams.iter().position(|stream| stream.key == key).unwrap_or(self.streams.len());
            if index == self.streams.len() && index < MAX_STREAMS {
                self.streams.push(Stream {
                    key,
                    fold_limit: folds.then(|| qam.fold_limit()),
                    frames: 0,
                    seen: 0,
                    points: Vec::new(),
                    error_energy: vec![0.0; symbols.carriers()],
                    symbols: vec![0.0; symbols.carriers()],
                });
            }
            if let Some(stream) = self.streams.get_mut(index) {
                stream.frames += 1;
                stream.add_errors(&frame.inspection.errors, frame, if self.is_live { 0.8 } else { 1.0 });
                stream.add_points(frame, self.is_live, &mut self.random);
            }
        }
    }

    /// The streams with most frames, in the order of users and layers.
    pub fn to_json(&self) -> Value {
        let mut shown: Vec<_> = self.streams.iter().collect();
        shown.sort_by_key(|stream| std::cmp::Reverse(stream.frames));
        shown.truncate(SHOWN_STREAMS);
        // Such as the unprecoded frames that a link starts with.
        let rare_frames = if self.is_live { 0 } else { shown.first().map_or(0, |most| most.frames / 50) };
        shown.retain(|stream| stream.frames > rare_frames);
        shown.sort_by_key(|stream| (stream.key.scheme, stream.key));
        shown.into_iter().map(Stream::to_json).collect()
    }
}

/// The constellation on one subcarrier of a layer of the decoded stream; `None` where it is not sent.
fn qam_on(frame: &Frame, layer: usize, carrier: usize) -> Option<Qam> {
    let Some(header) = &frame.header else { return frame.qam(layer) };
    header.layout.streams.get(frame.stream?)?.qam_in(layer, subband_of(carrier, frame.channel.carriers()))
}

impl Stream {
    /// Adds a frame's errors to the share `kept` of the sums.
    fn add_errors(&mut self, errors: &Grid, frame: &Frame, kept: f64) {
        let mut energies = vec![Lanes::ZERO; errors.blocks()];
        vectorised!(for symbol in 0..errors.columns() {
            for (energy, error) in energies.iter_mut().zip(&errors[(self.key.layer, symbol)]) {
                *energy += error.norm_sqr();
            }
        });
        if energies.iter().all(|energy| energy.sum().is_finite()) {
            for k in frame.own_carriers().filter(|&k| qam_on(frame, self.key.layer, k).is_some()) {
                self.error_energy[k] =
                    self.error_energy[k] * kept + f64::from(energies[k / LANES].0[k % LANES]);
                self.symbols[k] = self.symbols[k] * kept + errors.columns() as f64;
            }
        }
    }

    /// Keeps a random sample: of all points so far, or on a live page of the latest.
    fn add_points(&mut self, frame: &Frame, is_live: bool, random: &mut Xoshiro256PlusPlus) {
        // Subbands with a smaller constellation would blur this one.
        let is_widest = |&k: &usize| qam_on(frame, self.key.layer, k).map(Qam::bits) == Some(self.key.bits);
        let (inspection, carriers) =
            (&frame.inspection, Vec::from_iter(frame.own_carriers().filter(is_widest)));
        let offered = inspection.equalised.columns() * carriers.len();
        self.seen += offered as u64;
        let share = POINTS as f64 / self.seen as f64;
        let count = if is_live {
            LIVE_FRAME_POINTS
        } else {
            (offered as f64 * share + random.random::<f64>()) as usize
        };
        let count = count.min(offered);
        if is_live {
            self.points.drain(..(self.points.len() + count).saturating_sub(POINTS));
        }
        for taken in 0..count {
            // One from each of `count` equal parts of the frame.
            let index = random.random_range(taken * offered / count..(taken + 1) * offered / count);
            let (symbol, k) = (index / carriers.len(), carriers[index % carriers.len()]);
            let point =
                [&inspection.equalised, &inspection.folded].map(|grid| grid.get(self.key.layer, symbol, k));
            match self.points.len() {
                POINTS => self.points[random.random_range(0..POINTS)] = point,
                _ => self.points.push(point),
            }
        }
    }

    fn to_json(&self) -> Value {
        // I and Q in turn, in hundredths.
        let coordinates = |stage: usize| -> Vec<i16> {
            let points = self.points.iter().map(|point| point[stage]).filter(|point| point.is_finite());
            points
                .flat_map(|point| [point.re, point.im])
                .map(|value| (100.0 * value).round() as i16)
                .collect()
        };
        let (Key { user, layer, scheme, bits }, energies) = (self.key, &self.error_energy);
        let folded = self.points.iter().filter(|[before, after]| (before - after).norm_sqr() > 1.0).count();
        json!({
            "user": user,
            "layer": layer,
            "scheme": scheme,
            "bits": bits,
            "frames": self.frames,
            "fold_limit": self.fold_limit,
            "folded_share": folded as f64 / self.points.len() as f64,
            "before": coordinates(0),
            "after": self.fold_limit.map(|_| coordinates(1)),
            "evm_db": energies.iter().zip(&self.symbols).map(|(energy, symbols)| rounded_db(energy / symbols)).collect::<Vec<_>>(),
            "mean_evm_db": rounded_db(energies.iter().sum::<f64>() / self.symbols.iter().sum::<f64>()),
        })
    }
}

//! The constellation of each stream before and after the modulo, and its EVM on each subcarrier.

use super::rounded_db;
use crate::Sample;
use crate::dsp::{Grid, Qam};
use crate::phy::Frame;
use crate::simd::{Lanes, vectorised};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};
use std::collections::BTreeMap;

const POINTS: usize = 4000;
/// A live page draws this many points from each frame that it sees, in place of the oldest.
const LIVE_FRAME_POINTS: usize = POINTS / 8;
const MAX_STREAMS: usize = 256;
const SHOWN_PLOTS: usize = 16;
/// The share of its sums that a live page keeps from one frame to the next.
const LIVE_MEMORY: f64 = 0.8;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Key {
    scheme: &'static str,
    user: usize,
    layer: usize,
}

/// A sum of squared errors, and the number of symbols in it.
#[derive(Debug, Clone, Copy, Default)]
struct Errors {
    energy: f64,
    symbols: f64,
}

/// One layer of one user. Its constellation may differ from frame to frame, and between subbands.
struct Stream {
    key: Key,
    folds: bool,
    by_carrier: Vec<Errors>,
    clouds: Vec<Cloud>,
}

/// The symbols of a stream that have one constellation. Each is a plot of its own.
struct Cloud {
    qam: Qam,
    frames: u64,
    errors: Errors,
    /// The points offered so far.
    seen: u64,
    /// Before and after the modulo.
    points: Vec<[Sample; 2]>,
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
            let is_sent = |key: &Key| key.scheme == scheme && key.layer < symbols.rows();
            self.streams.retain(|stream| stream.key.user != user || is_sent(&stream.key));
        }
        for layer in 0..symbols.rows() {
            let key = Key { scheme, user, layer };
            let index =
                self.streams.iter().position(|stream| stream.key == key).unwrap_or(self.streams.len());
            if index == self.streams.len() && index < MAX_STREAMS {
                let by_carrier = vec![Errors::default(); symbols.carriers()];
                self.streams.push(Stream { key, folds, by_carrier, clouds: Vec::new() });
            }
            if let Some(stream) = self.streams.get_mut(index) {
                // A user's own precoder may fold in some frames only.
                stream.folds |= folds;
                stream.add(frame, self.is_live, &mut self.random);
            }
        }
    }

    /// The plots with most frames, in the order of users and layers. A live page has one for each
    /// stream, so that its panels stay in place.
    pub fn to_json(&self) -> Value {
        let mut shown = Vec::new();
        for stream in &self.streams {
            let commonest = stream.clouds.iter().max_by(|a, b| a.errors.symbols.total_cmp(&b.errors.symbols));
            let is_shown =
                |cloud: &&Cloud| !self.is_live || commonest.is_some_and(|one| one.qam == cloud.qam);
            shown.extend(stream.clouds.iter().filter(is_shown).map(|cloud| (stream, cloud)));
        }
        shown.sort_by_key(|(_, cloud)| std::cmp::Reverse(cloud.frames));
        shown.truncate(SHOWN_PLOTS);
        // Such as the unprecoded frames that a link starts with.
        let rare_frames =
            if self.is_live { 0 } else { shown.first().map_or(0, |(_, most)| most.frames / 50) };
        shown.retain(|(_, cloud)| cloud.frames > rare_frames);
        shown.sort_by_key(|(stream, cloud)| (stream.key, cloud.qam));
        let plots =
            shown.chunk_by(|(a, _), (b, _)| a.key == b.key).flat_map(|plots| plots.iter().enumerate());
        plots.map(|(index, (stream, cloud))| stream.to_json(cloud, index == 0)).collect()
    }
}

impl Errors {
    fn add(&mut self, energy: f32, symbols: usize) {
        if energy.is_finite() {
            (self.energy, self.symbols) = (self.energy + f64::from(energy), self.symbols + symbols as f64);
        }
    }

    fn mean_db(self) -> f64 {
        rounded_db(self.energy / self.symbols)
    }
}

/// The energy of a layer's errors on each subcarrier.
fn energies(errors: &Grid, layer: usize) -> Vec<f32> {
    let mut energies = vec![Lanes::ZERO; errors.blocks()];
    vectorised!(for symbol in 0..errors.columns() {
        for (energy, error) in energies.iter_mut().zip(&errors[(layer, symbol)]) {
            *energy += error.norm_sqr();
        }
    });
    energies.iter().flat_map(|energy| energy.0).collect()
}

impl Stream {
    fn add(&mut self, frame: &Frame, is_live: bool, random: &mut Xoshiro256PlusPlus) {
        let (layer, errors) = (self.key.layer, &frame.inspection.errors);
        if is_live {
            for sum in self.by_carrier.iter_mut().chain(self.clouds.iter_mut().map(|cloud| &mut cloud.errors))
            {
                (sum.energy, sum.symbols) = (sum.energy * LIVE_MEMORY, sum.symbols * LIVE_MEMORY);
            }
        }
        let mut carriers_of = BTreeMap::<Qam, Vec<usize>>::new();
        for (qam, k) in frame.own_carriers().filter_map(|k| Some((frame.qam_on(layer, k)?, k))) {
            carriers_of.entry(qam).or_default().push(k);
        }
        let energies = energies(errors, layer);
        for (qam, carriers) in carriers_of {
            let index = self.clouds.iter().position(|cloud| cloud.qam == qam).unwrap_or(self.clouds.len());
            if index == self.clouds.len() {
                self.clouds.push(Cloud {
                    qam,
                    frames: 0,
                    errors: Errors::default(),
                    seen: 0,
                    points: Vec::new(),
                });
            }
            let cloud = &mut self.clouds[index];
            for &k in &carriers {
                self.by_carrier[k].add(energies[k], errors.columns());
                cloud.errors.add(energies[k], errors.columns());
            }
            cloud.frames += 1;
            cloud.add_points(frame, layer, &carriers, is_live, random);
        }
    }

    /// The EVM on each subcarrier is that of the whole stream, so only one of its plots `has_curve`.
    fn to_json(&self, cloud: &Cloud, has_curve: bool) -> Value {
        // I and Q in turn, in hundredths.
        let coordinates = |stage: usize| -> Vec<i16> {
            let points = cloud.points.iter().map(|point| point[stage]).filter(|point| point.is_finite());
            points
                .flat_map(|point| [point.re, point.im])
                .map(|value| (100.0 * value).round() as i16)
                .collect()
        };
        let Key { scheme, user, layer } = self.key;
        let folded = cloud.points.iter().filter(|[before, after]| (before - after).norm_sqr() > 1.0).count();
        let curve = self.by_carrier.iter().filter(|_| has_curve).map(|errors| errors.mean_db());
        json!({
            "user": user,
            "layer": layer,
            "scheme": scheme,
            "bits": cloud.qam.bits(),
            "frames": cloud.frames,
            "share": cloud.errors.symbols / self.clouds.iter().map(|cloud| cloud.errors.symbols).sum::<f64>(),
            "fold_limit": self.folds.then(|| cloud.qam.fold_limit()),
            "folded_share": folded as f64 / cloud.points.len() as f64,
            "before": coordinates(0),
            "after": self.folds.then(|| coordinates(1)),
            "evm_db": curve.collect::<Vec<_>>(),
            "mean_evm_db": cloud.errors.mean_db(),
        })
    }
}

impl Cloud {
    /// Keeps a random sample: of all points so far, or on a live page of the latest.
    fn add_points(
        &mut self,
        frame: &Frame,
        layer: usize,
        carriers: &[usize],
        is_live: bool,
        random: &mut Xoshiro256PlusPlus,
    ) {
        let inspection = &frame.inspection;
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
            let point = [&inspection.equalised, &inspection.folded].map(|grid| grid.get(layer, symbol, k));
            match self.points.len() {
                POINTS => self.points[random.random_range(0..POINTS)] = point,
                _ => self.points.push(point),
            }
        }
    }
}

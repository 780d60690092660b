//! The live page. Its work is done in [`Live::tick`], on a thread that is no part of the link.

use super::page;
use super::probe::{Block, Feed, Probe, Sighting, probe};
use super::reading::Reading;
use super::scene::Scene;
use super::server::{Request, Response, Server};
use super::steering::{Change, Steering};
use super::timeline::Loss;
use crate::phy::Frame;
use crate::pipeline::{Observer, Plan, Role, Running, Summary};
use crate::{Error, Result};
use crossbeam_channel::{Receiver, Sender, bounded};
use serde_json::{Value, json};
use std::collections::VecDeque;
use std::net::{SocketAddr, TcpListener};
use std::time::{Duration, Instant};

/// The air time in sight.
const WINDOW_S: f64 = 10.0;
/// A free-running link at a low rate would race through that.
const FREE_RUNNING_WINDOW_SAMPLES: i64 = 100_000_000;
/// How often each receiver is asked for the symbols of a frame, and the meters are read.
const INSPECTION_INTERVAL: Duration = Duration::from_millis(50);
const METER_INTERVAL: Duration = Duration::from_millis(200);
/// Goodput over less air time than this jumps with the frames that are on their way.
const MIN_READING_SAMPLES: f64 = 1e6;
const MAX_READINGS: usize = 1000;

/// What the server's threads ask of [`Live::tick`]: a change, or else the state.
struct Question {
    change: Option<Change>,
    answer: Sender<Result<Value>>,
}

/// One probe, and the buffers that it has given back.
struct Source {
    feed: Feed,
    probe: Option<Probe>,
    block: Option<Box<Block>>,
    frame: Option<Box<Frame>>,
    inspected: Instant,
}

pub(crate) struct Live {
    server: Server,
    questions: Receiver<Question>,
    sources: Vec<Source>,
    scene: Scene,
    /// The latest time seen.
    end: u64,
    window_s: f64,
    min_reading_s: f64,
    steering: Option<Steering>,
    users: Vec<usize>,
    /// The settings that the page cannot change, in words.
    settings: String,
    role: Role,
    readings: VecDeque<Reading>,
    /// The summary at the last reading.
    last: Summary,
    buffers: [f32; 2],
    metered: Instant,
}

impl Live {
    /// Starts serving. `plan` has passed its check.
    pub fn start(listener: TcpListener, plan: &Plan, role: Role, settings: String) -> Result<Self> {
        let (asker, questions) = bounded(16);
        let html = page::live();
        let server = Server::start(listener, move |request| respond(request, &html, &asker))
            .map_err(|cause| Error::Failed(format!("cannot serve the page: {cause}")))?;
        let users: Vec<_> = plan.local_users(role).collect();
        let least_samples = if plan.is_free_running() { FREE_RUNNING_WINDOW_SAMPLES } else { 0 };
        let window_samples = plan.ofdm.samples_in(WINDOW_S).max(least_samples) as u64;
        let source = |_| {
            let (probe, feed) = probe(plan.ofdm.clone(), role != Role::Tx);
            let (block, frame) = (Some(Box::default()), Some(Box::default()));
            Source { feed, probe: Some(probe), block, frame, inspected: Instant::now() }
        };
        Ok(Self {
            server,
            questions,
            sources: (0..users.len().max(1)).map(source).collect(),
            scene: Scene::new(&plan.ofdm, users.len(), Some(window_samples)),
            end: 0,
            window_s: window_samples as f64 / plan.ofdm.sample_rate_hz,
            min_reading_s: (MIN_READING_SAMPLES / plan.ofdm.sample_rate_hz).min(1.0),
            steering: (role == Role::Loopback).then(|| Steering::new(plan)),
            users,
            settings,
            role,
            readings: VecDeque::new(),
            last: Summary::default(),
            buffers: [0.0; 2],
            metered: Instant::now(),
        })
    }

    pub fn address(&self) -> SocketAddr {
        self.server.address
    }

    /// The observer for the next local user, or for the transmitter if there is none.
    pub fn next_observer(&mut self) -> Option<Box<dyn Observer>> {
        Some(Box::new(self.sources.iter_mut().find_map(|source| source.probe.take())?))
    }

    /// Takes in what the link has shown, and answers the browser. Call it about every 10 ms.
    pub fn tick(&mut self, running: &Running) {
        (0..self.sources.len()).for_each(|index| self.collect(index));
        self.read_meters(running);
        let mut state = None;
        for Question { change, answer } in self.questions.clone().try_iter().take(16) {
            let outcome = match (change, &mut self.steering) {
                (None, _) => Ok(state.get_or_insert_with(|| self.state(running)).clone()),
                (Some(change), Some(steering)) => steering.apply(change, running).map(|()| json!(steering)),
                (Some(_), None) => Err(Error::Invalid("only loopback can be steered from the page".into())),
            };
            // The browser may have gone.
            let _ = answer.try_send(outcome);
        }
    }

    fn collect(&mut self, index: usize) {
        let (source, scene) = (&mut self.sources[index], &mut self.scene);
        for sighting in source.feed.sightings.try_iter().take(source.feed.sightings.len()) {
            match sighting {
                Sighting::Frame { start, samples, row } => {
                    scene.timeline.add_frame(index, start, samples, &row);
                    self.end = self.end.max(start + samples as u64);
                }
                Sighting::Gap { start, samples } => scene.timeline.add_loss(index, start, Loss::Gap(samples)),
                Sighting::Overrun => scene.timeline.forget_sequence(index),
                Sighting::Samples { start, block } => {
                    for (channel, samples) in (index * block.len()..).zip(block.iter()) {
                        scene.spectrum.add(channel, start, samples);
                    }
                    (self.end, source.block) = (self.end.max(start), Some(block));
                }
                Sighting::Symbols { start, frame } => {
                    scene.inspect(index, start, &frame);
                    (source.frame, source.inspected) = (Some(frame), Instant::now());
                }
            }
        }
        // The probe may have gone with its thread.
        source.block.take().map(|block| source.feed.blocks.try_send(block));
        let is_due = source.inspected.elapsed() >= INSPECTION_INTERVAL;
        source.frame.take_if(|_| is_due).map(|frame| source.feed.frames.try_send(frame));
    }

    fn read_meters(&mut self, running: &Running) {
        let levels = running.buffer_levels();
        self.buffers = std::array::from_fn(|ring| self.buffers[ring].max(levels[ring]));
        if self.metered.elapsed() < METER_INTERVAL {
            return;
        }
        self.metered = Instant::now();
        let summary = running.summary();
        let air_seconds = summary.air_seconds;
        if air_seconds >= self.last.air_seconds + self.min_reading_s {
            self.readings.push_back(Reading::between(
                &self.last,
                &summary,
                std::mem::take(&mut self.buffers),
            ));
            self.last = summary;
        }
        let expired =
            self.readings.partition_point(|reading| reading.air_seconds < air_seconds - self.window_s);
        self.readings.drain(..expired.max(self.readings.len().saturating_sub(MAX_READINGS)));
    }

    fn state(&self, running: &Running) -> Value {
        let summary = running.summary();
        // The summary counts from the start: it is too young at first, and remembers faults that have been mended.
        let is_current =
            self.readings.len() > 1 && !self.readings.iter().rev().take(3).all(|reading| reading.is_healthy);
        json!({
            "role": format!("{:?}", self.role).to_lowercase(),
            "receivers": Vec::from_iter(self.users.iter().map(|user| format!("user {user}"))),
            "users": self.users,
            "settings": self.settings,
            "advice": if is_current { &summary.advice[..] } else { &[] },
            "summary": summary,
            "readings": self.readings,
            "steering": self.steering,
            "scene": self.scene.to_json(self.end),
        })
    }
}

fn respond(request: &Request, html: &str, asker: &Sender<Question>) -> Response {
    let change = match (request.method, request.path) {
        ("GET", "/") => return Response::ok("text/html", html.into()),
        ("GET", "/state") => None,
        ("POST", "/steer") => match serde_json::from_slice(request.body) {
            Ok(change) => Some(change),
            Err(cause) => return Response::refusal("400 Bad Request", cause),
        },
        _ => return Response::refusal("404 Not Found", "there are GET /, GET /state and POST /steer"),
    };
    let (answer, answered) = bounded(1);
    match asker.send(Question { change, answer }).ok().and_then(|()| answered.recv().ok()) {
        Some(Ok(value)) => Response::ok("application/json", value.to_string()),
        Some(Err(cause)) => Response::refusal("400 Bad Request", cause),
        None => Response::refusal("503 Service Unavailable", "the run has ended"),
    }
}

//! The thread of one user: its receiver, and all that becomes of the frames.

use super::radio_rx::Supply;
use super::uplink::Uplink;
use crate::capture::Annotation;
use crate::link::{Cipher, Terminal};
use crate::phy::{Frame, Receiver, Stage};
use crate::pipeline::ring::Slices;
use crate::pipeline::state::RunState;
use crate::pipeline::telemetry::counters::RxState;
use crate::pipeline::{Observer, Plan, Role};
use crate::recorder::Annotator;
use crate::transport::feedback::FeedbackChannel;
use crate::transport::payload::{sink::Sink, source};
use crate::transport::tap::Station;
use crate::{Error, Result, Sample};

/// Of each read, this many are checked for level and clipping.
const SPOT_CHECK_SAMPLES: usize = 64;
/// After the last byte, `rx` goes on acknowledging until the air has been quiet this long.
const LINGER_S: f64 = 1.0;

/// How a user answers.
pub(crate) enum Route {
    Wire(FeedbackChannel),
    Air(Box<Uplink>),
}

/// All that becomes of one user's frames.
pub(crate) struct User {
    pub number: usize,
    pub terminal: Terminal,
    pub route: Route,
    pub cipher: Cipher,
    pub station: Option<Station>,
    pub sink: Option<Sink>,
    pub annotator: Option<Annotator>,
    pub observers: Vec<Box<dyn Observer>>,
}

/// The receiver thread's own notes.
#[derive(Default)]
struct Notes {
    state: RxState,
    first_time: Option<i64>,
    rate_hz: f64,
    /// How many samples this receiver counts for each of a simulated transmitter's.
    clock_ratio: f64,
    feedback: Vec<u8>,
    /// The air time of the last frame, and of the last one that brought all it should have.
    last_heard: i64,
    last_progress: i64,
    /// Whether the samples have ended, so that no more may be sent.
    is_ending: bool,
    error: Option<Error>,
}

impl Notes {
    /// A time of this receiver, counted from the start of the run on a simulated transmitter's clock.
    fn base_time(&self, time: i64) -> i64 {
        ((time - self.first_time.unwrap_or(0)) as f64 / self.clock_ratio).ceil() as i64
    }
}

impl User {
    pub fn run(
        mut self,
        mut receiver: Receiver,
        mut supply: Supply,
        plan: &Plan,
        role: Role,
        run: &RunState,
    ) -> Result<()> {
        let clock_ppm =
            if plan.is_simulated() { plan.channel.clock_ppm_of(self.number, plan.run.seed) } else { 0.0 };
        let clock_ratio = 1.0 + clock_ppm * 1e-6;
        // A simulation's times all count from its start, whatever the first sample's is.
        let mut notes = Notes {
            first_time: plan.is_simulated().then_some(0),
            rate_hz: plan.ofdm.sample_rate_hz,
            clock_ratio,
            ..Notes::default()
        };
        while supply
            .read(run, |time, antennas| self.receive(&mut receiver, time, antennas, &mut notes, run))?
        {
            self.describe(&receiver, &mut notes.state);
            run.counters.rx[self.number].offer(&notes.state);
            if let Route::Wire(_) = self.route {
                run.lockstep.heard(self.number, (receiver.time() as f64 / clock_ratio) as i64);
            }
            if role == Role::Rx && (run.supervisor.is_stopping() || self.is_over(plan, &notes, run)) {
                run.supervisor.stop_listening();
                break;
            }
        }
        notes.is_ending = true;
        receiver.finish_by_stages(0, &mut |stage, frame| self.hear(stage, frame, &mut notes, run));
        self.describe(&receiver, &mut notes.state);
        run.counters.rx[self.number].set(&notes.state);
        if role == Role::Rx || plan.run.input.as_deref().is_some_and(source::has_end) {
            self.sink
                .as_ref()
                .map_or(Ok(()), |sink| sink.check_whole(&self.terminal.inbox, &run.supervisor))?;
        }
        notes.error.map_or(Ok(()), Err)
    }

    fn receive(
        &mut self,
        receiver: &mut Receiver,
        time: i64,
        antennas: &[&[Sample]],
        notes: &mut Notes,
        run: &RunState,
    ) -> Result<()> {
        let first_time = *notes.first_time.get_or_insert(time);
        if time != receiver.time() {
            receiver.finish_by_stages(time, &mut |stage, frame| self.hear(stage, frame, notes, run));
        }
        self.observers.iter_mut().for_each(|observer| observer.samples(time, antennas));
        receiver.set_inspecting(
            self.observers.iter_mut().fold(false, |any, observer| any | observer.wants_symbols()),
        );
        notes.state.air_samples = time + antennas[0].len() as i64 - first_time;
        notes.state.searched_samples += antennas[0].len() as u64;
        self.take_packets(time, notes)?;
        let end = time + antennas[0].len() as i64;
        while receiver.time() < end {
            let (until, is_own) = self.next_stretch(receiver.time(), end);
            let span = (receiver.time() - time) as usize..(until - time) as usize;
            if is_own {
                receiver.blank_until(until, &mut |stage, frame| self.hear(stage, frame, notes, run));
            } else {
                let heard: Slices = antennas.iter().map(|samples| &samples[span.clone()]).collect();
                spot_check(&heard, &mut notes.state);
                receiver.push_by_stages(&heard, &mut |stage, frame| self.hear(stage, frame, notes, run))?;
            }
            if let Route::Air(uplink) = &mut self.route {
                uplink.send_due(until, first_time, &mut self.cipher, run)?;
                uplink.promise_silence(until)?;
            }
        }
        notes.error.take().map_or(Ok(()), Err)
    }

    /// The end of the next stretch of samples, and whether this user's own burst fills it.
    fn next_stretch(&mut self, time: i64, end: i64) -> (i64, bool) {
        let Route::Air(uplink) = &mut self.route else { return (end, false) };
        uplink.own_bursts.retain(|burst| burst.end > time);
        // No burst that is composed within a lead's time starts within it.
        let end = end.min(time + uplink.lead);
        match uplink.own_bursts.front() {
            Some(burst) if burst.start <= time => (end.min(burst.end), true),
            burst => (burst.map_or(end, |burst| end.min(burst.start)), false),
        }
    }

    fn take_packets(&mut self, time: i64, notes: &Notes) -> Result<()> {
        match (&mut self.station, &mut self.route) {
            (None, _) => Ok(()),
            (Some(station), Route::Wire(wire)) => station.send(wire, &mut self.cipher, notes.base_time(time)),
            (Some(station), Route::Air(uplink)) => {
                let times_s = [time, uplink.lead].map(|samples| samples as f64 / notes.rate_hz);
                station.enqueue(&mut uplink.sender.outbox, &mut self.cipher, times_s)
            }
        }
    }

    fn hear(&mut self, stage: Stage, frame: &Frame, notes: &mut Notes, run: &RunState) {
        // What was due before this frame was known must not rest on it.
        if let Route::Air(uplink) = &mut self.route
            && !notes.is_ending
        {
            let sent =
                uplink.send_due(frame.known_at - 1, notes.first_time.unwrap_or(0), &mut self.cipher, run);
            notes.error = notes.error.take().or(sent.err());
        }
        match (stage, &mut self.route) {
            (Stage::Scheduled, Route::Air(uplink)) => {
                uplink.hear_schedule(frame, &mut self.cipher);
                uplink.refuse_before(frame.known_at);
            }
            (Stage::Scheduled, Route::Wire(_)) => notes.state.slots.granted += 1,
            (Stage::Sounded, _) => {
                if self.terminal.hear_sounding(frame, &mut notes.feedback) {
                    self.send_feedback(stage, frame, notes);
                }
            }
            (Stage::Whole, _) => self.take(frame, notes),
        }
    }

    fn send_feedback(&mut self, stage: Stage, frame: &Frame, notes: &mut Notes) {
        let (time, message) = (notes.base_time(frame.known_at), &notes.feedback[..]);
        let sent = match (&mut self.route, &mut self.station) {
            (Route::Air(uplink), _) => return uplink.sender.keep(stage, message),
            (Route::Wire(wire), Some(station)) => wire.send(time, station.wrap(message, &mut self.cipher)),
            (Route::Wire(wire), None) => wire.send(time, message),
        };
        notes.error = notes.error.take().or(sent.err());
    }

    fn take(&mut self, frame: &Frame, notes: &mut Notes) {
        self.observers.iter_mut().for_each(|observer| observer.frame(frame));
        if !self.terminal.hear(frame) {
            return;
        }
        let inbox = &mut self.terminal.inbox;
        match (&self.sink, &mut self.station) {
            (Some(sink), _) => sink.drain(inbox),
            (None, Some(station)) => station.deliver(inbox, &mut self.cipher),
            (None, None) => (0..2).for_each(|_| inbox.consume(inbox.ready().len())),
        }
        notes.last_heard = notes.state.air_samples;
        if frame.stream.is_none() || frame.packets().next().is_some() {
            notes.last_progress = notes.last_heard;
        }
        self.terminal.write_feedback(&mut notes.feedback);
        self.send_feedback(Stage::Whole, frame, notes);
        if frame.packets().next().is_some() {
            let first = notes.state.transfer.map_or(frame.start_sample, |(first, _)| first);
            notes.state.transfer = Some((first, frame.start_sample + frame.samples as i64));
        }
        if let Some(annotator) = &self.annotator {
            annotator.annotate(annotation(frame, self.number));
        }
    }

    fn describe(&self, receiver: &Receiver, state: &mut RxState) {
        (state.phy, state.counts) = (receiver.counts(), self.terminal.counts);
        let streamed_bytes = self.terminal.inbox.delivered() + state.counts.pattern_bytes;
        state.delivered_bytes =
            self.station.as_ref().map_or(streamed_bytes, |station| station.delivered_bytes);
        state.packets = self.station.as_ref().map(Station::counts);
        if let Route::Air(uplink) = &self.route {
            (state.slots, state.lead_samples) = (uplink.counts, uplink.lead);
        }
    }

    /// Whether an `rx` process has done its job, or has to give up on it.
    fn is_over(&self, plan: &Plan, notes: &Notes, run: &RunState) -> bool {
        let (state, is_complete) = (&notes.state, self.terminal.inbox.is_complete());
        let has_lasted =
            |since: i64, seconds: f64| state.air_samples - since >= plan.ofdm.samples_in(seconds);
        let is_expecting = plan.run.output.is_some() || plan.run.frames.is_some();
        if is_expecting && !is_complete && has_lasted(notes.last_progress, plan.patience_s()) {
            run.supervisor.give_up(format_args!("nothing came for {} s", plan.patience_s()));
            return true;
        }
        (is_complete && has_lasted(notes.last_heard, LINGER_S))
            || self.terminal.inbox.has_successor()
            || plan.run.frames.is_some_and(|frames| state.counts.frames >= frames)
            || plan.run.duration_s.is_some_and(|seconds| has_lasted(0, seconds))
    }
}

fn spot_check(antennas: &Slices, state: &mut RxState) {
    for sample in antennas
        .iter()
        .flat_map(|samples| samples.iter().take(SPOT_CHECK_SAMPLES))
        .filter(|sample| sample.is_finite())
    {
        state.checked += 1;
        state.energy += f64::from(sample.norm_sqr());
        state.clipped += u64::from(sample.re.abs().max(sample.im.abs()) > 0.98);
    }
}

pub(in crate::pipeline) fn annotation(frame: &Frame, user: usize) -> Annotation {
    let (header, has_data) = (frame.header.as_ref(), frame.stream.is_some());
    let scheme = header
        .filter(|header| !header.layout.streams.is_empty())
        .map(|header| if header.is_uplink { "uplink" } else { header.layout.scheme.name });
    let mut annotation =
        Annotation::new(frame.start_sample, frame.samples as u64, scheme.unwrap_or("sounding"));
    annotation.crc_ok = has_data.then(|| frame.crc_ok());
    annotation.length_bytes = has_data.then_some(frame.payload.len() as u64);
    (annotation.sequence, annotation.user) = (header.map(|header| header.sequence.into()), Some(user));
    (annotation.cfo_hz, annotation.snr_db) = (Some(frame.cfo_hz() as f32), Some(frame.snr_db() as f32));
    annotation
}

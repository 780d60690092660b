//! The transmitting end of the link: feedback and payload in, frames out.

use super::feedback::Feedback;
use super::histogram::Histogram;
use super::job::Job;
use super::reports::csi::Csi;
use super::retransmission::packet::{LABEL_BYTES, fill_with_pattern};
use super::scheduler::{Scheduler, Situation, Users};
use super::{Outbox, Settings};
use crate::Result;
use crate::dsp::{Antennas, Grid, MAX_USERS, Numerology, Smoother};
use crate::fec::CRC_BYTES;
use crate::phy::Format;
use crate::precoding::Scheme;
use crate::precoding::pulse::Pulse;

/// Frames that are remembered. Feedback on an older one is too late to mean anything.
const HISTORY_FRAMES: usize = 16_384;
/// The longest frame, in cycles of the Doppler shift: beyond it, a stale precoder costs more than overhead.
const FRAME_DOPPLER_CYCLES: f64 = 0.008;
/// Most settings that take turns.
pub(crate) const MAX_CONTENDERS: usize = 8;

/// The air time that one of the settings has had, and what it delivered in it.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Tally {
    pub samples: u64,
    pub bytes: u64,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct BaseCounts {
    /// Frames with data, however many users each served.
    pub transmissions: u64,
    /// The same, once per user served.
    pub frames: u64,
    pub frames_precoded: u64,
    /// As the users tell it.
    pub frames_ok: u64,
    pub reports: u64,
    /// Messages taken from each user.
    pub answers: [u64; MAX_USERS],
    pub feedback_bytes: u64,
    /// Messages that were damaged, or made with other antennas or subcarriers.
    pub feedback_refused: u64,
    pub doppler_hz: Option<f64>,
    /// From a frame's sounding to the middle of a frame precoded with it.
    pub report_age: Histogram,
    /// From composing a packet until it is known to be delivered.
    pub latency: Histogram,
    pub tallies: [Tally; MAX_CONTENDERS],
}

/// What is remembered of a frame.
#[derive(Debug, Clone, Copy, Default)]
struct Sent {
    start_s: f64,
    composed_s: f64,
    contender: usize,
    /// `None` unless rate control chose it.
    scheme: Option<&'static Scheme>,
    /// For each user: how many packets, and the payload of each.
    packets: [(u8, u32); MAX_USERS],
}

#[derive(Default)]
struct User {
    csi: Csi,
    /// The run of its terminal that is being served, and the one before.
    terminals: [Option<u32>; 2],
    /// The first frame whose outcome is not yet known.
    unheard: u64,
    frames_ok: u32,
    has_restarted: bool,
}

pub(crate) struct Base {
    /// One per user; none when sending the test pattern.
    pub outboxes: Vec<Outbox>,
    pub counts: BaseCounts,
    settings: Settings,
    antennas: Antennas,
    format: Format,
    smoother: Smoother,
    /// They take turns, frame by frame. Only a comparison has more than one.
    schedulers: Vec<Scheduler>,
    users: Vec<User>,
    history: Vec<Sent>,
    frame: u64,
    channel: Grid,
    feedback: Feedback,
}

impl Base {
    /// `session` must differ from that of any earlier run which the users may remember. With
    /// none, the test pattern is sent.
    pub fn new(settings: &Settings, numerology: &Numerology, session: Option<u32>) -> Result<Self> {
        settings.check(numerology)?;
        let (antennas, format) = (settings.antennas(), Format::new(numerology));
        Ok(Self {
            // A terminal that has heard no session answers with 0.
            outboxes: (0..antennas.users).filter_map(|_| Some(Outbox::new(session?.max(1)))).collect(),
            counts: BaseCounts::default(),
            settings: settings.clone(),
            smoother: Smoother::new(format.data.clone()),
            schedulers: vec![Scheduler::new(settings)?],
            users: (0..antennas.users).map(|_| User::default()).collect(),
            history: vec![Sent::default(); HISTORY_FRAMES],
            frame: 0,
            channel: Grid::zeros(antennas.all_rx(), antennas.tx, format.data.len()),
            feedback: Feedback::default(),
            antennas,
            format,
        })
    }

    /// From now on, frames take turns among these settings, which must have the same antennas.
    pub fn set_contenders(&mut self, contenders: &[Settings]) -> Result<()> {
        self.schedulers =
            contenders.iter().take(MAX_CONTENDERS).map(Scheduler::new).collect::<Result<_>>()?;
        Ok(())
    }

    /// Drops every report, as after a retune.
    pub fn forget_channels(&mut self) {
        self.users.iter_mut().for_each(|user| user.csi.forget());
    }

    /// Whether a user's terminal has restarted since the last call, and so needs the stream anew.
    pub fn take_restart(&mut self, user: usize) -> bool {
        std::mem::take(&mut self.users[user].has_restarted)
    }

    fn seconds(&self, time: i64) -> f64 {
        time as f64 / self.format.numerology.sample_rate_hz
    }

    /// Takes in a feedback message at the time `now`.
    pub fn hear(&mut self, message: &[u8], now: i64) {
        self.counts.feedback_bytes += message.len() as u64;
        let is_read = self.feedback.read(message).is_some();
        let (feedback, Antennas { tx, rx, users }) = (&self.feedback, self.antennas);
        if !is_read
            || feedback.user >= users
            || (feedback.report.tx_antennas, feedback.report.rx_antennas) != (tx, rx)
        {
            self.counts.feedback_refused += 1;
            return;
        }
        let age = u64::from((self.frame as u16).wrapping_sub(feedback.sequence));
        let user = &mut self.users[feedback.user];
        let frame = self.frame.checked_sub(age).filter(|_| (1..HISTORY_FRAMES as u64).contains(&age));
        let Some(frame) =
            frame.filter(|&frame| frame >= user.unheard && user.terminals[1] != Some(feedback.terminal))
        else {
            return;
        };
        if user.terminals[0] != Some(feedback.terminal) {
            user.has_restarted |= user.terminals[0].is_some();
            (user.terminals, user.frames_ok) = ([Some(feedback.terminal), user.terminals[0]], 0);
        }
        self.learn(frame, self.seconds(now));
    }

    fn learn(&mut self, frame: u64, now_s: f64) {
        let (feedback, counts) = (&mut self.feedback, &mut self.counts);
        let (user, sent) =
            (&mut self.users[feedback.user], |frame: u64| self.history[frame as usize % HISTORY_FRAMES]);
        match user.csi.learn(&feedback.report, &self.smoother, frame, sent(frame).start_s, now_s) {
            Some(()) => counts.reports += 1,
            None => counts.feedback_refused += 1,
        }
        // A terminal that ran before this transmitter did has counted frames that were not ours.
        let newly_ok =
            feedback.frames_ok.wrapping_sub(std::mem::replace(&mut user.frames_ok, feedback.frames_ok));
        counts.frames_ok += u64::from(newly_ok).min(frame + 1 - user.unheard);
        for (earlier, &packets_ok) in (user.unheard..=frame).rev().zip(&feedback.recent_packets) {
            let Sent { contender, scheme, packets, composed_s, .. } = sent(earlier);
            let (packets, payload_bytes) = packets[feedback.user];
            counts.tallies[contender].bytes += u64::from(packets_ok.min(packets)) * u64::from(payload_bytes);
            if let Some((scheduler, scheme)) =
                self.schedulers.get_mut(contender).zip(scheme).filter(|_| packets > 0)
            {
                scheduler.learn(
                    scheme,
                    feedback.user,
                    f32::from(packets.saturating_sub(packets_ok)) / f32::from(packets),
                );
            }
            if self.outboxes.is_empty() && packets_ok > 0 {
                counts.latency.add(now_s - composed_s);
            }
        }
        user.unheard = frame + 1;
        counts.answers[feedback.user] += 1;
        if let Some(outbox) = self.outboxes.get_mut(feedback.user).filter(|_| !user.has_restarted) {
            outbox.acknowledge(feedback, frame, |composed_s| counts.latency.add(now_s - composed_s));
        }
        let dopplers = self.users.iter().filter_map(|user| user.csi.doppler_hz());
        counts.doppler_hz = dopplers.clone().reduce(|a, b| a + b).map(|sum| sum / dopplers.count() as f64);
    }

    /// Composes, at the time `now`, the frame that will start at `start`. With no data waiting,
    /// it only sounds the channel.
    pub fn compose(&mut self, job: &mut Job, start: i64, now: i64) {
        let contender = self.counts.transmissions as usize % self.schedulers.len();
        let mut sent = Sent {
            start_s: self.seconds(start),
            composed_s: self.seconds(now),
            contender,
            ..Sent::default()
        };
        let backlog = |user: usize| self.outboxes.get(user).map_or(u64::MAX, Outbox::backlog);
        let backlogs: [u64; MAX_USERS] =
            std::array::from_fn(|user| if user < self.antennas.users { backlog(user) } else { 0 });
        job.start(start, self.frame as u16, self.antennas.tx, self.outboxes.is_empty());
        let with_data = (0..MAX_USERS).fold(0, |users, user| users | Users::from(backlogs[user] > 0) << user);
        if with_data != 0 {
            let oldest_report = self.plan(with_data, &mut sent);
            job.set_data(
                &self.schedulers[contender].precoder,
                &backlogs,
                self.frame_symbols(),
                self.settings.packet_bytes,
                &self.format,
            );
            job.header.report_age = oldest_report.map_or(0, |frame| (self.frame - frame).min(255) as u8);
            self.fill(job, &mut sent);
            let served = job.header.layout.streams.len() as u64;
            self.counts.transmissions += 1;
            self.counts.frames += served;
            self.counts.frames_precoded += if oldest_report.is_some() { served } else { 0 };
            self.counts.tallies[contender].samples += job.header.frame_samples(&self.format) as u64;
        }
        job.samples = job.header.frame_samples(&self.format);
        self.history[self.frame as usize % HISTORY_FRAMES] = sent;
        self.frame += 1;
    }

    /// The data symbols of a full frame. Rate control shortens it as the channel moves faster.
    fn frame_symbols(&self) -> usize {
        let (numerology, settings) = (&self.format.numerology, &self.settings);
        let usual = settings.data_symbols(numerology);
        match self.counts.doppler_hz.filter(|_| settings.adapts() && settings.frame_symbols.is_none()) {
            Some(hz) => {
                let symbols = FRAME_DOPPLER_CYCLES / (hz * self.seconds(numerology.symbol_samples() as i64));
                (symbols as usize).clamp(usual / 5, usual).max(16)
            }
            None => usual,
        }
    }

    /// Plans the frame, and returns the frame of the oldest report that its precoder rests on.
    fn plan(&mut self, with_data: Users, sent: &mut Sent) -> Option<u64> {
        let numerology = &self.format.numerology;
        let frame_s = self.seconds((self.frame_symbols() * numerology.symbol_samples()) as i64);
        let (mut with_report, mut error_variance, mut ages_s) = (0, [0.0; MAX_USERS], [0.0; MAX_USERS]);
        let (middle_s, lead_s) = (sent.start_s + frame_s / 2.0, sent.start_s - sent.composed_s);
        self.channel.scale(0.0);
        for (index, user) in self.users.iter().enumerate() {
            let lifetime_s = self.settings.report_lifetime_s;
            if let Some(age_s) = user.csi.usable_age_s(middle_s, lead_s, frame_s, lifetime_s) {
                with_report |= 1 << index;
                ages_s[index] = age_s;
                let expect =
                    if self.schedulers[sent.contender].predicts() { Csi::predict } else { Csi::recall };
                error_variance[index] = expect(&user.csi, age_s, &mut self.channel, index * self.antennas.rx);
            }
        }
        let scheduler = &mut self.schedulers[sent.contender];
        let situation = Situation {
            channel: &self.channel,
            error_variance,
            carriers: &self.format.data,
            pulse: Pulse::of(numerology),
            with_data,
            with_report,
        };
        let is_fallback = scheduler.plan(&situation);
        let layout = &scheduler.precoder.layout;
        sent.scheme = (!is_fallback).then_some(layout.scheme);
        let informed = layout.streams.iter().filter(|_| layout.scheme.needs_report).map(|stream| stream.user);
        informed
            .inspect(|&user| self.counts.report_age.add(ages_s[user]))
            .map(|user| self.users[user].csi.frame)
            .min()
    }

    fn fill(&mut self, job: &mut Job, sent: &mut Sent) {
        let header = &job.header;
        for (index, (stream, payload)) in header.layout.streams.iter().zip(&mut job.payloads).enumerate() {
            let (packets, packet_bytes) = (header.packets[index], header.packet_bytes(index, &self.format));
            payload.clear();
            payload.resize(packets * packet_bytes, 0);
            match self.outboxes.get_mut(stream.user) {
                None => fill_with_pattern(payload, header.sequence, stream.user),
                Some(outbox) => payload.chunks_mut(packet_bytes).for_each(|packet| {
                    outbox.fill(&mut packet[..packet_bytes - CRC_BYTES], self.frame, sent.composed_s);
                }),
            }
            sent.packets[stream.user] = (packets as u8, (packet_bytes - CRC_BYTES - LABEL_BYTES) as u32);
        }
    }
}

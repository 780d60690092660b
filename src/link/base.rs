//! The transmitting end of the link: feedback and payload in, frames out.

use super::feedback::{Feedback, Kind};
use super::job::{Demand, Job};
use super::reports::csi::{Csi, FIRST_DOPPLER_HZ};
use super::retransmission::harq::HarqSender;
use super::retransmission::packet::{fill_with_pattern, payload_bytes};
use super::scheduler::timing::Timing;
use super::scheduler::{Background, Origin, Scheduler, Situation, Users};
use super::settings::Technique;
use super::{BaseCounts, Outbox, Settings};
use crate::dsp::{Antennas, Grid, MAX_USERS, Numerology, Smoother, USUAL_LAYERS};
use crate::fec::{CRC_BYTES, Code};
use crate::phy::{Format, Header, SOUNDING_STEP, Version};
use crate::precoding::Scheme;
use crate::precoding::pulse::Pulse;
use crate::{Error, Result};

/// Frames that are remembered. Feedback on an older one is too late to mean anything.
const HISTORY_FRAMES: usize = 16_384;
/// Most settings that take turns.
pub(crate) const MAX_CONTENDERS: usize = 8;

/// What is remembered of a frame.
#[derive(Debug, Clone, Copy, Default)]
struct Sent {
    start_s: f64,
    sounding_s: f64,
    end_s: f64,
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
    harq: HarqSender,
    /// The run of its terminal that is being served, and the one before.
    terminals: [Option<u32>; 2],
    /// The first frame whose outcome is not yet known, and the first whose report would be news.
    unheard: u64,
    unreported: u64,
    frames_ok: u32,
    has_restarted: bool,
}

pub(crate) struct Base {
    /// One per user; none when sending the test pattern.
    pub outboxes: Vec<Outbox>,
    pub counts: BaseCounts,
    pub timing: Timing,
    antennas: Antennas,
    format: Format,
    smoother: Smoother,
    /// They take turns, frame by frame. Only a comparison has more than one.
    schedulers: Vec<Scheduler>,
    users: Vec<User>,
    history: Vec<Sent>,
    frame: u64,
    /// The radio may have spoilt frames before this one that have not been acknowledged.
    excused_until: u64,
    /// Since when reports have been coming.
    reported_since_s: Option<f64>,
    channel: Grid,
    feedback: Feedback,
    background: Option<Background>,
    /// Why a user's precoder gave no design. The frame then only sounded the channel.
    pub failure: Option<Error>,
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
            timing: Timing::default(),
            smoother: Smoother::new(format.data.clone()),
            schedulers: vec![Scheduler::new(settings, None)?],
            background: None,
            failure: None,
            users: (0..antennas.users).map(|_| User::default()).collect(),
            history: vec![Sent::default(); HISTORY_FRAMES],
            frame: 0,
            excused_until: 0,
            reported_since_s: None,
            channel: Grid::zeros(antennas.all_rx(), antennas.tx, format.data.len()),
            feedback: Feedback::default(),
            antennas,
            format,
        })
    }

    /// From now on, frames take turns among these settings, which must have the same antennas.
    pub fn set_contenders(&mut self, contenders: &[Settings]) -> Result<()> {
        let scheduler = |settings| Scheduler::new(settings, self.background.as_ref());
        self.schedulers = contenders.iter().take(MAX_CONTENDERS).map(scheduler).collect::<Result<_>>()?;
        Ok(())
    }

    /// From now on, a user's precoder works there and not in [`Self::compose`].
    pub fn design_in(&mut self, background: Background) -> Result<()> {
        self.background = Some(background);
        let contenders: Vec<_> = self.schedulers.iter().map(|scheduler| scheduler.settings.clone()).collect();
        self.set_contenders(&contenders)
    }

    /// Drops every report, as after a retune.
    pub fn forget_channels(&mut self) {
        self.users.iter_mut().for_each(|user| user.csi.forget());
        self.reported_since_s = None;
    }

    /// Says that a frame now on its way was late or cut short, so that its loss teaches nothing.
    pub fn excuse_frames_in_flight(&mut self) {
        self.excused_until = self.frame;
    }

    /// Whether a user's terminal has restarted since the last call, and so needs the stream anew.
    pub fn take_restart(&mut self, user: usize) -> bool {
        std::mem::take(&mut self.users[user].has_restarted)
    }

    fn seconds(&self, time: i64) -> f64 {
        time as f64 / self.format.numerology.sample_rate_hz
    }

    /// Takes in a feedback message that came at the time `arrived`.
    pub fn hear(&mut self, message: &[u8], arrived: i64) {
        self.counts.feedback_bytes += message.len() as u64;
        let is_read = self.feedback.read(message).is_some();
        let (feedback, Antennas { tx, rx, users }) = (&self.feedback, self.antennas);
        let (has_report, has_acknowledgement) =
            (feedback.kind != Kind::Acknowledgement, feedback.kind != Kind::Report);
        if !is_read
            || feedback.user >= users
            || has_report && (feedback.report.tx_antennas, feedback.report.rx_antennas) != (tx, rx)
        {
            self.counts.feedback_refused += 1;
            return;
        }
        let age = u64::from((self.frame as u16).wrapping_sub(feedback.sequence));
        let user = &mut self.users[feedback.user];
        let frame = self.frame.checked_sub(age).filter(|_| (1..HISTORY_FRAMES as u64).contains(&age));
        let news = if has_acknowledgement { user.unheard } else { user.unreported };
        let Some(frame) =
            frame.filter(|&frame| frame >= news && user.terminals[1] != Some(feedback.terminal))
        else {
            return;
        };
        if user.terminals[0] != Some(feedback.terminal) {
            user.has_restarted |= user.terminals[0].is_some();
            (user.terminals, user.frames_ok) = ([Some(feedback.terminal), user.terminals[0]], 0);
            user.harq.clear();
        }
        self.counts.answers[feedback.user] += 1;
        if has_report {
            self.take_report(frame, self.seconds(arrived));
        }
        if has_acknowledgement {
            self.take_acknowledgement(frame, self.seconds(arrived));
        }
    }

    fn take_report(&mut self, frame: u64, now_s: f64) {
        let (user, sounding_s) =
            (&mut self.users[self.feedback.user], self.history[frame as usize % HISTORY_FRAMES].sounding_s);
        if user.csi.learn(&self.feedback.report, &self.smoother, frame, sounding_s, now_s).is_none() {
            self.counts.feedback_refused += 1;
            return;
        }
        (user.unreported, self.counts.reports) = (frame + 1, self.counts.reports + 1);
        self.timing.note_report_delay(now_s - sounding_s);
        self.reported_since_s.get_or_insert(sounding_s);
        let dopplers = self.users.iter().filter_map(|user| user.csi.doppler_hz());
        self.counts.doppler_hz =
            dopplers.clone().reduce(|a, b| a + b).map(|sum| sum / dopplers.count() as f64);
    }

    fn take_acknowledgement(&mut self, frame: u64, now_s: f64) {
        let (feedback, counts) = (&mut self.feedback, &mut self.counts);
        let user = &mut self.users[feedback.user];
        // A terminal that ran before this transmitter did has counted frames that were not ours.
        let newly_ok =
            feedback.frames_ok.wrapping_sub(std::mem::replace(&mut user.frames_ok, feedback.frames_ok));
        counts.frames_ok += u64::from(newly_ok).min(frame + 1 - user.unheard);
        for (earlier, outcome) in (user.unheard..=frame).rev().zip(&feedback.recent) {
            let sent = &self.history[earlier as usize % HISTORY_FRAMES];
            let (packets, payload_bytes) = sent.packets[feedback.user];
            let packets_ok = outcome.packets_ok.min(packets);
            let bytes = u64::from(packets_ok) * u64::from(payload_bytes) + u64::from(outcome.repaired_bytes);
            counts.tallies[sent.contender].bytes[feedback.user] += bytes;
            let is_telling = packets > 0 && outcome.is_heard && earlier >= self.excused_until;
            if let Some((scheduler, scheme)) =
                self.schedulers.get_mut(sent.contender).zip(sent.scheme).filter(|_| is_telling)
            {
                scheduler.learn(scheme, feedback.user, f32::from(packets - packets_ok) / f32::from(packets));
            }
            if bytes > 0 {
                let (first_s, last_s) = counts.transfer_s.unwrap_or((sent.start_s, sent.end_s));
                counts.transfer_s = Some((first_s.min(sent.start_s), last_s.max(sent.end_s)));
            }
            if self.outboxes.is_empty() && packets_ok > 0 {
                counts.latency.add(now_s - sent.composed_s);
            }
        }
        user.unheard = frame + 1;
        user.harq.acknowledge(frame, &feedback.failed_blocks);
        if let Some(outbox) = self.outboxes.get_mut(feedback.user).filter(|_| !user.has_restarted) {
            let on_delivery = |composed_s| counts.latency.add(now_s - composed_s);
            outbox.acknowledge(feedback, frame, |frame| user.harq.is_under_repair(frame), on_delivery);
        }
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
        let settings = &self.schedulers[contender].settings;
        let (fec, is_pattern) = (settings.fec(), self.outboxes.is_empty());
        // Version 1 wherever it will do, so that a user of the first release is served too.
        let version =
            if fec == Code::Ldpc || self.antennas.users > USUAL_LAYERS { Version::Two } else { Version::One };
        job.start(
            start,
            Header {
                version,
                fec,
                sequence: self.frame as u16,
                tx_antennas: self.antennas.tx,
                is_pattern,
                ..Header::default()
            },
        );

        let mut demands = [Demand {
            packet_bytes: settings.packet_bytes,
            is_predicted: settings.adapts(),
            ..Demand::default()
        }; MAX_USERS];
        let mut with_data: Users = 0;
        for (index, (user, demand)) in self.users.iter_mut().zip(&mut demands).enumerate() {
            demand.backlog_bytes = self.outboxes.get(index).map_or(u64::MAX, Outbox::backlog);
            demand.repair_bits = user.harq.due_bits(self.frame, contender);
            with_data |= Users::from(demand.backlog_bytes > 0 || demand.repair_bits > 0) << index;
        }
        let symbols = self.frame_symbols(&sent);
        let planned = (with_data != 0).then(|| self.plan(with_data, symbols, &mut sent));
        if let Some(Err(error)) = planned {
            self.failure = Some(error);
        } else if let Some(Ok(oldest_report)) = planned {
            let scheduler = &self.schedulers[contender];
            demands
                .iter_mut()
                .zip(scheduler.rates.code_rates)
                .for_each(|(demand, rate)| demand.code_rate = rate);
            job.set_data(&scheduler.precoder, &demands, symbols, &self.format);
            job.header.report_age = oldest_report.map_or(0, |frame| (self.frame - frame).min(255) as u8);
            self.fill(job, &demands, &mut sent);
            self.place_control_fields(job, contender, start - now);
            let served = job.header.layout.streams.len() as u64;
            self.counts.transmissions += 1;
            self.counts.frames += served;
            self.counts.frames_precoded += if oldest_report.is_some() { served } else { 0 };
            self.counts.tallies[contender].samples += job.header.frame_samples(&self.format) as u64;
        }
        job.samples = job.header.frame_samples(&self.format);
        sent.sounding_s = self.seconds(start + job.header.sounding_sample(&self.format) as i64);
        sent.end_s = self.seconds(start + job.samples as i64);
        self.history[self.frame as usize % HISTORY_FRAMES] = sent;
        self.frame += 1;
    }

    /// The data symbols of a full frame. Rate control chooses them, unless the settings do.
    fn frame_symbols(&self, sent: &Sent) -> usize {
        let (numerology, settings) = (&self.format.numerology, &self.schedulers[sent.contender].settings);
        if !settings.adapts() || settings.frame_symbols.is_some() {
            return settings.data_symbols(numerology);
        }
        let snrs = self.users.iter().filter_map(|user| user.csi.snr());
        let snr = (snrs.clone().map(f64::ln_1p).sum::<f64>() / snrs.count().max(1) as f64).exp_m1();
        let uptime_s = self.reported_since_s.map_or(0.0, |since_s| sent.composed_s - since_s);
        self.timing.data_symbols(
            numerology,
            self.counts.doppler_hz.unwrap_or(FIRST_DOPPLER_HZ),
            snr,
            uptime_s,
        )
    }

    /// Plans the frame, and returns the frame of the oldest report that its precoder rests on.
    fn plan(&mut self, with_data: Users, symbols: usize, sent: &mut Sent) -> Result<Option<u64>> {
        let numerology = &self.format.numerology;
        let frame_s = self.seconds((symbols * numerology.symbol_samples()) as i64);
        let (mut with_report, mut error_variance) = (0, [0.0; MAX_USERS]);
        let (middle_s, lead_s) = (sent.start_s + frame_s / 2.0, sent.start_s - sent.composed_s);
        let scheduler = &mut self.schedulers[sent.contender];
        let mut origin = Origin { time_s: sent.composed_s, ..Origin::default() };
        self.channel.scale(0.0);
        for (index, user) in self.users.iter().enumerate() {
            if let Some(age_s) =
                user.csi.usable_age_s(middle_s, lead_s, frame_s, scheduler.settings.report_lifetime_s)
            {
                with_report |= 1 << index;
                origin.reports[index] = (user.csi.frame, user.csi.times_s());
                let expect = if scheduler.predicts() { Csi::predict } else { Csi::recall };
                error_variance[index] = expect(&user.csi, age_s, &mut self.channel, index * self.antennas.rx);
            }
        }
        let (channel, carriers, pulse) = (&self.channel, &self.format.data, Pulse::of(numerology));
        let is_fallback = scheduler.plan(&Situation {
            channel,
            error_variance,
            carriers,
            pulse,
            with_data,
            with_report,
            origin,
        })?;
        let layout = &scheduler.precoder.layout;
        sent.scheme = (!is_fallback).then_some(layout.scheme);
        let informed = layout
            .streams
            .iter()
            .filter(|_| layout.scheme.needs_report)
            .map(|stream| scheduler.origin.reports[stream.user]);
        for (_, (sounding_s, arrived_s)) in informed.clone() {
            let (times_s, parts) = (
                [sounding_s, arrived_s, sent.composed_s, sent.start_s, middle_s],
                &mut self.counts.age_parts,
            );
            parts.sums_s.iter_mut().zip(times_s.windows(2)).for_each(|(sum, pair)| *sum += pair[1] - pair[0]);
            parts.reports += 1;
            self.counts.report_age.add(middle_s - sounding_s);
        }
        Ok(informed.map(|(frame, _)| frame).min())
    }

    /// Fills each stream with the repairs that are due, and then with new packets.
    fn fill(&mut self, job: &mut Job, demands: &[Demand; MAX_USERS], sent: &mut Sent) {
        let has_harq =
            job.header.fec == Code::Ldpc && self.schedulers[sent.contender].settings.uses(Technique::Harq);
        for index in 0..job.header.layout.streams.len() {
            let user = job.header.layout.streams[index].user;
            let (harq, payload) = (&mut self.users[user].harq, &mut job.payloads[index]);
            payload.repeats.clear();
            payload.repeat_codes.clear();
            while has_harq && !job.header.repairs[index].is_full() {
                let room_bits =
                    job.header.fresh_bits(index, &self.format).saturating_sub(demands[user].least_bits());
                let Some(repair) = harq.take_repair(self.frame, sent.contender, room_bits, payload) else {
                    break;
                };
                job.header.repairs[index].push(repair);
            }
            job.set_packets(index, &demands[user], &self.format);

            let (header, bytes) = (&job.header, &mut job.payloads[index].packets);
            let (packets, packet_bytes) = (header.packets[index], header.packet_bytes(index, &self.format));
            bytes.clear();
            bytes.resize(packets * packet_bytes, 0);
            match self.outboxes.get_mut(user) {
                None => fill_with_pattern(bytes, header.sequence, user),
                Some(outbox) => bytes.chunks_mut(packet_bytes).for_each(|packet| {
                    outbox.fill(&mut packet[..packet_bytes - CRC_BYTES], self.frame, sent.composed_s);
                }),
            }
            if has_harq {
                harq.keep(self.frame, sent.contender, bytes, header.block_code(index, &self.format));
            }
            sent.packets[user] = (packets as u8, payload_bytes(packet_bytes) as u32);
        }
    }

    /// Sizes the schedule for the weakest user, and moves the sounding as late as is of use.
    fn place_control_fields(&self, job: &mut Job, contender: usize, lead: i64) {
        let scheduler = &self.schedulers[contender];
        let snr_of =
            |user: usize| self.users[user].csi.snr().unwrap_or(0.0) * f64::from(scheduler.snr_scale(user));
        job.set_schedule(
            job.header.layout.streams.iter().map(|stream| snr_of(stream.user)).fold(f64::MAX, f64::min),
        );
        let header = &mut job.header;
        let can_move =
            header.version == Version::Two && header.sounding_rounds > 0 && header.training_rounds > 0;
        if can_move && scheduler.settings.uses(Technique::LateSounding) {
            let numerology = &self.format.numerology;
            let earliest = header.sounding_sample(&self.format)
                + (header.training_symbols() + header.preface_symbols()) * numerology.symbol_samples();
            let after =
                self.timing.sounding_after(numerology, header.frame_samples(&self.format), earliest, lead);
            header.sounding_after = after.min(header.data_symbols / SOUNDING_STEP * SOUNDING_STEP);
        }
    }
}

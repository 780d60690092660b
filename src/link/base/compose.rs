//! Composes each frame: its users, precoder, packets and grants.

use super::{Base, HISTORY_FRAMES, Sent};
use crate::Result;
use crate::dsp::{MAX_USERS, USUAL_LAYERS};
use crate::fec::{CRC_BYTES, Code};
use crate::link::Outbox;
use crate::link::job::{Demand, Job};
use crate::link::reports::csi::{Csi, FIRST_DOPPLER_HZ};
use crate::link::retransmission::packet::{fill_with_pattern, payload_bytes};
use crate::link::scheduler::timing::{OVERHEAD_SYMBOLS, report_interval_s};
use crate::link::scheduler::{Origin, Situation, Users};
use crate::link::settings::Technique;
use crate::link::uplink::Outlook;
use crate::phy::{Header, SOUNDING_STEP, Version};
use crate::precoding::pulse::Pulse;

impl Base {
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
        let is_new = fec == Code::Ldpc || self.antennas.users > USUAL_LAYERS || self.uplink.is_some();
        let blank = Header {
            version: if is_new { Version::Two } else { Version::One },
            fec,
            sequence: self.frame as u16,
            tx_antennas: self.antennas.tx,
            is_pattern,
            ..Header::default()
        };
        job.start(start, blank.clone());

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
        self.uplink.iter_mut().for_each(|uplink| uplink.pass_time(now));
        let (symbols, outlook) = self.frame_length(&sent, start);
        let report_interval_s = outlook.map_or(0.0, |outlook| self.seconds(outlook.report_interval));
        let mut oldest_report = None;
        match (with_data != 0).then(|| self.plan(with_data, symbols, report_interval_s, &mut sent)) {
            None => {}
            Some(Err(error)) => self.failure = Some(error),
            Some(Ok(oldest)) => {
                let scheduler = &self.schedulers[contender];
                demands
                    .iter_mut()
                    .zip(scheduler.rates.code_rates)
                    .for_each(|(demand, rate)| demand.code_rate = rate);
                job.set_data(&scheduler.precoder, &demands, symbols, &self.format);
                job.header.report_age = oldest.map_or(0, |frame| (self.frame - frame).min(255) as u8);
                oldest_report = oldest;
            }
        }
        if let Some((uplink, outlook)) = self.uplink.as_mut().zip(outlook) {
            uplink.offer(&mut job.header, outlook, &self.ciphers);
            let room = uplink.free_from(start).end.saturating_sub(start) as usize;
            if !self.cut_to(room, job, &demands, contender) {
                job.start(start, blank);
            }
        }
        self.fill(job, &demands, &mut sent);
        if job.has_data() || !job.header.grants.is_empty() {
            job.set_schedule(self.weakest_snr(&job.header, contender));
        }
        if let Some((uplink, outlook)) = self.uplink.as_mut().zip(outlook) {
            uplink.commit(&mut job.header, outlook);
            self.counts.uplink = uplink.counts;
        }
        job.samples = job.header.frame_samples(&self.format);
        if job.has_data() {
            self.place_sounding(job, contender, start - now);
            let served = job.header.layout.streams.len() as u64;
            self.counts.transmissions += 1;
            self.counts.frames += served;
            self.counts.frames_precoded += if oldest_report.is_some() { served } else { 0 };
            self.counts.tallies[contender].samples += job.samples as u64;
        }
        sent.sounding_s = self.seconds(start + job.header.sounding_sample(&self.format) as i64);
        sent.end_s = self.seconds(start + job.samples as i64);
        self.history[self.frame as usize % HISTORY_FRAMES] = sent;
        self.frame += 1;
    }

    /// The data symbols that this frame may have, and what the uplink must know of it.
    /// Rate control chooses them, unless the settings do.
    fn frame_length(&self, sent: &Sent, start: i64) -> (usize, Option<Outlook>) {
        let (numerology, settings) = (&self.format.numerology, &self.schedulers[sent.contender].settings);
        let snrs = self.users.iter().filter_map(|user| user.csi.snr());
        let snr = (snrs.clone().map(f64::ln_1p).sum::<f64>() / snrs.count().max(1) as f64).exp_m1();
        let uptime_s = self.reported_since_s.map_or(0.0, |since_s| sent.composed_s - since_s);
        let doppler_hz = self.counts.doppler_hz.unwrap_or(FIRST_DOPPLER_HZ);
        let symbols = match settings.adapts() && settings.frame_symbols.is_none() {
            true => self.timing.data_symbols(numerology, doppler_hz, snr, uptime_s),
            false => settings.data_symbols(numerology),
        };
        let Some(uplink) = &self.uplink else { return (symbols, None) };
        let (symbols, window_s) = (uplink.limit(symbols), self.seconds(uplink.usual_window_samples()));
        let outlook = Outlook {
            start,
            full_frame: ((symbols + OVERHEAD_SYMBOLS) * numerology.symbol_samples() + self.timing.gap_samples)
                as i64,
            report_interval: numerology.samples_in(report_interval_s(window_s, doppler_hz, snr, uptime_s)),
        };
        (uplink.share_out(symbols, start), Some(outlook))
    }

    /// Shortens a frame that has no packets yet until it fits in `room_samples`, and says whether it can.
    fn cut_to(
        &self,
        room_samples: usize,
        job: &mut Job,
        demands: &[Demand; MAX_USERS],
        contender: usize,
    ) -> bool {
        // The schedule is at its longest with every repair that is due.
        for (repairs, stream) in job.header.repairs.iter_mut().zip(&job.header.layout.streams) {
            *repairs =
                self.users[stream.user].harq.due(self.frame, contender).take(repairs.capacity()).collect();
        }
        job.set_schedule(self.weakest_snr(&job.header, contender));
        let excess = job.header.frame_samples(&self.format).saturating_sub(room_samples);
        if excess > 0 && job.has_data() {
            let symbols = job
                .header
                .data_symbols
                .saturating_sub(excess.div_ceil(self.format.numerology.symbol_samples()));
            job.set_data(&self.schedulers[contender].precoder, demands, symbols, &self.format);
        }
        let fits = job.header.frame_samples(&self.format) <= room_samples;
        job.header.repairs.iter_mut().for_each(|repairs| repairs.clear());
        job.header.schedule = None;
        fits
    }

    /// Plans the frame, and returns the frame of the oldest report that its precoder rests on.
    fn plan(
        &mut self,
        with_data: Users,
        symbols: usize,
        report_interval_s: f64,
        sent: &mut Sent,
    ) -> Result<Option<u64>> {
        let numerology = &self.format.numerology;
        let frame_s = self.seconds((symbols * numerology.symbol_samples()) as i64);
        let (mut with_report, mut error_variance) = (0, [0.0; MAX_USERS]);
        let (middle_s, lead_s) = (sent.start_s + frame_s / 2.0, sent.start_s - sent.composed_s);
        let scheduler = &mut self.schedulers[sent.contender];
        let mut origin = Origin::default();
        self.channel.scale(0.0);
        for (index, user) in self.users.iter().enumerate() {
            if let Some(age_s) = user.csi.usable_age_s(
                middle_s,
                lead_s,
                frame_s.max(report_interval_s),
                scheduler.settings.report_lifetime_s,
            ) {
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

    /// The SNR of the weakest user that must read a header's schedule.
    fn weakest_snr(&self, header: &Header, contender: usize) -> f64 {
        let scheduler = &self.schedulers[contender];
        let snr_of = |user: usize| match &self.uplink {
            Some(uplink) if uplink.is_in_doubt(user) => 0.0,
            _ => self.users[user].csi.snr().unwrap_or(0.0) * f64::from(scheduler.snr_scale(user)),
        };
        let served = header.layout.streams.iter().map(|stream| stream.user);
        served.chain(header.grants.iter().map(|grant| grant.user)).map(snr_of).fold(f64::MAX, f64::min)
    }

    /// Moves the sounding as late as is of use.
    fn place_sounding(&self, job: &mut Job, contender: usize, lead: i64) {
        let (header, numerology) = (&mut job.header, &self.format.numerology);
        let can_move =
            header.version == Version::Two && header.sounding_rounds > 0 && header.training_rounds > 0;
        if !can_move || !self.schedulers[contender].settings.uses(Technique::LateSounding) {
            return;
        }
        let deadline = match &self.uplink {
            Some(uplink) => {
                let rest = header.sounding_symbols().div_ceil(2) * numerology.symbol_samples();
                uplink.sounding_deadline(job.start..job.start + job.samples as i64) - job.start - rest as i64
            }
            None => self.timing.sounding_deadline(numerology, job.samples, lead),
        };
        let earliest = header.sounding_sample(&self.format)
            + (header.training_symbols() + header.preface_symbols()) * numerology.symbol_samples();
        let after = (deadline.max(0) as usize).saturating_sub(earliest) / numerology.symbol_samples();
        header.sounding_after = after.min(header.data_symbols) / SOUNDING_STEP * SOUNDING_STEP;
    }
}

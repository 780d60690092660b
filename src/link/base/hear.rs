//! Takes in the users' reports and acknowledgements.

use super::{Base, HISTORY_FRAMES};
use crate::dsp::Antennas;
use crate::link::Arrival;
use crate::link::feedback::Kind;

impl Base {
    /// Takes in the blocks of an uplink burst that passed their CRC.
    pub fn hear_burst(&mut self, arrival: &Arrival, blocks: &[u8], arrived: i64) {
        let Some(uplink) = &mut self.uplink else { return };
        let mut bytes = std::mem::take(&mut self.bytes);
        let messages = uplink.hear(arrival, blocks, &mut self.ciphers, &mut bytes);
        self.counts.uplink = uplink.counts;
        for message in messages.into_iter().flatten().filter(|message| !message.is_empty()) {
            self.hear(message, arrived);
        }
        self.bytes = bytes;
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
}

//! A user's end of the link: frames in, payload and feedback out.

use super::feedback::{Feedback, Kind, Outcome, RECENT_FRAMES};
use super::retransmission::packet::{fill_with_pattern, payload_bytes};
use super::{Inbox, MAX_REPORT_BYTES, Settings};
use crate::dsp::{Grid, MAX_ANTENNAS, Numerology, Smoother};
use crate::fec::CRC_BYTES;
use crate::phy::{Frame, Header, Stage};

/// A jump in sequence numbers beyond this is a new transmitter, not a run of lost frames.
const MAX_MISSED_FRAMES: u16 = 8192;
/// A sounding with less than this share of the power of the preamble is none.
const SILENCE: f64 = 0.03;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct TerminalCounts {
    /// Our frames that were heard, whoever they were for, and those missed between them.
    pub frames_heard: u64,
    pub frames_missed: u64,
    /// Frames with data for this user.
    pub frames: u64,
    pub frames_ok: u64,
    pub frames_precoded: u64,
    pub packets: u64,
    pub packets_ok: u64,
    pub packets_repaired: u64,
    pub reports: u64,
    /// What the valid packets of the test pattern would have carried.
    pub pattern_bytes: u64,
    pub pattern_bits: u64,
    pub pattern_bit_errors: u64,
    pub feedback_bytes: u64,
    /// Over the frames heard: the offset in spacings, and the SNR as a ratio.
    pub cfo_sum: f64,
    pub snr_sum: f64,
}

#[derive(Clone)]
pub(crate) struct Terminal {
    pub inbox: Inbox,
    pub counts: TerminalCounts,
    smoother: Smoother,
    report_bytes: usize,
    /// For each antenna, in the units of the samples, averaged over a few frames.
    noise: [f64; MAX_ANTENNAS],
    feedback: Feedback,
    last_sequence: u16,
    channel: Grid,
    pattern: Vec<u8>,
}

impl Terminal {
    /// `id` must differ from that of any earlier run which the transmitter may remember.
    pub fn new(settings: &Settings, numerology: &Numerology, user: usize, id: u32) -> Self {
        Self {
            inbox: Inbox::default(),
            counts: TerminalCounts::default(),
            smoother: Smoother::new(numerology.data_carriers()),
            report_bytes: settings.report_bytes.unwrap_or(MAX_REPORT_BYTES),
            noise: [0.0; MAX_ANTENNAS],
            feedback: Feedback { user, terminal: id, ..Feedback::default() },
            last_sequence: 0,
            channel: Grid::default(),
            pattern: Vec::new(),
        }
    }

    /// Takes in a frame as far as its sounding. Returns whether `bytes` now has a report to send.
    pub fn hear_sounding(&mut self, frame: &Frame, bytes: &mut Vec<u8>) -> bool {
        let Some(header) =
            frame.header.as_ref().filter(|header| header.takes_early_reports && !header.is_uplink)
        else {
            return false;
        };
        // A transmitter that ran dry in the middle of a frame leaves silence where it should sound.
        let is_silent =
            frame.channel.mean_power() < SILENCE * f64::from(frame.snr * frame.noise_variance[0]).min(1.0);
        if frame.is_cut_short || is_silent {
            return false;
        }
        self.measure_channel(frame);
        (self.feedback.kind, self.feedback.sequence) = (Kind::Report, header.sequence);
        self.write_feedback(bytes);
        true
    }

    /// Takes in a whole frame. Returns whether it is one of ours, which calls for [`Self::write_feedback`].
    pub fn hear(&mut self, frame: &Frame) -> bool {
        // Feedback of version 1 has no number for a later user.
        let can_answer =
            |header: &&Header| !header.is_uplink && (header.takes_early_reports || self.feedback.user < 4);
        let Some(header) = frame.header.as_ref().filter(can_answer) else { return false };
        let packets_ok = frame.packet_holds.iter().filter(|&&holds| holds).count();
        let repaired_bytes =
            frame.repaired.iter().map(|repaired| payload_bytes(repaired.bytes.len()) as u32).sum();
        self.note_outcome(
            header.sequence,
            Outcome { is_heard: !frame.is_cut_short, packets_ok: packets_ok as u8, repaired_bytes },
        );
        let counts = &mut self.counts;
        counts.cfo_sum += frame.mean_cfo();
        counts.snr_sum += f64::from(frame.snr);
        if frame.stream.is_some() {
            counts.frames += 1;
            counts.frames_ok += u64::from(frame.crc_ok());
            counts.frames_precoded += u64::from(header.layout.scheme.needs_report);
            counts.packets += frame.packet_holds.len() as u64;
            counts.packets_ok += packets_ok as u64;
            counts.packets_repaired += frame.repaired.len() as u64;
            match header.is_pattern {
                true => self.check_pattern(header, frame),
                false => frame.packets().for_each(|packet| self.inbox.accept(packet)),
            }
        }
        self.feedback.failed_blocks.clone_from(&frame.failed_blocks);
        self.feedback.kind = if header.takes_early_reports { Kind::Acknowledgement } else { Kind::Combined };
        if !header.takes_early_reports {
            self.measure_channel(frame);
        }
        true
    }

    fn note_outcome(&mut self, sequence: u16, outcome: Outcome) {
        let step = sequence.wrapping_sub(std::mem::replace(&mut self.last_sequence, sequence));
        if self.counts.frames_heard > 0 && (1..MAX_MISSED_FRAMES).contains(&step) {
            self.counts.frames_missed += u64::from(step - 1);
        }
        self.counts.frames_heard += 1;
        let (recent, step) = (&mut self.feedback.recent, usize::from(step).min(RECENT_FRAMES));
        recent.rotate_right(step);
        recent[..step].fill(Outcome::default());
        (recent[0], self.feedback.sequence) = (outcome, sequence);
    }

    fn check_pattern(&mut self, header: &Header, frame: &Frame) {
        self.pattern.resize(frame.payload.len(), 0);
        fill_with_pattern(&mut self.pattern, header.sequence, self.feedback.user);
        let packets =
            frame.payload.chunks(frame.packet_bytes()).zip(self.pattern.chunks(frame.packet_bytes()));
        for ((packet, expected), &holds) in packets.zip(&frame.packet_holds) {
            let body = &packet[..packet.len() - CRC_BYTES];
            self.counts.pattern_bits += 8 * body.len() as u64;
            if holds && expected.starts_with(body) {
                self.counts.pattern_bytes += payload_bytes(packet.len()) as u64;
            } else {
                self.counts.pattern_bit_errors +=
                    body.iter().zip(expected).map(|(a, b)| u64::from((a ^ b).count_ones())).sum::<u64>();
            }
        }
        for together in
            frame.repaired.chunk_by(|a, b| (a.sequence, a.bytes.len()) == (b.sequence, b.bytes.len()))
        {
            let (length, last) =
                (together[0].bytes.len(), together.iter().map(|repaired| repaired.packet).max());
            self.pattern.resize((last.unwrap_or(0) + 1) * length, 0);
            fill_with_pattern(&mut self.pattern, together[0].sequence, self.feedback.user);
            for repaired in together {
                let body = &frame.repaired_bytes[repaired.bytes.clone()][..length - CRC_BYTES];
                let is_right = self.pattern[repaired.packet * length..].starts_with(body);
                self.counts.pattern_bytes += if is_right { payload_bytes(length) as u64 } else { 0 };
            }
        }
    }

    fn measure_channel(&mut self, frame: &Frame) {
        self.counts.reports += 1;
        self.channel.clone_from(&frame.channel);
        let gain = f64::from(frame.gain).powi(2);
        for (rx, (&measured, noise)) in frame.noise_variance.iter().zip(&mut self.noise).enumerate() {
            // One frame's estimate scatters by 0.6 dB. A jump well beyond that is real.
            let measured = f64::from(measured) / gain;
            *noise = if (0.5..2.0).contains(&(measured / *noise)) {
                0.85 * *noise + 0.15 * measured
            } else {
                measured
            };
            let scale = (*noise * gain).sqrt().recip() as f32;
            for tx in 0..self.channel.columns() {
                self.channel[(rx, tx)].iter_mut().for_each(|block| *block = *block * scale);
            }
        }
        self.feedback.report.measure(
            &mut self.channel,
            frame.channel_error,
            &self.smoother,
            self.report_bytes,
        );
    }

    /// Replaces `bytes` with the answer to what was last heard.
    pub fn write_feedback(&mut self, bytes: &mut Vec<u8>) {
        self.feedback.frames_ok = self.counts.frames_ok as u32;
        self.inbox.describe(&mut self.feedback);
        self.feedback.write(bytes);
        self.counts.feedback_bytes += bytes.len() as u64;
    }

    /// Hears one stage of a frame, for a caller that has nothing to do in between. Returns whether
    /// `bytes` now has a message to send.
    pub fn answer(&mut self, stage: Stage, frame: &Frame, bytes: &mut Vec<u8>) -> bool {
        match stage {
            Stage::Scheduled => false,
            Stage::Sounded => self.hear_sounding(frame, bytes),
            Stage::Whole => self.hear(frame).then(|| self.write_feedback(bytes)).is_some(),
        }
    }
}

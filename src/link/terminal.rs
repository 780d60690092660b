//! A user's end of the link: frames in, payload and feedback out.

use super::feedback::{Feedback, RECENT_FRAMES};
use super::retransmission::packet::{LABEL_BYTES, fill_with_pattern};
use super::{Inbox, MAX_REPORT_BYTES, Settings};
use crate::dsp::{Grid, MAX_ANTENNAS, Numerology, Smoother};
use crate::fec::CRC_BYTES;
use crate::phy::{BitWriter, Frame, Header};

/// A jump in sequence numbers beyond this is a new transmitter, not a run of lost frames.
const MAX_MISSED_FRAMES: u16 = 8192;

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
            channel: Grid::default(),
            pattern: Vec::new(),
        }
    }

    /// Takes in a frame. Returns whether it is one of ours, which calls for [`Self::write_feedback`].
    pub fn hear(&mut self, frame: &Frame) -> bool {
        let Some(header) = &frame.header else { return false };
        let packets_ok = frame.packets().count();
        self.note_outcome(header.sequence, packets_ok);
        let counts = &mut self.counts;
        counts.cfo_sum += frame.mean_cfo();
        counts.snr_sum += f64::from(frame.snr);
        if frame.stream.is_some() {
            counts.frames += 1;
            counts.frames_ok += u64::from(frame.crc_ok());
            counts.frames_precoded += u64::from(header.layout.scheme.needs_report);
            counts.packets += frame.packet_holds.len() as u64;
            counts.packets_ok += packets_ok as u64;
            match header.is_pattern {
                true => self.check_pattern(header, frame),
                false => frame.packets().for_each(|packet| self.inbox.accept(packet)),
            }
        }
        self.measure_channel(frame);
        true
    }

    fn note_outcome(&mut self, sequence: u16, packets_ok: usize) {
        let step = sequence.wrapping_sub(std::mem::replace(&mut self.feedback.sequence, sequence));
        if self.counts.frames_heard > 0 && (1..MAX_MISSED_FRAMES).contains(&step) {
            self.counts.frames_missed += u64::from(step - 1);
        }
        self.counts.frames_heard += 1;
        let (recent, step) = (&mut self.feedback.recent_packets, usize::from(step).min(RECENT_FRAMES));
        recent.rotate_right(step);
        recent[..step].fill(0);
        recent[0] = packets_ok as u8;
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
                self.counts.pattern_bytes += body.len().saturating_sub(LABEL_BYTES) as u64;
            } else {
                self.counts.pattern_bit_errors +=
                    body.iter().zip(expected).map(|(a, b)| u64::from((a ^ b).count_ones())).sum::<u64>();
            }
        }
    }

    fn measure_channel(&mut self, frame: &Frame) {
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

    /// Replaces `bytes` with the report of the last frame and the state of the inbox.
    pub fn write_feedback(&mut self, bytes: &mut Vec<u8>) {
        self.feedback.frames_ok = self.counts.frames_ok as u32;
        self.inbox.describe(&mut self.feedback);
        bytes.clear();
        let mut bits = BitWriter::new(bytes);
        self.feedback.write_acknowledgement(&mut bits);
        self.feedback.report.write(&mut bits);
        self.counts.feedback_bytes += bytes.len() as u64;
    }
}

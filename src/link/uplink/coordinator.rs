//! The base station's end of the uplink: decides who sends when, and takes in the bursts.

use super::burst::{self, Arrival, Sizer, Status};
use super::calendar::Calendar;
use super::note;
use super::peer::{MAX_ROUND_TRIP_SAMPLES, Peer};
use crate::dsp::{Antennas, MAX_USERS};
use crate::link::feedback::Feedback;
use crate::link::retransmission::packet::Label;
use crate::link::scheduler::timing::OVERHEAD_SYMBOLS;
use crate::link::{Cipher, Content, Inbox};
use crate::phy::{Format, Grant, Header, max_data_symbols};
use arrayvec::ArrayVec;
use std::ops::Range;

/// Half of what a grant can name, since other windows may be in the way.
pub(crate) const MAX_LEAD_SYMBOLS: usize = Grant::MAX_FIRST_SYMBOL / 2;
/// A stretch between two windows is left idle if it is shorter than this.
const LEAST_FRAME_SYMBOLS: usize = 64;
/// From a frame's start until a user has read its schedule and can have a report, beyond their own length.
const READING_SYMBOLS: usize = 8;
/// An acknowledgement tells of eight frames, so with this many between two, losing one costs nothing.
const MAX_FRAMES_PER_WINDOW: i64 = 4;
/// The longest time between two windows, without packets and with them. The second is also the most
/// that one frame or one window gives to packets, so that neither direction waits long for the other.
const LONGEST_PAUSE_S: [f64; 2] = [0.02, 0.01];
/// How often an absent user is granted a slot, while others are served and while none is.
const SEARCH_INTERVAL_S: [f64; 2] = [0.2, 0.03];

/// The most that a lead may be. Every other search allows it, since the user may be that slow.
pub(crate) const MAX_LEAD_S: f64 = 0.25;

/// What the uplink has to respect, in samples.
#[derive(Debug, Clone, Copy)]
pub(crate) struct UplinkTerms {
    /// What the users are taken to need, until they say.
    pub user_lead: i64,
    /// How long after its slot a burst may still be in the receiver.
    pub patience: i64,
    /// The silence between the two directions.
    pub turnaround: i64,
    pub carries_packets: bool,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct UplinkCounts {
    /// Slots that have passed with whole feedback, and without.
    pub heard: u64,
    pub missed: u64,
    /// Bursts that were forged, replayed, malformed or under another key.
    pub refused: u64,
    /// Of the windows that have passed.
    pub window_samples: u64,
}

/// What the base station knows when it composes a frame. All is in samples.
#[derive(Debug, Clone, Copy)]
pub(in crate::link) struct Outlook {
    pub start: i64,
    /// The length that frames have while there is enough to send, with the gap after each.
    pub full_frame: i64,
    pub report_interval: i64,
}

pub(crate) struct Coordinator {
    pub counts: UplinkCounts,
    /// Those that the last frame granted. The receiver must be told of them.
    pub new_windows: ArrayVec<Range<i64>, 2>,
    terms: UplinkTerms,
    format: Format,
    calendar: Calendar,
    peers: Vec<Peer>,
    /// The end of the latest window for the users that answer.
    last_window: i64,
    /// When absent users were last granted a slot, and how often that has been.
    last_search: i64,
    searches: u64,
    receipt: Feedback,
    bytes: Vec<u8>,
}

impl Coordinator {
    pub(in crate::link) fn new(format: &Format, antennas: Antennas, terms: UplinkTerms) -> Self {
        let report_bytes = 24 + antennas.tx * antennas.rx * format.data.len().min(192) / 2;
        let guess = Status {
            lead_symbols: terms.user_lead as usize / format.numerology.symbol_samples() + 1,
            messages: [(34, false), (report_bytes, false)],
            ..Status::default()
        };
        Self {
            counts: UplinkCounts::default(),
            new_windows: ArrayVec::new(),
            terms,
            format: format.clone(),
            calendar: Calendar::default(),
            peers: (0..antennas.users).map(|_| Peer::new(guess)).collect(),
            last_window: i64::MIN / 2,
            last_search: i64::MIN / 2,
            searches: 0,
            receipt: Feedback::default(),
            bytes: Vec::new(),
        }
    }

    /// The stream that a user sends.
    pub fn inbox(&mut self, user: usize) -> &mut Inbox {
        &mut self.peers[user].inbox
    }

    pub(in crate::link) fn is_in_doubt(&self, user: usize) -> bool {
        self.peers[user].is_in_doubt()
    }

    fn samples(&self, symbols: usize) -> i64 {
        (symbols * self.format.numerology.symbol_samples()) as i64
    }

    /// The symbols that cover so many samples.
    fn symbols(&self, samples: i64) -> usize {
        (samples.max(0) as usize).div_ceil(self.format.numerology.symbol_samples())
    }

    fn longest_pause(&self) -> i64 {
        self.format.numerology.samples_in(LONGEST_PAUSE_S[usize::from(self.terms.carries_packets)])
    }

    /// The first stretch from `time` on that a frame may take.
    pub fn free_from(&self, time: i64) -> Range<i64> {
        self.calendar.free_from(time, self.samples(LEAST_FRAME_SYMBOLS))
    }

    /// About the length of a window that holds only feedback.
    pub(in crate::link) fn usual_window_samples(&self) -> i64 {
        let slots = self.peers.iter().filter(|peer| !peer.is_absent()).count();
        2 * self.terms.turnaround + self.samples(20 * slots)
    }

    /// The data symbols of a full frame, if rate control would like so many.
    pub(in crate::link) fn limit(&self, symbols: usize) -> usize {
        let most = if self.terms.carries_packets { self.symbols(self.longest_pause()) } else { usize::MAX };
        symbols.min(most.max(LEAST_FRAME_SYMBOLS))
    }

    /// Cuts a frame of `symbols` data symbols, so that a whole number of them fills the time until the next window.
    pub(in crate::link) fn share_out(&self, symbols: usize, start: i64) -> usize {
        let room = self.free_from(start).end.saturating_sub(start) / self.samples(1);
        let frames = (room as f64 / (symbols + OVERHEAD_SYMBOLS) as f64 - 0.1).ceil().max(1.0);
        symbols.min(((room as f64 / frames) as usize).saturating_sub(OVERHEAD_SYMBOLS / 2)).max(8)
    }

    /// Gives up on the slots that should have been heard of by `now`.
    pub(in crate::link) fn pass_time(&mut self, now: i64) {
        self.new_windows.clear();
        let far = now + 2 * self.samples(Grant::MAX_FIRST_SYMBOL);
        self.counts.window_samples += self.calendar.keep_only(now..far);
        if self.last_window > far {
            self.last_window = now;
        }
        for peer in &mut self.peers {
            self.counts.missed += peer.give_up_before(now - self.terms.patience);
        }
    }

    /// The lead of the slowest user that answers.
    fn lead(&self) -> i64 {
        self.lead_of(self.peers.iter().filter(|peer| !peer.is_failing()))
    }

    fn lead_of<'a>(&self, peers: impl Iterator<Item = &'a Peer>) -> i64 {
        let longest = self.symbols(self.format.numerology.samples_in(MAX_LEAD_S)).min(MAX_LEAD_SYMBOLS);
        let lead = |peer: &Peer| {
            if peer.is_absent() && self.searches % 2 == 1 { longest } else { peer.lead_symbols() }
        };
        self.samples(peers.map(lead).max().unwrap_or(0).min(MAX_LEAD_SYMBOLS))
    }

    /// When the next window is wanted.
    fn next_window(&self, outlook: Outlook) -> i64 {
        let frames = (outlook.report_interval + outlook.full_frame / 2) / outlook.full_frame;
        let pause = frames.clamp(1, MAX_FRAMES_PER_WINDOW) * outlook.full_frame;
        let is_awaited = self.peers.iter().any(|peer| peer.unserved_bytes() > 0);
        self.last_window + if is_awaited { 0 } else { pause.min(self.longest_pause()) }
    }

    /// Adds the grants that are due to a header, with their lengths. It commits to nothing yet.
    pub(in crate::link) fn offer(&mut self, header: &mut Header, outlook: Outlook, ciphers: &[Cipher]) {
        let end = outlook.start + header.frame_samples(&self.format) as i64;
        // Either the next frame would end much later than the window is wanted, or it could not grant it in time.
        let reach = (outlook.full_frame / 2).max(self.lead() + self.samples(OVERHEAD_SYMBOLS));
        let is_due = self.next_window(outlook) <= end + reach;
        let is_deserted = self.peers.iter().all(Peer::is_absent);
        let search_interval = self.format.numerology.samples_in(SEARCH_INTERVAL_S[usize::from(is_deserted)]);
        let senders = self.peers.iter().filter(|peer| peer.unserved_bytes() > 0).count().max(1);
        let most_symbols = max_data_symbols(&self.format.numerology);
        let stream_symbols = self.symbols(self.longest_pause()).min(most_symbols) / senders;

        for (user, (peer, cipher)) in self.peers.iter().zip(ciphers).enumerate() {
            if !(if peer.is_absent() {
                outlook.start.abs_diff(self.last_search) > search_interval as u64
            } else {
                is_due
            }) {
                continue;
            }
            let is_report_due = end + 2 * reach - peer.last_report >= outlook.report_interval;
            let mut grant = peer.blank_grant(user, !peer.is_absent() && (is_report_due || peer.misses > 0));
            let feedback_bytes = peer.feedback_bytes(grant.wants_report) + cipher.overhead_bytes();
            let stream_bytes = if self.terms.carries_packets { peer.wanted_stream_bytes() } else { 0 };
            let sizer = Sizer { grant: &grant, format: &self.format };
            let [least, wanted] = [0, stream_bytes].map(|bytes| sizer.data_symbols(feedback_bytes, bytes));
            grant.data_symbols = wanted.min(least + stream_symbols).min(most_symbols);

            let receipt = peer.heard.filter(|_| peer.status.wants_receipt).map(|sequence| {
                peer.inbox.describe(&mut self.receipt);
                self.receipt.sequence = sequence;
                &self.receipt
            });
            note::write(cipher.address().filter(|_| peer.is_in_doubt()), receipt, &mut self.bytes);
            grant.note.extend(self.bytes.iter().copied());
            header.grants.push(grant);
        }
    }

    /// Gives the grants of a finished header their times. Its sounding must still come first.
    pub(in crate::link) fn commit(&mut self, header: &mut Header, outlook: Outlook) {
        let end = outlook.start + header.frame_samples(&self.format) as i64;
        let read = header.control_symbols(&self.format) + header.sounding_symbols() + READING_SYMBOLS;
        let heard = outlook.start + self.format.frame_samples(read) as i64;
        let (is_busy, failing) = (
            header.data_symbols > 0,
            self.peers.iter().map(Peer::is_failing).collect::<ArrayVec<_, MAX_USERS>>(),
        );
        // Users that fail to answer get a window of their own, so that their longer lead delays nobody else.
        for is_failing in [false, true] {
            let mut grants: ArrayVec<_, MAX_USERS> =
                header.grants.iter_mut().filter(|grant| failing[grant.user] == is_failing).collect();
            if grants.is_empty() {
                continue;
            }
            let earliest = heard + self.lead_of(grants.iter().map(|grant| &self.peers[grant.user]))
                - self.terms.turnaround;
            if grants.iter().any(|grant| self.peers[grant.user].is_absent()) {
                (self.last_search, self.searches) = (outlook.start, self.searches + 1);
            }
            let wanted = if is_failing { earliest } else { self.next_window(outlook) };
            // Straight after this frame if that will do. Else another frame should fit in between.
            let from = match earliest <= end
                && self.free_from(outlook.start).end > end + self.samples(LEAST_FRAME_SYMBOLS)
            {
                true => end,
                false if is_busy => earliest.max(wanted).max(end + self.samples(2 * LEAST_FRAME_SYMBOLS)),
                false => earliest.max(wanted).max(end),
            };
            let length = self.lay_out(&mut grants);
            let window = self.calendar.reserve(from, length);
            let first_symbol = self.symbols(window.start - end);
            for grant in grants {
                grant.first_symbol = (first_symbol + grant.first_symbol).min(Grant::MAX_FIRST_SYMBOL);
                let start = end + self.samples(grant.first_symbol);
                self.peers[grant.user].expect((grant, &self.format), header.sequence, start);
            }
            if !is_failing {
                self.last_window = window.end;
            }
            self.new_windows.push(window);
        }
    }

    /// Starts each burst so that it arrives just after the one before, counting from the start of
    /// their window. Returns the window's length.
    fn lay_out(&self, grants: &mut [&mut Grant]) -> i64 {
        let (turnaround, guard) = (self.terms.turnaround, self.samples(1) / 2);
        let mut free = turnaround;
        for grant in grants {
            let round_trip = self.peers[grant.user].round_trip;
            grant.first_symbol = self.symbols((free - round_trip.unwrap_or(0)).max(turnaround));
            let arrival = self.samples(grant.first_symbol) + round_trip.unwrap_or(MAX_ROUND_TRIP_SAMPLES);
            free = arrival + Sizer { grant, format: &self.format }.samples() + guard;
        }
        // The window may start up to a symbol before the grants count from.
        free + guard + turnaround
    }

    /// The latest time in `frame` at which a sounding is still reported in the first window that it can reach.
    pub(in crate::link) fn sounding_deadline(&self, frame: Range<i64>) -> i64 {
        let ahead = self.lead() + self.samples(READING_SYMBOLS) - self.terms.turnaround;
        let window = self.calendar.free_from(frame.start + ahead, 1).end;
        window.saturating_sub(ahead).min(frame.end)
    }

    /// Takes in the blocks of a burst that passed their CRC, and returns its acknowledgement and its report.
    pub(in crate::link) fn hear<'a>(
        &mut self,
        arrival: &Arrival,
        blocks: &[u8],
        ciphers: &mut [Cipher],
        feedback: &'a mut Vec<u8>,
    ) -> Option<[&'a [u8]; 2]> {
        let Some((peer, cipher)) = self.peers.get_mut(arrival.user).zip(ciphers.get_mut(arrival.user)) else {
            self.counts.refused += 1;
            return None;
        };
        let (slot, blocks) = (peer.slot_of(arrival), blocks.chunks(arrival.block_bytes));
        let loss = 1.0 - blocks.len() as f32 / arrival.blocks as f32;
        if !burst::unpack(blocks.clone(), feedback, |_| {}) {
            slot.inspect(|_| peer.learn(arrival, loss));
            self.counts.refused += u64::from(loss == 0.0);
            return None;
        }
        let Some((status, messages)) = cipher.open(Content::Feedback, feedback).and_then(Status::read) else {
            self.counts.refused += 1;
            return None;
        };
        let mut streamed_bytes = 0;
        burst::unpack(blocks, &mut self.bytes, |packet| {
            if let Some((label, _)) = Label::read(packet).filter(|(label, _)| label.length > 0) {
                streamed_bytes += label.length;
                peer.inbox.accept(packet);
            }
        });
        self.counts.missed += slot.map_or(0, |slot| peer.give_up_before(slot.start));
        self.counts.heard += 1;
        peer.learn(arrival, loss);
        peer.hear(arrival, status, streamed_bytes);
        Some(messages)
    }
}

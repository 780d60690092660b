//! The base station: feedback and payload in, frames out.

mod compose;
mod hear;

use super::feedback::Feedback;
use super::reports::csi::Csi;
use super::retransmission::harq::HarqSender;
use super::scheduler::timing::Timing;
use super::scheduler::{Background, Scheduler};
use super::uplink::Coordinator;
use super::{BaseCounts, Cipher, Outbox, Settings, UplinkTerms};
use crate::dsp::{Antennas, Grid, MAX_USERS, Numerology, Smoother};
use crate::phy::Format;
use crate::precoding::Scheme;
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
    /// One per user.
    pub ciphers: Vec<Cipher>,
    /// Where the users answer on the air.
    pub uplink: Option<Coordinator>,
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
    bytes: Vec<u8>,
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
            ciphers: (0..antennas.users).map(|_| Cipher::default()).collect(),
            uplink: None,
            bytes: Vec::new(),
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

    /// From now on, frames grant slots in which the users answer.
    pub fn open_uplink(&mut self, terms: UplinkTerms) {
        self.uplink = Some(Coordinator::new(&self.format, self.antennas, terms));
    }

    /// Drops all that is on its way to a user.
    pub fn start_stream_over(&mut self, user: usize) {
        self.outboxes[user].start_over(false);
        self.users[user].harq.clear();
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
}

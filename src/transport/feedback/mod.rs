//! Carries feedback from the receivers to the control thread: by queue, or over UDP.

mod settings;
pub(crate) mod udp;

pub use settings::FeedbackSettings;

use crate::dsp::Numerology;
use crate::link::{Arrival, Secret};
use crate::supervisor::Supervisor;
use crate::{Error, Result};
use crossbeam_channel::{Receiver, Sender, bounded};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use std::net::SocketAddr;
use std::ops::Range;
use std::time::{Duration, Instant};
use udp::Key;

/// More than the frames that can be between the control thread and the receivers at once.
const QUEUE_MESSAGES: usize = 4096;

#[derive(Debug)]
pub(crate) struct Message {
    /// In a simulation: when the receiver could have sent it, on the transmitter's clock.
    pub time: i64,
    pub queued: Instant,
    pub user: usize,
    /// If it is an uplink burst, whose blocks are then in `bytes`.
    pub arrival: Option<Arrival>,
    pub bytes: Vec<u8>,
}

/// The sending end of the queue. Buffers come back through a second one.
#[derive(Clone)]
pub(crate) struct Post {
    messages: Sender<Message>,
    spare: Receiver<Vec<u8>>,
}

pub(crate) struct Mailbox {
    pub messages: Receiver<Message>,
    spare: Sender<Vec<u8>>,
}

pub(crate) fn queue() -> (Post, Mailbox) {
    let ((sender, messages), (returner, spare)) = (bounded(QUEUE_MESSAGES), bounded(QUEUE_MESSAGES));
    (Post { messages: sender, spare }, Mailbox { messages, spare: returner })
}

impl Post {
    /// Never waits: like any feedback, a message may be lost.
    pub fn send(&self, time: i64, user: usize, arrival: Option<Arrival>, payload: &[u8]) {
        let mut bytes = self.spare.try_recv().unwrap_or_default();
        payload.clone_into(&mut bytes);
        let _ = self.messages.try_send(Message { time, queued: Instant::now(), user, arrival, bytes });
    }
}

impl Mailbox {
    pub fn recycle(&self, message: Message) {
        let _ = self.spare.try_send(message.bytes);
    }
}

enum Route {
    Queue(Post),
    Udp(Box<udp::Sender>),
}

/// The losses of one user's feedback that the settings ask for.
pub(crate) struct Losses {
    share: f64,
    outage: Range<i64>,
    rng: Xoshiro256PlusPlus,
}

impl Losses {
    pub fn new(settings: &FeedbackSettings, numerology: &Numerology, seed: u64, user: usize) -> Self {
        let [start, end] =
            settings.outage_s.unwrap_or_default().map(|seconds| numerology.samples_in(seconds));
        let rng = Xoshiro256PlusPlus::seed_from_u64(seed ^ (0xFEED + user as u64) << 40);
        Self { share: settings.loss, outage: start..end, rng }
    }

    /// Whether what is sent at `time` is lost. That counts from the start of the run.
    pub fn strike(&mut self, time: i64) -> bool {
        self.rng.random_bool(self.share) || self.outage.contains(&time)
    }
}

/// One user's feedback channel.
pub(crate) struct FeedbackChannel {
    route: Route,
    user: usize,
    losses: Losses,
}

impl FeedbackChannel {
    /// With no `post`, it sends over UDP.
    pub fn open(
        settings: &FeedbackSettings,
        losses: Losses,
        user: usize,
        post: Option<&Post>,
    ) -> Result<Self> {
        let route = match post {
            Some(post) => Route::Queue(post.clone()),
            None => endpoint(settings)
                .and_then(|(to, key)| udp::Sender::open(to, key.as_ref()))
                .map(|sender| Route::Udp(Box::new(sender)))?,
        };
        Ok(Self { route, user, losses })
    }

    /// `time` counts from the start of the run.
    pub fn send(&mut self, time: i64, payload: &[u8]) -> Result<()> {
        match &mut self.route {
            _ if self.losses.strike(time) => {}
            Route::Queue(post) => post.send(time, self.user, None, payload),
            Route::Udp(sender) => sender.send(payload)?,
        }
        Ok(())
    }
}

/// The key for what goes on the air, with a new run, if there is a key file.
pub(crate) fn secret(settings: &FeedbackSettings) -> Result<Option<Secret>> {
    let Some(key) = settings.key_file.as_deref().map(Key::read).transpose()? else { return Ok(None) };
    let run = getrandom::u64().map_err(|cause| Error::Failed(format!("no random numbers: {cause}")))?;
    Ok(Some(Secret { key: key.derive("thp-sdr air key 1"), run }))
}

fn endpoint(settings: &FeedbackSettings) -> Result<(SocketAddr, Option<Key>)> {
    let address = settings.address.as_deref().map_or(Ok(udp::DEFAULT_ADDRESS), udp::resolve)?;
    Ok((address, settings.key_file.as_deref().map(Key::read).transpose()?))
}

/// Binds the transmitter's port, and returns the work of the thread that listens on it.
pub(crate) fn listen(
    settings: &FeedbackSettings,
    post: Post,
) -> Result<impl FnOnce(&Supervisor) -> Result<()> + use<>> {
    let (address, key) = endpoint(settings)?;
    let mut listener = udp::Listener::bind(address, key.as_ref())?;
    tracing::info!("listening for feedback on {}", listener.address());
    Ok(move |supervisor: &Supervisor| {
        // Not `is_stopping`: the last frames are acknowledged after that.
        while !supervisor.is_deaf() {
            if let Some(payload) = listener.receive(Duration::from_millis(50))? {
                post.send(0, 0, None, payload);
            }
        }
        let counts = listener.counts();
        tracing::debug!("feedback datagrams: {counts:?}");
        // With a key, the first datagram after a start is stale as a matter of course.
        let refused = counts.dropped() - counts.stale;
        if refused > 0 {
            tracing::warn!("dropped {refused} feedback datagrams that were foreign, forged or repeated");
        }
        Ok(())
    })
}

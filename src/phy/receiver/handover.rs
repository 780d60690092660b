//! Lets a receiver that started later in a stream take over from one that has heard it all.
//!
//! Without LDPC and without a tone to remove, a receiver remembers nothing that is much older than
//! the frame in hand. So two receivers soon fall into step, and from then on they do exactly the same.

use super::sync::acquisition::Lock;
use super::{Counts, Receiver, State};

/// Two receivers with equal footings at one time make the same of whatever follows.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Footing {
    /// The frame in hand, and when its next step is due; `None` after a quiet spell.
    frame: Option<(Lock, i64)>,
    last_user: Option<usize>,
}

impl Receiver {
    /// Starts afresh at `time`, with the settings of `leader`, of which it was once a clone.
    pub(crate) fn start_ahead_of(&mut self, leader: &Self, time: i64) {
        self.restart(time);
        self.set_executor(None);
        self.fields.start_ahead_of(&leader.fields);
        (self.last_user, self.counts) = (leader.last_user, Counts::default());
    }

    /// Whether it carries nothing over from earlier frames.
    pub(crate) fn is_memoryless(&self) -> bool {
        self.spurs.ended_before(self.search.position() - self.history_samples()) && !self.fields.has_memory()
    }

    /// `None` if there is more to its state than that.
    pub(crate) fn footing(&self) -> Option<Footing> {
        let lock = self.fields.demodulator.lock;
        let is_quiet = !self.search.has_candidate() && self.due + self.history_samples() < self.buffer.end();
        let frame = match self.state {
            State::Searching if is_quiet => None,
            State::Wifi(_) | State::Ours(_) if lock.start >= self.stream_start => Some((lock, self.due)),
            _ => return None,
        };
        self.is_memoryless().then_some(Footing { frame, last_user: self.last_user })
    }
}

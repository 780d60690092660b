//! What a bit to each user is worth.

use super::Users;
use crate::dsp::MAX_USERS;
use crate::link::Fairness;

/// A user with data is served at least this often, however little that carries.
const MAX_WAIT_FRAMES: u32 = 64;
/// Proportional fairness evens the users out over about this many frames.
const MEMORY_FRAMES: f32 = 16.0;

#[derive(Debug, Clone, Default)]
pub(super) struct Shares {
    /// Frames since each user was served.
    waits: [u32; MAX_USERS],
    /// What each has lately been given, in data bits per subcarrier.
    means: [f32; MAX_USERS],
}

impl Shares {
    /// The one of `users` that has waited longest, and whether it must be served now.
    pub fn longest_waiting(&self, users: Users) -> (usize, bool) {
        let user = super::members(users).into_iter().max_by_key(|&user| (self.waits[user], MAX_USERS - user));
        (user.unwrap_or(0), self.waits[user.unwrap_or(0)] >= MAX_WAIT_FRAMES)
    }

    pub fn weights(&self, fairness: Fairness) -> [f32; MAX_USERS] {
        std::array::from_fn(|user| {
            // The slope of the logarithm (Kelly's proportional fairness).
            let weight =
                if fairness == Fairness::Proportional { (self.means[user] + 0.02).recip() } else { 1.0 };
            // An overdue user outbids the others a little more in each frame, until it gets a subband.
            weight * 2f32.powi(self.waits[user].saturating_sub(MAX_WAIT_FRAMES - 8).min(24) as i32)
        })
    }

    /// Takes in a frame: who was served, and with how much.
    pub fn record(&mut self, served: Users, carried: &[f32; MAX_USERS]) {
        for (user, (wait, mean)) in self.waits.iter_mut().zip(&mut self.means).enumerate() {
            *wait = if served >> user & 1 == 1 { 0 } else { wait.saturating_add(1) };
            *mean += (carried[user] - *mean) / MEMORY_FRAMES;
        }
    }
}

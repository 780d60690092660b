//! The counters that the threads of a run publish.

use crate::dsp::MAX_USERS;
use crate::link::{BaseCounts, Histogram, TerminalCounts};
use crate::phy;
use crate::radio::Event;
use crate::transport::tap::PacketCounts;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};
use std::sync::{Mutex, PoisonError};

/// A copy of one thread's counters for others to read. The owner never waits for a reader.
#[derive(Debug, Default)]
pub(crate) struct Published<T>(Mutex<T>);

impl<T: Copy> Published<T> {
    pub fn offer(&self, value: &T) {
        if let Ok(mut copy) = self.0.try_lock() {
            *copy = *value;
        }
    }

    /// For the last value, which must not be skipped.
    pub fn set(&self, value: &T) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = *value;
    }

    pub fn get(&self) -> T {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct TxState {
    pub counts: BaseCounts,
    pub air_samples: i64,
    /// For each user, as it has acknowledged.
    pub delivered_bytes: [u64; MAX_USERS],
    /// The air time at which each user's latest feedback came.
    pub answered_at: [i64; MAX_USERS],
    /// The lead of the latest frame, and those of all.
    pub lead_s: Option<f64>,
    pub leads: Histogram,
    pub packets: Option<PacketCounts>,
}

/// What became of the uplink slots that a user was granted.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct SlotCounts {
    pub granted: u64,
    pub sent: u64,
    pub late: u64,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct RxState {
    pub phy: phy::Counts,
    pub counts: TerminalCounts,
    pub air_samples: i64,
    /// The start of the first frame that brought payload, and the end of the last.
    pub transfer: Option<(i64, i64)>,
    /// The air time less its gaps.
    pub searched_samples: u64,
    pub delivered_bytes: u64,
    /// Of the samples spot-checked: how many, their energy, and how many were at full scale.
    pub checked: u64,
    pub energy: f64,
    pub clipped: u64,
    pub slots: SlotCounts,
    pub lead_samples: i64,
    pub packets: Option<PacketCounts>,
}

/// How full a ring is, from 0 to 1.
#[derive(Debug, Default)]
pub(crate) struct Level(AtomicU32);

impl Level {
    pub fn set(&self, fill: f32) {
        self.0.store(fill.to_bits(), Relaxed);
    }

    pub fn get(&self) -> f32 {
        f32::from_bits(self.0.load(Relaxed))
    }
}

#[derive(Debug, Default)]
pub(crate) struct Counters {
    pub tx: Published<TxState>,
    pub rx: [Published<RxState>; MAX_USERS],
    pub tx_level: Level,
    pub rx_level: Level,
    /// Bursts that the radio dropped or cut short.
    pub spoilt_bursts: AtomicU64,
    events: [AtomicU64; 5],
}

impl Counters {
    /// Counts an event, and explains the first of its kind.
    pub fn count(&self, event: Event) {
        if self.events[event as usize].fetch_add(1, Relaxed) == 0 {
            tracing::warn!("{event}");
        }
    }

    pub fn events(&self, event: Event) -> u64 {
        self.events[event as usize].load(Relaxed)
    }
}

//! Leave for a user to send one burst on the uplink.

use crate::dsp::Qam;
use crate::phy::{BitReader, BitWriter};
use arrayvec::ArrayVec;

/// A grant gives its code rate in parts of this many.
pub(crate) const GRANT_RATE_STEPS: usize = 32;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Grant {
    pub user: usize,
    /// When the burst starts, in symbols after the end of the granting frame as the user hears it.
    pub first_symbol: usize,
    /// The most that may follow the burst's header and schedule.
    pub data_symbols: usize,
    pub qam: Qam,
    pub rate_steps: usize,
    pub wants_report: bool,
    /// What else the base station has to tell this user. The link layer reads it.
    pub note: ArrayVec<u8, 40>,
}

impl Grant {
    pub const MAX_FIRST_SYMBOL: usize = (1 << 16) - 1;

    pub(super) fn write(&self, bits: &mut BitWriter) {
        bits.put_all([
            (self.user, 3),
            (self.first_symbol, 16),
            (self.data_symbols, 11),
            (self.qam as usize, 3),
            (self.rate_steps, 5),
            (self.wants_report.into(), 1),
            (self.note.len(), 6),
        ]);
        bits.put_all(self.note.iter().map(|&byte| (byte.into(), 8)));
    }

    pub(super) fn read(bits: &mut BitReader) -> Option<Self> {
        let mut grant = Self {
            user: bits.take(3)?,
            first_symbol: bits.take(16)?,
            data_symbols: bits.take(11)?,
            qam: *Qam::ALL.get(bits.take(3)?)?,
            rate_steps: bits.take(5).filter(|&steps| steps > 0)?,
            wants_report: bits.take_flag()?,
            note: ArrayVec::new(),
        };
        for _ in 0..bits.take(6)? {
            grant.note.try_push(bits.take(8)? as u8).ok()?;
        }
        Some(grant)
    }
}

//! Changing the channel while it runs.

use crate::Result;
use crate::channel::{Conditions, Settings};
use crate::dsp::{Antennas, Numerology};
use std::sync::atomic::{AtomicU64, Ordering};

#[derive(Debug, Default)]
struct AtomicF64(AtomicU64);

impl AtomicF64 {
    fn get(&self) -> f64 {
        f64::from_bits(self.0.load(Ordering::Relaxed))
    }

    fn set(&self, value: f64) {
        self.0.store(value.to_bits(), Ordering::Relaxed);
    }
}

/// Settings that any thread may change. Each user takes them up at its next read, with no jump
/// in phase. A value that a flowgraph could not hold is refused, and changes nothing.
#[derive(Debug)]
pub(crate) struct Controls {
    numerology: Numerology,
    antennas: Antennas,
    snr_db: AtomicF64,
    doppler_hz: AtomicF64,
    /// Per antenna pair of all users.
    cfo: Vec<AtomicF64>,
}

impl Controls {
    pub(super) fn new(settings: &Settings, numerology: &Numerology, antennas: Antennas) -> Self {
        let controls = Self {
            numerology: numerology.clone(),
            antennas,
            snr_db: AtomicF64::default(),
            doppler_hz: AtomicF64::default(),
            cfo: (0..antennas.all_rx() * antennas.tx).map(|_| AtomicF64::default()).collect(),
        };
        controls.snr_db.set(settings.snr_db);
        controls.doppler_hz.set(settings.doppler_hz);
        controls.store_cfo(settings);
        controls
    }

    pub fn set_snr_db(&self, snr_db: f64) -> Result<()> {
        self.check(&Settings { snr_db, ..Default::default() }).map(|()| self.snr_db.set(snr_db))
    }

    pub fn set_doppler_hz(&self, doppler_hz: f64) -> Result<()> {
        self.check(&Settings { doppler_hz, ..Default::default() }).map(|()| self.doppler_hz.set(doppler_hz))
    }

    /// Takes what [`Settings::cfo`] does.
    pub fn set_cfo(&self, cfo: &[f64]) -> Result<()> {
        let settings = Settings { cfo: cfo.to_vec(), ..Default::default() };
        self.check(&settings).map(|()| self.store_cfo(&settings))
    }

    pub(super) fn load(&self, user: usize, conditions: &mut Conditions) {
        (conditions.snr_db, conditions.doppler_hz) = (self.snr_db.get(), self.doppler_hz.get());
        let first = user * conditions.cfo.len();
        for (cfo, control) in conditions.cfo.iter_mut().zip(&self.cfo[first..]) {
            *cfo = control.get();
        }
    }

    fn check(&self, settings: &Settings) -> Result<()> {
        settings.check(&self.numerology, self.antennas)
    }

    fn store_cfo(&self, settings: &Settings) {
        for (pair, control) in self.cfo.iter().enumerate() {
            control.set(settings.cfo_between(
                self.antennas,
                pair / self.antennas.tx,
                pair % self.antennas.tx,
            ));
        }
    }
}

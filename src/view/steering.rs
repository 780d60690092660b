//! The settings that the live page can change.

use crate::pipeline::{Plan, Running};
use crate::precoding::Scheme;
use crate::{Error, Result};
use serde::{Deserialize, Serialize};

/// One new value, such as `{"snr_db": 20}`.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Change {
    SnrDb(f64),
    /// In subcarrier spacings, for every antenna.
    Cfo(f64),
    DopplerHz(f64),
    Scheme(String),
}

/// The present values. Those of the channel are `None` where they would have no effect.
#[derive(Debug, Serialize)]
pub(crate) struct Steering {
    snr_db: Option<f64>,
    cfo: Option<f64>,
    doppler_hz: Option<f64>,
    scheme: String,
    /// Those that suit the antennas.
    schemes: Vec<&'static str>,
}

impl Steering {
    pub fn new(plan: &Plan) -> Self {
        let channel = plan.is_simulated().then_some(&plan.channel);
        let suits = |name: &&str| plan.link.with_scheme(name).check(&plan.ofdm).is_ok();
        Self {
            snr_db: channel.map(|channel| channel.snr_db),
            cfo: channel.map(|channel| channel.cfo.first().copied().unwrap_or(0.0)),
            doppler_hz: channel
                .filter(|channel| channel.measured.is_none())
                .map(|channel| channel.doppler_hz),
            scheme: plan.link.scheme.to_lowercase(),
            schemes: Scheme::names().chain(["auto"]).filter(suits).collect(),
        }
    }

    /// A change that is refused leaves everything as it was.
    pub fn apply(&mut self, change: Change, running: &Running) -> Result<()> {
        let channel = || {
            running.controls().ok_or_else(|| {
                Error::Invalid(
                    "only a simulated channel can be changed, and not while its truth is exported".into(),
                )
            })
        };
        match change {
            Change::SnrDb(snr_db) => channel()?.set_snr_db(snr_db).map(|()| self.snr_db = Some(snr_db)),
            Change::Cfo(cfo) => channel()?.set_cfo(&[cfo]).map(|()| self.cfo = Some(cfo)),
            Change::DopplerHz(hz) => {
                channel()?.set_doppler_hz(hz).map(|()| self.doppler_hz = self.doppler_hz.and(Some(hz)))
            }
            Change::Scheme(name) => running.set_scheme(&name).map(|()| self.scheme = name.to_lowercase()),
        }
    }
}

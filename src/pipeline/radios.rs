//! Opens the radios that a plan calls for, and the recording of what they receive.

use super::{Plan, Role};
use crate::capture::{WriteOptions, Writer, load_measured};
use crate::dsp::from_db;
use crate::error::require;
use crate::radio::merged::Merged;
use crate::radio::{RxStream, TxStream, device, sim};
use crate::recorder::{Recorder, Tap, WhenFull};
use crate::{Error, Result};
use std::sync::Arc;

pub(super) struct Radios {
    pub tx: Option<Box<dyn TxStream>>,
    /// Streams and their channels, which the local users share in order.
    pub rx: Vec<(Box<dyn RxStream>, usize)>,
    pub controls: Option<Arc<sim::Controls>>,
    read_back: Option<device::ReadBack>,
}

impl Radios {
    pub fn open(plan: &Plan, role: Role) -> Result<Self> {
        let mut radios = match &plan.play {
            Some(play) => Self { tx: None, rx: vec![play.receive(plan)?], controls: None, read_back: None },
            None if plan.is_simulated() => Self::simulated(plan)?,
            None => Self::real(plan, role)?,
        };
        let is_recorded = plan.record.path.is_some() && radios.rx.len() > 1;
        if is_recorded && plan.is_simulated() {
            radios.merge_receivers();
        }
        require!(
            radios.rx.iter().all(|(_, channels)| channels % plan.link.antennas().rx == 0),
            "a user's antennas must be on one radio, or on radios that transmit together"
        );
        require!(
            !is_recorded || radios.rx.len() == 1,
            "--record takes one receiving radio, because several share no clock"
        );
        Ok(radios)
    }

    fn simulated(plan: &Plan) -> Result<Self> {
        let antennas = plan.link.antennas();
        let measured = load_measured(&plan.channel)?;
        let sim::Opened { tx, rx, controls } =
            sim::open(&plan.channel, &simulation_of(plan), measured.as_ref())?;
        let rx = rx.into_iter().map(|stream| (stream, antennas.rx)).collect();
        Ok(Self { tx: Some(tx), rx, controls: Some(controls), read_back: None })
    }

    fn real(plan: &Plan, role: Role) -> Result<Self> {
        let antennas = plan.link.antennas();
        let request = device::Request {
            sample_rate_hz: plan.ofdm.sample_rate_hz,
            tx_channels: if role == Role::Rx { 0 } else { antennas.tx },
            rx_channels: plan.local_users(role).len() * antennas.rx,
        };
        let mut opened = device::open(&plan.radio, plan.hardware.as_ref(), &request)?;
        if plan.radio.finds_rx_gain() && request.rx_channels > 0 {
            device::find_rx_gains(&mut opened, request.sample_rate_hz, plan.link.level_dbfs)?;
        }
        opened.tx_read_back.iter().for_each(|radio| tracing::info!("transmitting on {radio}"));
        opened.rx_read_back.iter().for_each(|radio| tracing::info!("receiving on {radio}"));
        let read_back = opened.rx_read_back.into_iter().reduce(|mut all, next| {
            all.gains_db.extend(next.gains_db);
            all
        });
        let mut radios = Self { tx: opened.tx, rx: opened.rx, controls: None, read_back };
        // Merged streams wait for each other, so they are merged only when that is needed.
        let is_needed =
            plan.record.path.is_some() || radios.rx.iter().any(|(_, channels)| channels % antennas.rx != 0);
        if is_needed && opened.rx_share_time && radios.rx.len() > 1 {
            radios.merge_receivers();
        }
        Ok(radios)
    }

    fn merge_receivers(&mut self) {
        let channels = self.rx.iter().map(|(_, channels)| channels).sum();
        self.rx = vec![(Box::new(Merged::new(std::mem::take(&mut self.rx))), channels)];
    }

    /// Starts the recording, if the plan has one.
    pub fn record(&self, plan: &Plan) -> Result<Option<(Recorder, Tap)>> {
        let Some((path, (_, channels))) = plan.record.path.as_ref().zip(self.rx.first()) else {
            return Ok(None);
        };
        let mut options = WriteOptions::new(plan.ofdm.sample_rate_hz, *channels);
        if let Some(format) = &plan.record.format {
            options.format =
                format.parse().map_err(|cause| Error::Invalid(format!("record.format: {cause}")))?;
        }
        (options.force, options.flowgraph) = (plan.record.force, plan.flowgraph.clone());
        (options.frequency_hz, options.tx_gain_db) =
            (plan.radio.frequency_hz, plan.radio.tx_gain_db.into_iter().collect());
        options.hardware = Some("thp-sdr simulated radio".into());
        if let Some(radio) = &self.read_back {
            (options.frequency_hz, options.rx_gain_db) = (Some(radio.frequency_hz), radio.gains_db.clone());
            options.hardware = Some(radio.hardware.clone());
        }
        let when_full = if plan.is_free_running() { WhenFull::Wait } else { WhenFull::Drop };
        Recorder::start(Writer::create(path, &options)?, when_full).map(Some)
    }
}

pub(crate) fn simulation_of(plan: &Plan) -> sim::Request {
    let antennas = plan.link.antennas();
    sim::Request {
        numerology: plan.ofdm.clone(),
        antennas,
        seed: plan.run.seed,
        realtime: plan.run.realtime,
        tx_power: (from_db(plan.link.level_dbfs) * antennas.tx as f64) as f32,
    }
}

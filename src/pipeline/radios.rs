//! Opens the radios that a plan calls for, and the recording of what they receive.

use super::{Plan, Role};
use crate::capture::{WriteOptions, Writer, load_measured};
use crate::dsp::from_db;
use crate::error::require;
use crate::radio::merged::Merged;
use crate::radio::{RxStream, TxStream, device, sim};
use crate::recorder::{Recorder, Tap, WhenFull};
use crate::{Error, Result};
use std::path::Path;
use std::sync::Arc;

#[derive(Default)]
pub(super) struct Radios {
    pub tx: Option<Box<dyn TxStream>>,
    /// Streams and their channels, which the local users share in order.
    pub rx: Vec<(Box<dyn RxStream>, usize)>,
    pub controls: Option<Arc<sim::Controls>>,
    /// With the uplink on the air: the base station's receiver, and each local user's transmitter.
    pub base_rx: Option<Box<dyn RxStream>>,
    pub user_tx: Vec<Box<dyn TxStream>>,
    /// Of the users' receivers, and of the base station's.
    read_back: Option<device::ReadBack>,
    base_read_back: Option<device::ReadBack>,
}

impl Radios {
    pub fn open(plan: &Plan, role: Role) -> Result<Self> {
        let mut radios = match &plan.play {
            Some(play) => Self { rx: vec![play.receive(plan)?], ..Self::default() },
            None if plan.is_simulated() => Self::simulated(plan)?,
            None if plan.has_air_uplink() => Self::two_way(plan, role)?,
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
        let request = simulation_of(plan);
        let opened = sim::open(&plan.channel, &request, measured.as_ref())?;
        let uplink = || sim::open_uplink(&plan.channel, &request, measured.as_ref(), &opened);
        let (base_rx, user_tx) = plan.has_air_uplink().then(uplink).unzip();
        let sim::Opened { tx, rx, controls, .. } = opened;
        let rx = rx.into_iter().map(|stream| (stream, antennas.rx)).collect();
        Ok(Self {
            tx: Some(tx),
            rx,
            controls: Some(controls),
            base_rx,
            user_tx: user_tx.unwrap_or_default(),
            ..Self::default()
        })
    }

    fn real(plan: &Plan, role: Role) -> Result<Self> {
        let antennas = plan.link.antennas();
        let (tx_channels, rx_channels) =
            (if role == Role::Rx { 0 } else { antennas.tx }, plan.local_users(role).len() * antennas.rx);
        let mut opened = open_devices(plan, &plan.radio, [tx_channels, rx_channels])?;
        if plan.radio.finds_rx_gain() && rx_channels > 0 {
            device::find_rx_gains(&mut opened, plan.ofdm.sample_rate_hz, plan.link.level_dbfs)?;
        }
        let read_back = announce(&mut opened);
        let mut radios = Self { tx: opened.tx, rx: opened.rx, read_back, ..Self::default() };
        // Merged streams wait for each other, so they are merged only when that is needed.
        let is_needed =
            plan.record.path.is_some() || radios.rx.iter().any(|(_, channels)| channels % antennas.rx != 0);
        if is_needed && opened.rx_share_time && radios.rx.len() > 1 {
            radios.merge_receivers();
        }
        Ok(radios)
    }

    /// Every radio both transmits and receives. A user sends from its first antenna.
    fn two_way(plan: &Plan, role: Role) -> Result<Self> {
        let (antennas, mut radios) = (plan.link.antennas(), Self::default());
        let receivers = plan.radio.receivers();
        require!(
            role != Role::Rx || receivers.len() <= 1,
            "with --uplink air, a user's antennas must be on one radio"
        );
        if role != Role::Rx {
            let mut opened =
                open_devices(plan, &plan.radio.both_ways(plan.radio.transmitters()), [antennas.tx; 2])?;
            (radios.base_read_back, radios.tx) = (announce(&mut opened), opened.tx);
            radios.base_rx = match opened.rx.len() {
                1 => opened.rx.pop().map(|(stream, _)| stream),
                _ => Some(Box::new(Merged::new(opened.rx))),
            };
        }
        for index in 0..plan.local_users(role).len() {
            let own = receivers.get(index..=index).unwrap_or_default();
            let mut opened = open_devices(plan, &plan.radio.both_ways(own), [1, antennas.rx])?;
            // Taken first, since a user may not send a beacon.
            radios.user_tx.extend(opened.tx.take());
            if plan.radio.finds_rx_gain() {
                let transmitters = std::mem::take(&mut opened.tx_read_back);
                device::find_rx_gains(&mut opened, plan.ofdm.sample_rate_hz, plan.link.level_dbfs)?;
                opened.tx_read_back = transmitters;
            }
            radios.read_back = announce(&mut opened);
            radios.rx.extend(opened.rx);
        }
        Ok(radios)
    }

    fn merge_receivers(&mut self) {
        let channels = self.rx.iter().map(|(_, channels)| channels).sum();
        self.rx = vec![(Box::new(Merged::new(std::mem::take(&mut self.rx))), channels)];
    }

    /// Starts the recording of the users, if the plan has one.
    pub fn record(&self, plan: &Plan) -> Result<Option<(Recorder, Tap)>> {
        let start = |(path, (_, channels)): (&Path, &(_, usize))| {
            start_recording(plan, path, *channels, self.read_back.as_ref(), plan.flowgraph.clone())
        };
        plan.record.path.as_deref().zip(self.rx.first()).map(start).transpose()
    }

    /// The same for the base station. Its flowgraph is the uplink's, so that `decode` gives all
    /// channels to one receiver, and holds that of the run as a comment.
    pub fn record_uplink(&self, plan: &Plan, role: Role) -> Result<Option<(Recorder, Tap)>> {
        let Some(path) = plan.uplink_recording(role)? else { return Ok(None) };
        let (antennas, ofdm) = (plan.link.antennas().tx, toml::to_string(&plan.ofdm).unwrap_or_default());
        let run: String =
            plan.flowgraph.iter().flat_map(|text| text.lines()).map(|line| format!("# {line}\n")).collect();
        let flowgraph = format!(
            "[link]\nscheme = \"plain\"\ntx_antennas = 1\nrx_antennas = {antennas}\n\n[ofdm]\n{ofdm}\n\
             # This is the uplink of:\n{run}"
        );
        start_recording(plan, &path, antennas, self.base_read_back.as_ref(), Some(flowgraph)).map(Some)
    }
}

fn open_devices(
    plan: &Plan,
    settings: &device::Settings,
    [tx_channels, rx_channels]: [usize; 2],
) -> Result<device::Opened> {
    let request = device::Request { sample_rate_hz: plan.ofdm.sample_rate_hz, tx_channels, rx_channels };
    device::open(settings, plan.hardware.as_ref(), &request)
}

/// Logs how the radios are set, and returns the receivers' settings as those of one.
fn announce(opened: &mut device::Opened) -> Option<device::ReadBack> {
    opened.tx_read_back.iter().for_each(|radio| tracing::info!("transmitting on {radio}"));
    opened.rx_read_back.iter().for_each(|radio| tracing::info!("receiving on {radio}"));
    opened.rx_read_back.drain(..).reduce(|mut all, next| {
        all.gains_db.extend(next.gains_db);
        all
    })
}

fn start_recording(
    plan: &Plan,
    path: &Path,
    channels: usize,
    radio: Option<&device::ReadBack>,
    flowgraph: Option<String>,
) -> Result<(Recorder, Tap)> {
    let mut options = WriteOptions::new(plan.ofdm.sample_rate_hz, channels);
    if let Some(format) = &plan.record.format {
        options.format = format.parse().map_err(|cause| Error::Invalid(format!("record.format: {cause}")))?;
    }
    (options.force, options.flowgraph) = (plan.record.force, flowgraph);
    (options.frequency_hz, options.tx_gain_db) =
        (plan.radio.frequency_hz, plan.radio.tx_gain_db.into_iter().collect());
    options.hardware = Some("thp-sdr simulated radio".into());
    if let Some(radio) = radio {
        (options.frequency_hz, options.rx_gain_db) = (Some(radio.frequency_hz), radio.gains_db.clone());
        options.hardware = Some(radio.hardware.clone());
    }
    let when_full = if plan.is_free_running() { WhenFull::Wait } else { WhenFull::Drop };
    Recorder::start(Writer::create(path, &options)?, when_full)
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

//! Bringing up one radio, in an order that suits both UHD and LimeSuite.

use super::discover::{Family, Identified};
use super::front_end::{FrontEnd, Task, wait_for_lock};
use super::rx::{READ_NS, Receiver};
use super::time::Timeline;
use super::timekeeper::Timekeeper;
use super::tx::Transmitter;
use super::{Doing, cause};
use crate::error::require;
use crate::radio::device::args::Args;
use crate::radio::device::plan::Plan;
use crate::radio::device::{Opened, Profile, ReadBack, Settings};
use crate::{Error, Result, Sample};
use soapysdr::Direction;
use std::sync::Arc;

/// An open radio that has accepted its task.
pub(super) struct Radio<'a> {
    identified: Identified,
    task: Task<'a>,
    tx: Option<FrontEnd>,
    /// With no channel used, it runs only to keep the transmitter's time.
    rx: Option<FrontEnd>,
}

/// Streams that are set up but not yet running.
pub(super) struct Streams {
    tx: Option<(soapysdr::TxStream<Sample>, ReadBack)>,
    rx: Option<(soapysdr::RxStream<Sample>, ReadBack)>,
    rx_packet_samples: Option<usize>,
}

impl<'a> Radio<'a> {
    pub fn open(settings: &'a Settings, profile: Option<&Profile>, plan: Plan) -> Result<Self> {
        let radio = Identified::open(&plan.args)?;
        tracing::info!("opened {} (driver {}): {}", radio.hardware, radio.driver, radio.info);
        let profile = profile.cloned().unwrap_or_else(|| radio.shipped_profile());
        if !radio.fits(&profile) {
            tracing::warn!("the profile is {}, but the radio is a {}", profile.name, radio.hardware);
        }
        profile.admit(settings, &plan)?;

        // A B210 refuses 2 + 1 channels, and a LimeSDR packs both directions alike.
        // A LimeSDR's clock also runs only while it receives.
        let (tx_used, rx_used) = (plan.tx_channels, plan.rx_channels);
        let (tx_count, rx_count) = match (radio.family, tx_used, rx_used) {
            (Family::Lime, 1.., _) | (Family::B2xx, 1.., 1..) => (tx_used.max(rx_used), tx_used.max(rx_used)),
            _ => (tx_used, rx_used),
        };
        let task = Task { settings, profile, rate_hz: plan.sample_rate_hz, frequency_hz: plan.frequency_hz };
        let choose = |direction, used, count| {
            let front_end = (count > 0).then(|| FrontEnd::choose(&radio, &task, direction, used, count));
            front_end.transpose().map_err(|cause| named(&radio, cause))
        };
        let (tx, rx) = (choose(Direction::Tx, tx_used, tx_count)?, choose(Direction::Rx, rx_used, rx_count)?);
        if let Some(tx) = &tx {
            require!(
                radio.has_clock,
                "{} has no clock to time bursts by, so it can only receive",
                radio.hardware
            );
            require!(
                rx.is_none() || radio.device.full_duplex(Direction::Tx, tx.channels[0]).unwrap_or(true),
                "{} cannot transmit and receive at once: use --tx-device and --rx-device",
                radio.hardware
            );
        }
        Ok(Self { identified: radio, task, tx, rx })
    }

    pub fn set_up(&self) -> Result<Streams> {
        self.set_up_streams().map_err(|cause| named(&self.identified, cause))
    }

    fn set_up_streams(&self) -> Result<Streams> {
        let (radio, device) = (&self.identified, &self.identified.device);
        let sides = || self.tx.iter().chain(&self.rx);
        let [tx_args, rx_args] = self.stream_args()?;
        self.select_references()?;
        // Setting one direction's rate can move the other's, so both are set before either is read.
        sides().try_for_each(|side| side.set_rate(radio))?;
        sides().try_for_each(|side| side.checked_rate_hz(radio).map(drop))?;
        sides().try_for_each(|side| side.configure(radio))?;

        let tx = self.tx.as_ref().map(|side| device.tx_stream_args(&side.channels, &tx_args));
        let tx = tx.transpose().doing("set up the transmit stream")?;
        let rx = self.rx.as_ref().map(|side| device.rx_stream_args(&side.channels, &rx_args));
        let rx = rx.transpose().doing("set up the receive stream")?;
        if self.task.settings.calibrate.unwrap_or(true) {
            sides().filter(|side| side.used > 0).try_for_each(|side| side.calibrate(radio))?;
        }

        // Last, because tuning and setting up streams can each change the rate.
        let read_back = |side: &Option<FrontEnd>| {
            side.as_ref().map(|side| side.read_back(radio, &self.task.profile)).transpose()
        };
        let twelve_bit = rx_args.0.get("linkFormat").is_some_and(|format| format == "CS12");
        let lime_rx = self.rx.as_ref().filter(|_| radio.family == Family::Lime);
        Ok(Streams {
            tx: tx.zip(read_back(&self.tx)?),
            rx: rx.zip(read_back(&self.rx)?),
            rx_packet_samples: lime_rx.map(|rx| (if twelve_bit { 1360 } else { 1020 }) / rx.channels.len()),
        })
    }

    /// The user's stream args for TX and RX, and what the driver needs besides.
    fn stream_args(&self) -> Result<[Args; 2]> {
        let [mut tx, mut rx] = self.task.settings.stream_args()?;
        match self.identified.family {
            Family::B2xx | Family::Usrp => {
                // Otherwise the rest of a late burst goes out as a burst of its own.
                tx.or_insert("underflow_policy", "next_burst");
                // A full packet of about 2000 samples takes a millisecond to fill at 2 MS/s.
                let samples = (self.task.rate_hz * READ_NS as f64 / 1e9).max(64.0).round();
                if samples < 1000.0 {
                    rx.or_insert("spp", &samples.to_string());
                }
            }
            Family::Lime => {
                let format = tx.0.get("linkFormat").or(rx.0.get("linkFormat")).cloned();
                for args in [&mut tx, &mut rx] {
                    args.or_insert("skipCal", "true");
                    format.iter().for_each(|format| args.or_insert("linkFormat", format));
                }
                require!(
                    tx.0.get("linkFormat") == rx.0.get("linkFormat"),
                    "linkFormat must be the same in radio.tx_stream_args and radio.rx_stream_args"
                );
            }
            Family::Other => {}
        }
        Ok([tx, rx])
    }

    fn select_references(&self) -> Result<()> {
        let (device, settings) = (&self.identified.device, self.task.settings);
        if let Some(source) = &settings.clock_source {
            require_listed("radio.clock_source", source, device.list_clock_sources())?;
            device.set_clock_source(source.as_str()).doing("select the clock source")?;
            let sensors = device.list_sensors().unwrap_or_default();
            if source != "internal" && sensors.iter().any(|sensor| sensor == "ref_locked") {
                wait_for_lock(&format!("the {source} reference clock"), || device.read_sensor("ref_locked"))?;
            }
        }
        if let Some(source) = &settings.time_source {
            require_listed("radio.time_source", source, device.list_time_sources())?;
            device.set_time_source(source.as_str()).doing("select the time source")?;
        }
        Ok(())
    }

    /// Starts the streams and adds them to `opened`.
    pub fn start(&self, streams: Streams, opened: &mut Opened) -> Result<()> {
        let radio = &self.identified;
        // LimeSuite converts times with the rate that it was asked for, not the one that it reached.
        let timeline = Arc::new(Timeline::new(match self.rx.as_ref().or(self.tx.as_ref()) {
            Some(side) if radio.family != Family::Lime => side.checked_rate_hz(radio)?,
            _ => self.task.rate_hz,
        }));

        let mut transmitter = None;
        if let Some(((stream, read_back), side)) = streams.tx.zip(self.tx.as_ref()) {
            let mut burst = self.task.profile.burst;
            burst.lead_samples = self.task.settings.tx_lead_samples.unwrap_or(burst.lead_samples);
            transmitter = Some(Transmitter::start(radio, stream, side, burst, timeline.clone())?);
            opened.tx_read_back = Some(read_back);
        }
        let mut clock_source = None;
        if let Some(((stream, read_back), side)) = streams.rx.zip(self.rx.as_ref()) {
            let receiver = Receiver::start(radio, stream, side, streams.rx_packet_samples, timeline.clone())?;
            if side.used > 0 {
                opened.rx.push((Box::new(receiver), side.used));
                opened.rx_read_back.push(read_back);
            } else {
                clock_source = Some(receiver);
            }
        }
        if let Some(mut transmitter) = transmitter {
            if self.rx.as_ref().is_none_or(|side| side.used == 0) {
                transmitter.timekeeper = Some(Timekeeper::start(radio, clock_source, timeline)?);
            }
            transmitter.discard_status();
            opened.tx = Some(Box::new(transmitter));
        }
        Ok(())
    }
}

fn require_listed(
    name: &str,
    value: &String,
    listed: std::result::Result<Vec<String>, soapysdr::Error>,
) -> Result<()> {
    let listed =
        listed.map_err(|error| Error::Invalid(format!("{name} cannot be set: {}", cause(&error))))?;
    require!(!listed.is_empty(), "{name} is {value}, but the radio offers no choice");
    require!(listed.contains(value), "{name} is {value}, but must be one of {listed:?}");
    Ok(())
}

/// Says which radio an error is about.
fn named(radio: &Identified, error: Error) -> Error {
    match error {
        Error::Invalid(message) => Error::Invalid(format!("{}: {message}", radio.hardware)),
        Error::Failed(message) => Error::Failed(format!("{}: {message}", radio.hardware)),
    }
}

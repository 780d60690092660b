//! Bringing up one radio, in an order that suits both UHD and LimeSuite.

use super::discover::{Family, Identified};
use super::front_end::{FrontEnd, Task};
use super::rx::{READ_NS, Receiver};
use super::time::Timeline;
use super::timekeeper::Timekeeper;
use super::tx::Transmitter;
use super::{Doing, Shared, driver_output, lock, references};
use crate::error::require;
use crate::radio::device::args::Args;
use crate::radio::device::plan::Plan;
use crate::radio::device::{Burst, Opened, Profile, ReadBack, Settings};
use crate::{Error, Result, Sample};
use soapysdr::Direction;
use std::sync::{Arc, Mutex};

/// The samples in one packet of a LimeSDR on USB.
const LIME_PACKET_BYTES: f64 = 4080.0;

/// An open radio that has accepted its task.
pub(super) struct Radio<'a> {
    pub identified: Identified,
    pub plan: Plan,
    task: Task<'a>,
    tx: Option<FrontEnd>,
    /// With no channel used, it runs only to keep the transmitter's time.
    rx: Option<FrontEnd>,
}

/// Streams that are set up but not yet running.
pub(super) struct Streams {
    tx: Option<(Shared<soapysdr::TxStream<Sample>>, ReadBack)>,
    rx: Option<(Shared<soapysdr::RxStream<Sample>>, ReadBack)>,
    /// Of TX and RX, on a LimeSDR.
    packet_samples: [Option<usize>; 2],
}

impl<'a> Radio<'a> {
    pub fn open(settings: &'a Settings, profile: Option<&Profile>, plan: Plan) -> Result<Self> {
        let radio = Identified::open_for(settings, profile, &plan)?;
        tracing::info!("opened {} (driver {}): {}", radio.hardware, radio.driver, radio.info);
        let profile = profile.cloned().unwrap_or_else(|| Profile::shipped_for(&radio.hardware));
        if !profile.fits(&radio.hardware) {
            driver_output::warn(format!(
                "the profile is {}, but the radio is a {}",
                profile.name, radio.hardware
            ));
        }
        profile.admit(settings, &plan)?;
        if plan.place_in_array.is_some() {
            references::require_pps(&radio)?;
        }

        // A B210 refuses 2 + 1 channels, and a LimeSDR packs both directions alike.
        // A LimeSDR's clock also runs only while it receives.
        let (tx_used, rx_used) = (plan.tx_channels, plan.rx_channels);
        let (tx_count, rx_count) = match (radio.family, tx_used, rx_used) {
            (Family::Lime | Family::LimeNg, 1.., _) | (Family::B2xx, 1.., 1..) => {
                (tx_used.max(rx_used), tx_used.max(rx_used))
            }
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
        Ok(Self { identified: radio, plan, task, tx, rx })
    }

    pub fn set_up(&self) -> Result<Streams> {
        self.set_up_streams().map_err(|cause| named(&self.identified, cause))
    }

    fn set_up_streams(&self) -> Result<Streams> {
        let (radio, device) = (&self.identified, &self.identified.device);
        let sides = || self.tx.iter().chain(&self.rx);
        let [tx_args, rx_args] = self.stream_args()?;
        let settings = self.task.settings;
        references::select(radio, self.plan.clock_source(settings), self.plan.time_source(settings))?;
        // Setting one direction's rate can move the other's, so both are set before either is read.
        sides().try_for_each(|side| side.set_rate(radio))?;
        sides().try_for_each(|side| side.checked_rate_hz(radio).map(drop))?;
        sides().try_for_each(|side| side.configure(radio))?;

        let tx = self.tx.as_ref().map(|side| device.tx_stream_args(&side.channels, &tx_args));
        let tx = tx.transpose().doing("set up the transmit stream")?;
        let rx = self.rx.as_ref().map(|side| device.rx_stream_args(&side.channels, &rx_args));
        let rx = rx.transpose().doing("set up the receive stream")?;
        sides().try_for_each(|side| side.set_filter(radio))?;
        if settings.calibrate.unwrap_or(true) {
            sides().filter(|side| side.used > 0).try_for_each(|side| side.calibrate(radio))?;
        }

        // Last, because tuning and setting up streams can each change the rate.
        let read_back = |side: &Option<FrontEnd>| {
            side.as_ref().map(|side| side.read_back(radio, &self.task.profile)).transpose()
        };
        Ok(Streams {
            tx: tx.map(Mutex::new).map(Arc::new).zip(read_back(&self.tx)?),
            rx: rx.map(Mutex::new).map(Arc::new).zip(read_back(&self.rx)?),
            packet_samples: self.lime_packet_samples(&rx_args),
        })
    }

    /// The user's stream args for TX and RX, and what the driver needs besides.
    fn stream_args(&self) -> Result<[Args; 2]> {
        let [mut tx, mut rx] = self.task.settings.stream_args()?;
        let read_samples = (self.task.rate_hz * READ_NS as f64 / 1e9).max(64.0).round();
        match self.identified.family {
            Family::B2xx | Family::Usrp => {
                // Otherwise the rest of a late burst goes out. Only a B2xx and an N2xx read this.
                tx.or_insert("underflow_policy", "next_burst");
                // A full packet of about 2000 samples takes a millisecond to fill at 2 MS/s.
                if read_samples < 1000.0 {
                    rx.or_insert("spp", &read_samples.to_string());
                }
            }
            Family::Lime | Family::LimeNg => {
                // LimeSuite moves fewer than latency · channels · (5 + MS/s) packets at a time, in
                // powers of two. Its default of 0.5 holds samples back for a millisecond at low rates.
                // With fewer packets than channels its MTU is 0, and SoapyRemote then reads nothing.
                let packets = (4.0 * read_samples / LIME_PACKET_BYTES).max(1.1);
                let latency = (packets / (5.0 + self.task.rate_hz / 1e6)).min(0.5);
                let format = tx.0.get("linkFormat").or(rx.0.get("linkFormat")).cloned();
                for args in [&mut tx, &mut rx] {
                    args.or_insert("skipCal", "true");
                    args.or_insert("latency", &format!("{latency:.3}"));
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

    /// The samples of each channel in a LimeSDR's packet, for TX and RX.
    fn lime_packet_samples(&self, stream_args: &Args) -> [Option<usize>; 2] {
        let (radio, channels) = (&self.identified, self.rx.as_ref().map_or(1, |side| side.channels.len()));
        let sample_bytes =
            if stream_args.0.get("linkFormat").is_some_and(|format| format == "CS12") { 3 } else { 4 };
        let is_pcie = ["X3", "XTRX"].iter().any(|model| radio.hardware.ends_with(model));
        match radio.family {
            Family::LimeNg if is_pcie => [Some(256), Some(256 / channels)],
            family => [family.is_lime().then_some(LIME_PACKET_BYTES as usize / sample_bytes / channels); 2],
        }
    }

    /// Starts the streams, adds the receiver to `opened`, and returns the transmitter.
    /// `array_size` is the number of radios that transmit together, if several do.
    pub fn start(
        &self,
        streams: Streams,
        array_size: usize,
        opened: &mut Opened,
    ) -> Result<Option<(Transmitter, ReadBack)>> {
        let radio = &self.identified;
        // LimeSuite converts times with the rate that it was asked for, not the one that it reached.
        let timeline = Arc::new(Timeline::new(match self.rx.as_ref().or(self.tx.as_ref()) {
            Some(side) if !radio.family.is_lime() => side.checked_rate_hz(radio)?,
            _ => self.task.rate_hz,
        }));
        let synchronised_boards =
            self.plan.args.boards() * self.plan.place_in_array.map_or(1, |_| array_size);
        let [tx_packet, rx_packet] = streams.packet_samples;
        // To LimeSuiteNG the two are one stream, which either stops and either closes.
        let is_one_stream = radio.family == Family::LimeNg;
        let tx_twin = streams.tx.as_ref().filter(|_| is_one_stream).map(|(stream, _)| stream.clone());
        let rx_twin = streams.rx.as_ref().filter(|_| is_one_stream).map(|(stream, _)| stream.clone());

        let mut transmitter = None;
        if let Some(((stream, read_back), side)) = streams.tx.zip(self.tx.as_ref()) {
            let burst = self.burst(lock(&stream).mtu().unwrap_or(0));
            let mut started = Transmitter::start(radio, stream, side, burst, tx_packet, timeline.clone())?;
            started.twin = rx_twin;
            transmitter = Some((started, ReadBack { synchronised_boards, ..read_back }));
        }
        let mut clock_source = None;
        if let Some(((stream, read_back), side)) = streams.rx.zip(self.rx.as_ref()) {
            let mut receiver = Receiver::start(radio, stream, side, rx_packet, timeline.clone())?;
            receiver.twin = tx_twin;
            if side.used > 0 {
                opened.rx.push((Box::new(receiver), side.used));
                opened.rx_gains.push(side.gain_control(radio));
                opened.rx_read_back.push(ReadBack { synchronised_boards, ..read_back });
            } else {
                clock_source = Some(receiver);
            }
        }
        if let Some((transmitter, _)) = &mut transmitter {
            if self.rx.as_ref().is_none_or(|side| side.used == 0) {
                transmitter.timekeeper = Some(Timekeeper::start(radio, clock_source, timeline)?);
            }
            transmitter.discard_status();
        }
        Ok(transmitter)
    }

    fn burst(&self, mtu: usize) -> Burst {
        let Task { settings, profile, .. } = &self.task;
        let mut burst = profile.burst;
        burst.lead_samples = settings.tx_lead_samples.unwrap_or(burst.lead_samples);
        // The generic pause is room for a driver that fills up its last packet, which UHD does not.
        if profile.name == "generic" && mtu > 0 {
            let needed = if self.identified.family.is_usrp() { 0 } else { mtu };
            burst.idle_samples = burst.idle_samples.min(needed.max(Burst::default().idle_samples));
        }
        burst
    }
}

/// Says which radio an error is about.
fn named(radio: &Identified, error: Error) -> Error {
    match error {
        Error::Invalid(message) => Error::Invalid(format!("{}: {message}", radio.hardware)),
        Error::Failed(message) => Error::Failed(format!("{}: {message}", radio.hardware)),
    }
}

//! One direction of a radio: its rate, tuning, ports, filter and gain, set and read back.

use super::discover::{Family, Identified};
use super::{Doing, cause};
use crate::error::require;
use crate::radio::device::description::Channel;
use crate::radio::device::profile::{RATE_TOLERANCE, admit_value};
use crate::radio::device::{Profile, ReadBack, Settings, Side};
use crate::{Error, Result};
use soapysdr::Direction;
use std::thread::sleep;
use std::time::{Duration, Instant};

const LOCK_TIMEOUT: Duration = Duration::from_secs(2);

/// A B2xx calibrates its receiver again when it is retuned by more than 200 MHz.
const B2XX_DETOUR_HZ: f64 = 250e6;

const LIME_MIN_CALIBRATION_HZ: f64 = 2.5e6;

/// The values chosen for one direction.
pub(super) struct FrontEnd {
    direction: Direction,
    /// `tx` or `rx`, as in the names of settings.
    key: &'static str,
    /// The radio's numbers for the channels of the stream.
    pub channels: Vec<usize>,
    /// How many of them the link uses. The others are there because the radio insists.
    pub used: usize,
    limits: Channel,
    rate_hz: f64,
    frequency_hz: f64,
    lo_offset_hz: f64,
    bandwidth_hz: Option<f64>,
    gain_db: Option<f64>,
    port: Option<String>,
}

/// What both directions of a radio are asked to do.
pub(super) struct Task<'a> {
    pub settings: &'a Settings,
    pub profile: Profile,
    pub rate_hz: f64,
    pub frequency_hz: f64,
}

impl FrontEnd {
    /// Fills in the defaults, and refuses what the open radio says it cannot do. Changes nothing.
    pub fn choose(
        radio: &Identified,
        task: &Task,
        direction: Direction,
        used: usize,
        count: usize,
    ) -> Result<Self> {
        let &Task { settings, ref profile, rate_hz, frequency_hz } = task;
        let (key, side, gain_db, port) = match direction {
            Direction::Tx => ("tx", &profile.tx, settings.tx_gain_db, &settings.tx_port),
            Direction::Rx => ("rx", &profile.rx, settings.rx_gain_db, &settings.rx_port),
        };
        let channels = settings.channel_numbers(count)?;
        let all = radio.channels(direction)?;
        Side { channels: Some(all.len()), ..Side::default() }.admit(key, count, settings)?;
        for &channel in &channels[..used] {
            let Channel { ports, gain_db, bandwidth_hz, frequency_hz: tuning_hz, .. } = all[channel].clone();
            Side { ports, gain_db, bandwidth_hz, ..Side::default() }.admit(key, count, settings)?;
            admit_value("radio.frequency_hz", Some(frequency_hz), tuning_hz)?;
        }

        let limits = all[channels[0]].clone();
        let lo_offset_hz = settings.lo_offset_hz.unwrap_or(0.0);
        if let Some(bandwidth_hz) = settings.bandwidth_hz {
            require!(
                bandwidth_hz > 2.0 * lo_offset_hz.abs(),
                "radio.lo_offset_hz puts the signal outside the filter that radio.bandwidth_hz sets"
            );
        }
        // The analog filter is centred on the LO, not on the signal.
        let needed_hz = rate_hz + 2.0 * lo_offset_hz.abs();
        let bandwidth_hz =
            settings.bandwidth_hz.or(limits.bandwidth_hz.map(|[low, high]| needed_hz.clamp(low, high)));
        let gain_db = gain_db.or(limits.gain_db.map(|[low, high]| f64::midpoint(low, high).round()));
        let suited =
            side.default_ports.iter().filter(|choice| choice.below_hz.is_none_or(|hz| frequency_hz < hz));
        let default_port = suited.map(|choice| &choice.port).find(|port| limits.ports.contains(port));
        let port = port.as_ref().or(default_port).cloned();
        Ok(Self {
            direction,
            key,
            channels,
            used,
            limits,
            rate_hz,
            frequency_hz,
            lo_offset_hz,
            bandwidth_hz,
            gain_db,
            port,
        })
    }

    /// The advertised range is not consulted: a B2xx lists only what its present master clock can do.
    pub fn set_rate(&self, radio: &Identified) -> Result<()> {
        self.channels.iter().try_for_each(|&channel| {
            radio.device.set_sample_rate(self.direction, channel, self.rate_hz).map_err(|error| {
                Error::Invalid(format!("the sample rate {} is refused: {}", self.rate_hz, cause(&error)))
            })
        })
    }

    /// The rate in force. UHD picks another without an error if it cannot do ours.
    pub fn checked_rate_hz(&self, radio: &Identified) -> Result<f64> {
        let actual_hz =
            radio.device.sample_rate(self.direction, self.channels[0]).doing("read the sample rate")?;
        require!(
            (actual_hz / self.rate_hz - 1.0).abs() <= RATE_TOLERANCE,
            "the sample rate {} is not possible, and the radio chose {actual_hz:.1}: use that at both ends, \
             or on a USRP set the device arg master_clock_rate to a multiple of the rate",
            self.rate_hz
        );
        Ok(actual_hz)
    }

    pub fn configure(&self, radio: &Identified) -> Result<()> {
        let (device, direction) = (&radio.device, self.direction);
        self.tune(radio, self.frequency_hz)?;
        for (index, &channel) in self.channels.iter().enumerate() {
            if let Some(port) = &self.port {
                device.set_antenna(direction, channel, port.as_str()).doing("select the port")?;
            }
            if let Some(bandwidth_hz) = self.bandwidth_hz {
                device.set_bandwidth(direction, channel, bandwidth_hz).doing("set the bandwidth")?;
            }
            // Automatic gain would change the channel in the middle of a frame.
            if direction == Direction::Rx && device.gain_mode(direction, channel).unwrap_or(false) {
                device.set_gain_mode(direction, channel, false).doing("turn automatic gain off")?;
            }
            // A spare channel sends zeros, but its LO would still leak.
            let lowest_db = self.limits.gain_db.map(|[low, _]| low);
            if let Some(gain_db) = if index < self.used { self.gain_db } else { lowest_db } {
                device.set_gain(direction, channel, gain_db).doing("set the gain")?;
            }
        }
        Ok(())
    }

    fn tune(&self, radio: &Identified, centre_hz: f64) -> Result<()> {
        let (device, direction, offset_hz) = (&radio.device, self.direction, self.lo_offset_hz);
        let mut channels = self.channels.iter().copied();
        let tuned = if offset_hz == 0.0 {
            channels.try_for_each(|channel| device.set_frequency(direction, channel, centre_hz, ()))
        } else if radio.family == Family::Lime {
            // Its driver ignores OFFSET. RF comes first for all channels, since the driver moves
            // their digital mixers while it is halfway through a pair.
            [("RF", centre_hz + offset_hz), ("BB", -offset_hz)].into_iter().try_for_each(|(part, hz)| {
                channels
                    .clone()
                    .try_for_each(|channel| device.set_component_frequency(direction, channel, part, hz, ()))
            })
        } else {
            // Not by components: on a USRP, BB has the opposite sign when receiving.
            let args = format!("OFFSET={offset_hz}");
            channels
                .try_for_each(|channel| device.set_frequency(direction, channel, centre_hz, args.as_str()))
        };
        tuned.doing("tune the radio")
    }

    /// Call with the gains set and the streams set up, but not running.
    pub fn calibrate(&self, radio: &Identified) -> Result<()> {
        match radio.family {
            // Its first DC calibration ran before the stream existed, and can be far out.
            Family::B2xx if self.direction == Direction::Rx => {
                let detour_hz = B2XX_DETOUR_HZ.copysign(3e9 - self.frequency_hz);
                self.tune(radio, self.frequency_hz + detour_hz)?;
                self.tune(radio, self.frequency_hz)?;
            }
            // Unlike the calibration hidden in activating a stream, this one tells of failure.
            Family::Lime => {
                let side = self.key.to_uppercase();
                tracing::info!(
                    "calibrating {side} of {}, which may radiate a short test signal",
                    radio.hardware
                );
                let width_hz = self.bandwidth_hz.unwrap_or(self.rate_hz).max(LIME_MIN_CALIBRATION_HZ);
                if let Err(error) =
                    radio.device.write_setting(format!("CALIBRATE_{side}"), width_hz.to_string())
                {
                    tracing::warn!(
                        "{side} calibration failed ({}): expect more DC and IQ imbalance; a higher gain may help",
                        cause(&error)
                    );
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Waits for the LO, then reads every setting back and refuses those that did not take.
    pub fn read_back(&self, radio: &Identified, profile: &Profile) -> Result<ReadBack> {
        let (device, direction, key) = (&radio.device, self.direction, self.key);
        let mut read_back = ReadBack {
            hardware: radio.hardware.clone(),
            profile: profile.name.clone(),
            sample_rate_hz: self.checked_rate_hz(radio)?,
            frequency_hz: self.frequency_hz,
            bandwidth_hz: device.bandwidth(direction, self.channels[0]).doing("read the bandwidth")?,
            gains_db: Vec::new(),
            ports: Vec::new(),
        };
        self.check_master_clock(radio)?;
        for &channel in &self.channels[..self.used] {
            let sensors = device.list_channel_sensors(direction, channel).unwrap_or_default();
            if sensors.iter().any(|sensor| sensor == "lo_locked") {
                let what = format!("the {key} local oscillator");
                wait_for_lock(&what, || device.read_channel_sensor(direction, channel, "lo_locked"))?;
            }
            read_back.frequency_hz = device.frequency(direction, channel).doing("read the frequency")?;
            require!(
                (read_back.frequency_hz - self.frequency_hz).abs() <= 100.0 + 1e-6 * self.frequency_hz,
                "radio.frequency_hz is {} and radio.lo_offset_hz is {}, but the radio tuned to {}",
                self.frequency_hz,
                self.lo_offset_hz,
                read_back.frequency_hz
            );
            let gain_db = device.gain(direction, channel).doing("read the gain")?;
            if let Some(asked_db) = self.gain_db.filter(|asked_db| (asked_db - gain_db).abs() > 1.0) {
                tracing::warn!("radio.{key}_gain_db is {asked_db}, but the radio chose {gain_db}");
            }
            let port = device.antenna(direction, channel).doing("read the port")?;
            require!(
                port != "NONE" || self.port.is_some(),
                "no port is selected: set radio.{key}_port to one of {:?}",
                self.limits.ports
            );
            read_back.gains_db.push(gain_db);
            read_back.ports.push(port);
        }
        Ok(read_back)
    }

    /// A USRP's digital filters are flat only for even ratios, and over 80 % of the master clock.
    fn check_master_clock(&self, radio: &Identified) -> Result<()> {
        let (Family::B2xx | Family::Usrp) = radio.family else { return Ok(()) };
        let clock_hz = radio.device.get_master_clock_rate().doing("read the master clock")?;
        let ratio = (clock_hz / self.rate_hz).round();
        if ratio > 1.0 && ratio % 2.0 == 1.0 {
            tracing::warn!(
                "the master clock is {ratio} times the sample rate: an odd ratio weakens the band's edges"
            );
        }
        let room_hz = (0.4 * clock_hz - self.rate_hz / 2.0).max(0.0);
        require!(
            self.lo_offset_hz.abs() <= room_hz,
            "radio.lo_offset_hz is {}, but a master clock of {clock_hz} leaves room for only {room_hz}",
            self.lo_offset_hz
        );
        Ok(())
    }
}

/// Polls a sensor until it reads `true`.
pub(super) fn wait_for_lock(
    what: &str,
    sensor: impl Fn() -> std::result::Result<String, soapysdr::Error>,
) -> Result<()> {
    let deadline = Instant::now() + LOCK_TIMEOUT;
    loop {
        let last_try = Instant::now() > deadline;
        if sensor().doing("read a lock sensor")? == "true" {
            return Ok(());
        }
        if last_try {
            return Err(Error::Failed(format!("{what} did not lock within {LOCK_TIMEOUT:?}")));
        }
        sleep(Duration::from_millis(10));
    }
}

//! One direction of a radio: its rate, tuning, ports, filter and gain, set and read back.

use super::discover::{Family, Identified};
use super::driver_output::warn;
use super::references::becomes_true;
use super::{Doing, cause, raw};
use crate::error::require;
use crate::radio::device::description::Channel;
use crate::radio::device::profile::{RATE_TOLERANCE, admit_value};
use crate::radio::device::{Profile, ReadBack, RxGain, Settings, Side};
use crate::{Error, Result};
use soapysdr::Direction;
use std::time::Duration;

const LOCK_TIMEOUT: Duration = Duration::from_secs(2);

/// A B2xx calibrates its receiver again when it is retuned by more than 200 MHz.
const B2XX_DETOUR_HZ: f64 = 250e6;

const LIME_MIN_CALIBRATION_HZ: f64 = 2.5e6;

/// Below this, LimeSuite needs the digital mixer itself.
const LIME_MIN_LO_HZ: f64 = 30e6;

/// The subcarriers in use reach this far from the centre, as a share of the sample rate.
const BAND_EDGE: f64 = 0.41;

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
        // The larger USRPs filter digitally. Most have no filter to set, and an N310 starts afresh for it.
        let settable_hz = limits.bandwidth_hz.filter(|_| radio.family != Family::Usrp);
        let bandwidth_hz =
            settings.bandwidth_hz.or(settable_hz.map(|[low, high]| needed_hz.clamp(low, high)));
        require!(
            !radio.family.is_lime() || lo_offset_hz == 0.0 || frequency_hz + lo_offset_hz >= LIME_MIN_LO_HZ,
            "radio.lo_offset_hz puts the LO below {LIME_MIN_LO_HZ} Hz, where a LimeSDR has none"
        );
        let gain_db = gain_db.or(limits.gain_db.map(|[low, high]| f64::midpoint(low, high).round()));
        let suited =
            side.default_ports.iter().filter(|choice| choice.below_hz.is_none_or(|hz| frequency_hz < hz));
        let as_spelled =
            |port: &String| limits.ports.iter().find(|own| own.eq_ignore_ascii_case(port)).cloned();
        let port = match port {
            Some(port) => as_spelled(port).or(Some(port.clone())),
            None => suited.map(|choice| &choice.port).find_map(as_spelled),
        };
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

    /// Call with both streams set up: making a B2xx's can move its master clock, which resets the filters.
    pub fn set_filter(&self, radio: &Identified) -> Result<()> {
        let Some(hz) = self.bandwidth_hz else { return Ok(()) };
        let set = |&channel: &usize| radio.device.set_bandwidth(self.direction, channel, hz);
        self.channels.iter().try_for_each(set).doing("set the bandwidth")
    }

    /// The means to change the gain while the stream runs.
    pub fn gain_control(&self, radio: &Identified) -> Option<RxGain> {
        let (device, direction, channels) =
            (radio.device.clone(), self.direction, self.channels[..self.used].to_vec());
        let set = move |db| {
            channels
                .iter()
                .try_for_each(|&channel| device.set_gain(direction, channel, db))
                .doing("set the gain")?;
            Ok(device.gain(direction, channels[0]).unwrap_or(db))
        };
        Some(RxGain { limits_db: self.limits.gain_db?, set: Box::new(set) })
    }

    fn tune(&self, radio: &Identified, centre_hz: f64) -> Result<()> {
        let (device, direction, offset_hz) = (&radio.device, self.direction, self.lo_offset_hz);
        let mut channels = self.channels.iter().copied();
        let tuned = if offset_hz == 0.0 {
            channels.try_for_each(|channel| device.set_frequency(direction, channel, centre_hz, ()))
        } else if radio.family.is_lime() {
            // Its drivers ignore OFFSET. Setting RF by component would not let the two directions share
            // a synthesiser, and fails on LimeSuiteNG. BB comes last, since tuning may move the mixers.
            let lo_hz = centre_hz + offset_hz;
            channels
                .clone()
                .try_for_each(|channel| device.set_frequency(direction, channel, lo_hz, ()))
                .and_then(|()| {
                    channels.try_for_each(|channel| {
                        device.set_component_frequency(direction, channel, "BB", -offset_hz, ())
                    })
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
            Family::Lime | Family::LimeNg => self.calibrate_lime(radio),
            _ => {}
        }
        Ok(())
    }

    /// Unlike the calibration hidden in activating a stream, this one tells of failure. Asked of the
    /// whole radio, it would stop at a channel that is not in use.
    fn calibrate_lime(&self, radio: &Identified) {
        let side = self.key.to_uppercase();
        tracing::info!("calibrating {side} of {}, which may radiate a short test signal", radio.hardware);
        let width_hz = self.bandwidth_hz.unwrap_or(self.rate_hz).max(LIME_MIN_CALIBRATION_HZ);
        let key = if self.direction == Direction::Tx { c"CALIBRATE_TX" } else { c"CALIBRATE_RX" };
        for &channel in &self.channels[..self.used] {
            let outcome = match &radio.found {
                Some(found) => raw::write_channel_setting(found, self.direction, channel, key, width_hz),
                None => radio
                    .device
                    .write_setting(key.to_bytes(), width_hz.to_string().as_bytes())
                    .map_err(|error| cause(&error)),
            };
            if let Err(cause) = outcome {
                warn(format!(
                    "{side} calibration failed on channel {channel} ({cause}): expect more DC and IQ imbalance; \
                     a higher gain may help"
                ));
            }
        }
    }

    /// Waits for the LO, then reads every setting back. It refuses only what would spoil the run,
    /// since drivers read back less faithfully than they set.
    pub fn read_back(&self, radio: &Identified, profile: &Profile) -> Result<ReadBack> {
        let (device, direction, key) = (&radio.device, self.direction, self.key);
        let mut read_back = ReadBack {
            hardware: radio.hardware.clone(),
            driver: radio.driver.clone(),
            info: radio.info.0.clone(),
            profile: profile.name.clone(),
            has_timestamps: radio.has_clock,
            reference: device
                .get_clock_source()
                .ok()
                .filter(|source| !["", "internal"].contains(&source.as_str())),
            synchronised_boards: 1,
            sample_rate_hz: self.checked_rate_hz(radio)?,
            frequency_hz: self.frequency_hz,
            bandwidth_hz: device.bandwidth(direction, self.channels[0]).unwrap_or(0.0),
            gains_db: Vec::new(),
            ports: Vec::new(),
        };
        self.check_master_clock(radio)?;
        for &channel in &self.channels[..self.used] {
            self.await_lo(radio, channel)?;
            read_back.frequency_hz = self.checked_frequency_hz(radio, channel)?;
            let gain_db = device.gain(direction, channel).ok().or(self.gain_db).unwrap_or(0.0);
            if let Some(asked_db) = self.gain_db.filter(|asked_db| (asked_db - gain_db).abs() > 1.0) {
                warn(format!("radio.{key}_gain_db is {asked_db}, but the radio chose {gain_db}"));
            }
            let port = device.antenna(direction, channel).ok().or(self.port.clone()).unwrap_or_default();
            require!(
                !port.eq_ignore_ascii_case("none") || self.port.is_some(),
                "no port is selected: set radio.{key}_port to one of {:?}",
                self.limits.ports
            );
            read_back.gains_db.push(gain_db);
            read_back.ports.push(port);
        }
        Ok(read_back)
    }

    fn await_lo(&self, radio: &Identified, channel: usize) -> Result<()> {
        let device = &radio.device;
        let sensors = device.list_channel_sensors(self.direction, channel).unwrap_or_default();
        if !sensors.iter().any(|sensor| sensor == "lo_locked") {
            return Ok(());
        }
        // A LimeSDR whose directions are tuned alike feeds both from the TX synthesiser, and turns
        // off the one that the RX sensor reads.
        let tuned_hz = |direction| device.frequency(direction, channel).unwrap_or(f64::NAN);
        let is_shared =
            radio.family.is_lime() && (tuned_hz(Direction::Tx) - tuned_hz(Direction::Rx)).abs() < 100.0;
        let reads_locked = |direction| {
            !device.read_channel_sensor(direction, channel, "lo_locked").is_ok_and(|value| value == "false")
        };
        if becomes_true(LOCK_TIMEOUT, || {
            Ok(reads_locked(self.direction) || is_shared && reads_locked(Direction::Tx))
        })? {
            return Ok(());
        }
        let message = format!("the {} local oscillator did not lock within {LOCK_TIMEOUT:?}", self.key);
        if radio.family.is_usrp() {
            return Err(Error::Failed(format!(
                "{message}: check the frequency, and the reference clock if there is one"
            )));
        }
        // Other drivers fail the tuning itself, so here it is the sensor that is in doubt.
        warn(format!("{message}, says its sensor; if nothing decodes, try another frequency"));
        Ok(())
    }

    fn checked_frequency_hz(&self, radio: &Identified, channel: usize) -> Result<f64> {
        let (device, asked_hz, offset_hz) = (&radio.device, self.frequency_hz, self.lo_offset_hz);
        let Some(mut tuned_hz) = device.frequency(self.direction, channel).ok().filter(|&hz| hz > 0.0) else {
            warn(format!("the radio does not tell its {} frequency", self.key));
            return Ok(asked_hz);
        };
        // There the overall frequency leaves BB out, and LimeSuiteNG gives the receiver's the wrong sign.
        if radio.family.is_lime() && offset_hz != 0.0 {
            let digital_hz = device.component_frequency(self.direction, channel, "BB").unwrap_or(offset_hz);
            tuned_hz -= digital_hz.abs().copysign(offset_hz);
        }
        let message = || {
            format!(
                "radio.frequency_hz is {asked_hz} and radio.lo_offset_hz is {offset_hz}, but the radio tuned to {tuned_hz}"
            )
        };
        let miss_hz = (tuned_hz - asked_hz).abs();
        if miss_hz > 100.0 + 1e-6 * asked_hz {
            // Half of the offset that the receiver acquires.
            require!(miss_hz <= 0.05 * self.rate_hz, "{}", message());
            warn(message());
        }
        Ok(tuned_hz)
    }

    /// A USRP's digital filters are flat only for even ratios, and over 80 % of the master clock.
    fn check_master_clock(&self, radio: &Identified) -> Result<()> {
        let told_hz = radio.family.is_usrp().then(|| radio.device.get_master_clock_rate().ok()).flatten();
        let Some(clock_hz) = told_hz.filter(|&hz| hz > 0.0) else { return Ok(()) };
        let ratio = (clock_hz / self.rate_hz).round();
        if ratio > 1.0 && ratio % 2.0 == 1.0 {
            warn(format!(
                "the master clock is {ratio} times the sample rate: an odd ratio weakens the band's edges"
            ));
        }
        let (offset_hz, edge_hz) = (self.lo_offset_hz, BAND_EDGE * self.rate_hz);
        let room_hz = (clock_hz / 2.0 - edge_hz).max(0.0).floor();
        require!(
            offset_hz.abs() <= room_hz,
            "radio.lo_offset_hz is {offset_hz}, but a master clock of {clock_hz} leaves room for only {room_hz}: \
             lower the offset or the sample rate"
        );
        if offset_hz != 0.0 && offset_hz.abs() + edge_hz > 0.4 * clock_hz {
            warn(format!("radio.lo_offset_hz is {offset_hz}, which weakens one edge of the band"));
        }
        Ok(())
    }
}

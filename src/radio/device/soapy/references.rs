//! The reference clock and the pulse per second (PPS), which make several boards one transmitter.

use super::discover::{Family, Identified};
use super::{Doing, cause, driver_output};
use crate::error::require;
use crate::{Error, Result};
use crossbeam_channel::{RecvTimeoutError, Sender, bounded};
use std::sync::{Arc, OnceLock};
use std::thread::{self, JoinHandle, sleep};
use std::time::{Duration, Instant};

const SECOND_NS: i64 = 1_000_000_000;

/// The longest wait for a pulse that comes every second.
const PPS_TIMEOUT: Duration = Duration::from_millis(1500);

/// Boards on one reference agree on a pulse to a tick or two of their master clocks.
const MAX_SKEW_NS: i64 = 500;

/// A host that is held up may miss the second in which it has to reach every board.
const ALIGNMENT_TRIES: usize = 3;

/// Selects the sources, where they are not selected already, and waits for the reference to lock.
pub(super) fn select(radio: &Identified, clock: Option<&str>, time: Option<&str>) -> Result<()> {
    let device = &radio.device;
    if let Some(source) = clock {
        // A radio that offers no choice runs on its own crystal.
        let present = device.get_clock_source().unwrap_or_default();
        if present != source && !(present.is_empty() && source == "internal") {
            require_listed("radio.clock_source", source, device.list_clock_sources())?;
            device.set_clock_source(source).doing("select the clock source")?;
        }
        // An X310's loop is slow.
        let timeout = Duration::from_secs(if radio.family == Family::Usrp { 10 } else { 2 });
        if source != "internal" && !becomes_true(timeout, || is_locked(radio))? {
            return Err(Error::Failed(format!(
                "the {source} reference clock did not lock within {timeout:?}: check that 10 MHz reaches REF IN"
            )));
        }
    }
    if let Some(source) = time.filter(|&source| device.get_time_source().ok().as_deref() != Some(source)) {
        require_listed("radio.time_source", source, device.list_time_sources())?;
        device.set_time_source(source).doing("select the time source")?;
    }
    Ok(())
}

fn require_listed(
    name: &str,
    value: &str,
    listed: std::result::Result<Vec<String>, soapysdr::Error>,
) -> Result<()> {
    let listed =
        listed.map_err(|error| Error::Invalid(format!("{name} cannot be set: {}", cause(&error))))?;
    require!(!listed.is_empty(), "{name} is {value}, but the radio offers no choice");
    require!(listed.iter().any(|known| known == value), "{name} is {value}, but must be one of {listed:?}");
    Ok(())
}

/// True also of a radio that cannot tell.
fn is_locked(radio: &Identified) -> Result<bool> {
    let has_sensor = radio.device.list_sensors().unwrap_or_default().iter().any(|name| name == "ref_locked");
    Ok(!has_sensor || radio.device.read_sensor("ref_locked").doing("read the reference's lock")? == "true")
}

/// Polls until `is_so`, which is asked once more when the time is up.
pub(super) fn becomes_true(timeout: Duration, mut is_so: impl FnMut() -> Result<bool>) -> Result<bool> {
    let deadline = Instant::now() + timeout;
    loop {
        let is_last_try = Instant::now() > deadline;
        if is_so()? {
            return Ok(true);
        } else if is_last_try {
            return Ok(false);
        }
        sleep(Duration::from_millis(10));
    }
}

/// Refuses a radio that cannot be one of several.
pub(super) fn require_pps(radio: &Identified) -> Result<()> {
    require!(
        radio.device.has_hardware_time(Some("PPS")).unwrap_or(false),
        "{} cannot set its time by a PPS, so it cannot transmit together with another radio",
        radio.hardware
    );
    Ok(())
}

fn now_ns(radio: &Identified) -> Result<i64> {
    radio.device.get_hardware_time(None).doing("read the radio's time")
}

fn last_pps_ns(radio: &Identified) -> Result<i64> {
    radio.device.get_hardware_time(Some("PPS")).doing("read the time of the last PPS")
}

/// A whole second that no radio's clock is near, so that one which misses it stands out.
fn fresh_second_ns(radios: &[&Identified]) -> Result<i64> {
    let latest_ns = radios.iter().try_fold(0, |latest, radio| now_ns(radio).map(|ns| ns.max(latest)))?;
    Ok((latest_ns / SECOND_NS + 10) * SECOND_NS)
}

fn no_pps(whom: impl std::fmt::Display) -> Error {
    Error::Failed(format!(
        "no PPS reaches {whom}, so the boards cannot be synchronised: check the cable to its PPS input"
    ))
}

/// Gives the boards of one UHD device one time. Call with the streams set up, but not running.
pub(super) fn align_boards(radio: &Identified) -> Result<()> {
    let deviations = driver_output::time_deviations();
    let set = radio.device.set_hardware_time(Some("UNKNOWN_PPS"), fresh_second_ns(&[radio])?);
    set.map_err(|error| no_pps(format!("the first {} ({})", radio.hardware, cause(&error).trim())))?;
    // UHD tells of the other boards only in its log, which has a thread of its own.
    match becomes_true(Duration::from_millis(200), || Ok(driver_output::time_deviations() != deviations))? {
        true => Err(no_pps(format!(
            "one of the later {} boards, whose time differs from the first's",
            radio.hardware
        ))),
        false => Ok(()),
    }
}

/// Returns just after every radio has seen a new pulse.
fn await_pulse(radios: &[&Identified]) -> Result<()> {
    let before = radios.iter().map(|radio| last_pps_ns(radio)).collect::<Result<Vec<_>>>()?;
    for (radio, before_ns) in radios.iter().zip(before) {
        if !becomes_true(PPS_TIMEOUT, || Ok(last_pps_ns(radio)? != before_ns))? {
            return Err(no_pps(radio));
        }
    }
    Ok(())
}

/// The first radio whose time is not the first's. A right one reads between two readings of the first.
fn out_of_step<'a>(radios: &[&'a Identified]) -> Result<Option<(&'a Identified, i64)>> {
    for &radio in &radios[1..] {
        let (before_ns, own_ns, after_ns) = (now_ns(radios[0])?, now_ns(radio)?, now_ns(radios[0])?);
        if !(before_ns - MAX_SKEW_NS..=after_ns + MAX_SKEW_NS).contains(&own_ns) {
            return Ok(Some((radio, own_ns - before_ns)));
        }
    }
    Ok(None)
}

/// Gives separate radios one time, at one pulse. Call with the streams set up, but not running:
/// making a B210's streams rewrites its time.
pub(super) fn align_radios(radios: &[&Identified]) -> Result<()> {
    tracing::info!("setting the time of {} radios at a PPS edge", radios.len());
    await_pulse(radios)?;
    let mut tries = 1..ALIGNMENT_TRIES;
    loop {
        let second_ns = fresh_second_ns(radios)?;
        for radio in radios {
            radio.device.set_hardware_time(Some("PPS"), second_ns).doing("set the time at the next PPS")?;
        }
        await_pulse(radios)?;
        let Some((radio, ahead_ns)) = out_of_step(radios)? else { return Ok(()) };
        if tries.next().is_none() {
            return Err(Error::Failed(format!(
                "the radios' times disagree after they were set at a PPS edge: {radio} is {:.6} s from the \
                 first; feed all of them from one PPS source",
                ahead_ns as f64 / 1e9
            )));
        }
    }
}

/// Looks every second at whether radios are still on one reference. Stops when dropped.
pub(super) struct Watchdog {
    failure: Arc<OnceLock<Error>>,
    running: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Watchdog {
    pub fn start(radios: Vec<Identified>) -> Result<Self> {
        let (failure, (stop, stopped)) = (Arc::new(OnceLock::new()), bounded(0));
        let found = Arc::clone(&failure);
        let watch = move || {
            while stopped.recv_timeout(Duration::from_secs(1)) == Err(RecvTimeoutError::Timeout) {
                // A radio that does not answer is the streams' to report.
                if let Ok(Some(fault)) = find_fault(&radios) {
                    return drop(found.set(Error::Failed(fault)));
                }
            }
        };
        let thread = thread::Builder::new().name("radio references".into()).spawn(watch);
        let thread = thread.map_err(|error| Error::Failed(format!("cannot start a thread: {error}")))?;
        Ok(Self { failure, running: Some((stop, thread)) })
    }

    pub fn check(&self) -> Result<()> {
        self.failure.get().cloned().map_or(Ok(()), Err)
    }
}

fn find_fault(radios: &[Identified]) -> Result<Option<String>> {
    let first_ns = last_pps_ns(&radios[0])?;
    for radio in radios {
        if !is_locked(radio)? {
            return Ok(Some(format!(
                "{radio} has lost its reference clock: check that 10 MHz reaches REF IN"
            )));
        }
        // Readings further apart are of different pulses.
        if (MAX_SKEW_NS..SECOND_NS / 2).contains(&(last_pps_ns(radio)? - first_ns).abs()) {
            return Ok(Some(format!(
                "{radio} has drifted from the first radio: feed all from one 10 MHz source"
            )));
        }
    }
    Ok(None)
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.running.take() {
            drop(stop);
            thread.join().ok();
        }
    }
}

//! The back end on the SoapySDR library.

mod array;
mod discover;
mod driver_output;
mod front_end;
mod radio;
mod raw;
mod references;
mod rx;
#[cfg(test)]
mod tests;
mod time;
mod timekeeper;
mod tx;

pub(super) use discover::{list, probe};
pub(super) use driver_output::journal;

use super::args::Args;
use super::plan::Plan;
use super::{Opened, Profile, Request, Settings};
use crate::error::require;
use crate::{Error, Result};
use array::Array;
use radio::Radio;
use references::Watchdog;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// How long one read or write may wait.
const IO_TIMEOUT_US: i64 = 100_000;

/// A stream that has been restarted this often without moving a sample has lost its radio.
const MAX_RESTARTS: u32 = 3;

pub(super) fn open(settings: &Settings, profile: Option<&Profile>, request: &Request) -> Result<Opened> {
    let plans = Plan::all(settings, profile, request)?;
    driver_output::capture();
    let plans = merge(plans)?;

    // Each step is done for all radios before the next: none is tuned if another will refuse its
    // settings, and none overflows while another is still calibrating.
    let radios = plans.into_iter().map(|plan| Radio::open(settings, profile, plan));
    let radios = radios.collect::<Result<Vec<_>>>()?;
    let streams = radios.iter().map(Radio::set_up).collect::<Result<Vec<_>>>()?;
    let mut members: Vec<_> = radios.iter().filter(|radio| radio.plan.place_in_array.is_some()).collect();
    members.sort_by_key(|radio| radio.plan.place_in_array);
    let members: Vec<_> = members.into_iter().map(|radio| &radio.identified).collect();
    for radio in radios.iter().filter(|radio| radio.plan.args.boards() > 1) {
        references::align_boards(&radio.identified)?;
    }
    if !members.is_empty() {
        references::align_radios(&members)?;
    }

    let (mut opened, mut transmitters) = (Opened::default(), Vec::new());
    for (radio, streams) in radios.iter().zip(streams) {
        transmitters.extend(
            radio.start(streams, members.len(), &mut opened)?.map(|tx| (radio.plan.place_in_array, tx)),
        );
    }
    transmitters.sort_by_key(|(place, _)| *place);
    let (mut transmitters, read_backs): (Vec<_>, _) = transmitters.into_iter().map(|(_, tx)| tx).unzip();
    opened.tx_read_back = read_backs;
    opened.tx = match transmitters.len() {
        0 | 1 => transmitters.pop().map(|only| Box::new(only) as _),
        _ => Some(Box::new(Array {
            members: transmitters,
            watchdog: Watchdog::start(members.into_iter().cloned().collect())?,
        })),
    };
    let mut receivers = radios.iter().filter(|radio| radio.plan.rx_channels > 0);
    opened.rx_share_time = opened.rx.len() == 1 || receivers.all(|radio| radio.plan.place_in_array.is_some());
    Ok(opened)
}

/// Joins the plans that name one radio, even by different args.
fn merge(plans: Vec<Plan>) -> Result<Vec<Plan>> {
    let all_alike = plans.iter().all(|plan| plan.args == plans[0].args);
    let mut merged: Vec<(Args, Plan)> = Vec::new();
    for plan in plans {
        let found = if all_alike { None } else { discover::find(&plan.args)?.into_iter().next() };
        let identity = found.unwrap_or_else(|| plan.args.clone());
        match merged.iter_mut().find(|(known, _)| *known == identity) {
            Some((_, receiver)) => {
                require!(
                    plan.rx_channels == 0,
                    "the radio `{}` is named twice; name it once to use several of its channels",
                    plan.args
                );
                require!(
                    receiver.tx_channels == 0,
                    "the radio `{}` is named twice: tell the radios apart by serial=",
                    plan.args
                );
                (receiver.tx_channels, receiver.place_in_array) = (plan.tx_channels, plan.place_in_array);
                receiver.args.0.extend(plan.args.0);
            }
            None => merged.push((identity, plan)),
        }
    }
    Ok(merged.into_iter().map(|(_, plan)| plan).collect())
}

impl From<&Args> for soapysdr::Args {
    fn from(args: &Args) -> Self {
        args.0.iter().map(|(key, value)| (key.as_str(), value.as_str())).collect()
    }
}

impl From<soapysdr::Args> for Args {
    fn from(args: soapysdr::Args) -> Self {
        Self(args.iter().map(|(key, value)| (key.into(), value.into())).collect())
    }
}

/// A stream that both directions of a radio may need to reach.
type Shared<T> = Arc<Mutex<T>>;

fn lock<T>(stream: &Shared<T>) -> MutexGuard<'_, T> {
    stream.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Turns a driver's error into ours.
trait Doing<T> {
    /// `action` completes "cannot ...".
    fn doing(self, action: &str) -> Result<T>;
}

impl<T> Doing<T> for std::result::Result<T, soapysdr::Error> {
    fn doing(self, action: &str) -> Result<T> {
        self.map_err(|error| Error::Failed(format!("cannot {action}: {}", cause(&error))))
    }
}

/// Stream errors often come with no message.
fn cause(error: &soapysdr::Error) -> String {
    if error.message.is_empty() { format!("{:?}", error.code) } else { error.message.clone() }
}

fn disappeared(hardware: &str, cause: &str) -> Error {
    Error::Failed(format!(
        "the radio {hardware} has disappeared or stopped responding ({cause}); \
         check its cable, power and network"
    ))
}

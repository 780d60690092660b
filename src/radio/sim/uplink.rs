//! The other direction of the simulated radio.

use super::{Opened, Pace, Request, air, rx, tx};
use crate::channel::{Combiner, Measured, Settings, Stream};
use crate::phy::max_data_symbols;
use crate::radio::{RxStream, TxStream};
use std::sync::Arc;

/// The base station's receiver, and each user's transmitter, on the clocks of `downlink`. That was
/// opened with the same arguments. Free-running, each user must keep saying how far it is silent.
pub(crate) fn open_uplink(
    settings: &Settings,
    request: &Request,
    measured: Option<&Measured>,
    downlink: &Opened,
) -> (Box<dyn RxStream>, Vec<Box<dyn TxStream>>) {
    let Request { ref numerology, antennas, seed, .. } = *request;
    let setup = request.setup(settings, measured);
    // A user must never wait for room, since the base station may be waiting for another user.
    let longest_burst = max_data_symbols(numerology) * numerology.symbol_samples();
    let ring_samples = 4 * longest_burst + downlink.pace.map_or(0, |pace| 2 * pace.buffer_samples as usize);
    let both_ends = |user| {
        let mut sender = air::Sender::new(1, ring_samples);
        let listener = sender.listener();
        let ratio = 1.0 + settings.clock_ppm_of(user, seed) * 1e-6;
        let pace = downlink.pace.map(|pace| Pace { rate_hz: pace.rate_hz * ratio, ..pace });
        let transmitter: Box<dyn TxStream> = Box::new(tx::Transmitter::new(sender, 1, pace));
        (rx::Path::new(Stream::reversed(setup, user), listener, user), transmitter)
    };
    let (paths, transmitters) = (0..antennas.users).map(both_ends).unzip();
    let controls = Arc::clone(&downlink.controls);
    (Box::new(rx::Receiver::new(paths, Some(Combiner::new(setup)), downlink.pace, controls)), transmitters)
}

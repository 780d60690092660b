//! Opens what each end of the link needs besides its radio: input, interface, feedback and key.

use crate::link::{Cipher, Secret, Terminal, UplinkSender};
use crate::pipeline::user::receiver::{Route, User};
use crate::pipeline::user::uplink::Uplink;
use crate::pipeline::{Observer, Plan, Role};
use crate::radio::TxStream;
use crate::transport::feedback::{self, FeedbackChannel, Losses, Mailbox, Post};
use crate::transport::payload::source::Source;
use crate::transport::tap::{Bridge, Interface, Station};
use crate::{Error, Result};

pub(super) struct BaseEnds {
    pub source: Option<Source>,
    pub bridge: Option<Bridge>,
    pub mailbox: Mailbox,
    pub secret: Option<Secret>,
}

impl BaseEnds {
    pub fn open(plan: &Plan, role: Role, mailbox: Mailbox) -> Result<Self> {
        let (source, secret) = (plan.run.input.as_deref().map(Source::open).transpose()?, secret(plan)?);
        let bridge =
            interface(plan, role, 0)?.map(|interface| Bridge::new(interface, plan.link.antennas().users));
        Ok(Self { source, bridge, mailbox, secret })
    }
}

pub(super) struct UserEnds {
    number: usize,
    wire: Option<FeedbackChannel>,
    station: Option<Station>,
    cipher: Cipher,
    observers: Vec<Box<dyn Observer>>,
}

impl UserEnds {
    pub fn open(
        plan: &Plan,
        role: Role,
        number: usize,
        post: &Post,
        observers: Vec<Box<dyn Observer>>,
    ) -> Result<Self> {
        // Feedback on a recording would only mislead a transmitter, so it stays in the queue.
        let queue = (role == Role::Loopback || plan.play.is_some()).then_some(post);
        let wire = || FeedbackChannel::open(&plan.feedback, losses(plan, number), number, queue);
        Ok(Self {
            number,
            wire: (!plan.has_air_uplink()).then(wire).transpose()?,
            cipher: Cipher::of_user(secret(plan)?, number),
            station: interface(plan, role, number + 1)?.map(|interface| Station::new(interface, number)),
            observers,
        })
    }

    /// With the uplink on the air, it needs a `transmitter`.
    pub fn into_user(self, plan: &Plan, transmitter: Option<Box<dyn TxStream>>) -> Result<User> {
        let (Self { number, wire, station, cipher, observers }, id) = (self, run_id(plan)?);
        let route = match (wire, transmitter) {
            (Some(wire), _) => Route::Wire(wire),
            (None, Some(stream)) => {
                let sender = UplinkSender::new(&plan.ofdm, number, id);
                Route::Air(Box::new(Uplink::new(plan, sender, stream, losses(plan, number))?))
            }
            (None, None) => return Err(Error::Failed(format!("user {number} has no transmitter"))),
        };
        let terminal = Terminal::new(&plan.link, &plan.ofdm, number, id);
        Ok(User { number, terminal, route, cipher, station, sink: None, annotator: None, observers })
    }
}

fn losses(plan: &Plan, user: usize) -> Losses {
    Losses::new(&plan.feedback, &plan.ofdm, plan.run.seed, user)
}

/// A one-way link uses its key only on the wire.
fn secret(plan: &Plan) -> Result<Option<Secret>> {
    if plan.has_air_uplink() || plan.run.tap.is_some() { feedback::secret(&plan.feedback) } else { Ok(None) }
}

/// `end` is 0 at the base station, and counts the users from 1.
fn interface(plan: &Plan, role: Role, end: usize) -> Result<Option<Interface>> {
    let Some(name) = &plan.run.tap else { return Ok(None) };
    let name = if role == Role::Loopback { format!("{name}{end}") } else { name.clone() };
    // Two links that are bridged together are on different frequencies.
    let network = crc32fast::hash(&plan.radio.frequency_hz.unwrap_or(0.0).to_le_bytes());
    Interface::open(&name, network, end as u8).map(Some)
}

/// Tells this run from others that the far end may have known. A simulation has no far end, and
/// must give the same samples for the same seed.
pub(super) fn run_id(plan: &Plan) -> Result<u32> {
    if plan.is_simulated() {
        return Ok(crc32fast::hash(&plan.run.seed.to_le_bytes()));
    }
    getrandom::u32().map_err(|cause| Error::Failed(format!("no random numbers: {cause}")))
}

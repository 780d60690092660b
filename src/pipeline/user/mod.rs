//! The threads of the users.

pub(super) mod radio_rx;
pub(super) mod receiver;
pub(super) mod uplink;

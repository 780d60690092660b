//! The payload's files, pipes and sockets.

pub(super) mod datagrams;
mod file;
pub(crate) mod sink;
pub(crate) mod source;

//! The payload's files, pipes and sockets.

mod datagrams;
pub(crate) mod sink;
pub(crate) mod source;

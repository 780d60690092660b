//! Streams IQ between a file and one end of the link.

pub(super) mod file_source;
pub(super) mod record;
pub(super) mod transmit;

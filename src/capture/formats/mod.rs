//! The layouts of files other than SigMF.

pub(super) mod csv;
pub(super) mod datatype;
pub(crate) mod measured;
pub(super) mod npy;
pub(super) mod pcap;
pub(super) mod wav;

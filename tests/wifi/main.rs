//! The receiver on plain 802.11a frames: other radios' recordings, noise, and abuse.

mod air;
#[path = "../common/outside.rs"]
mod outside;
mod recordings;
mod robustness;
mod sensitivity;
mod synchronisation;

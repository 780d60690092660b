//! The receiver on plain 802.11a frames: other radios' recordings, noise, and abuse.

mod air;
mod recordings;
mod robustness;
mod sensitivity;
#[path = "../common/shared.rs"]
mod shared;

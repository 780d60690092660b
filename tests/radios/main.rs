//! `tx`, `rx` and `loopback` as real processes, on the SoapySDR module in `hardware/test-module`.
//!
//! Nothing here asserts on speed: on a busy host frames come late, and are sent again.
#![cfg(unix)]

mod fit;
#[cfg(all(feature = "soapy", target_os = "linux"))]
#[path = "../common/network.rs"]
mod network;
#[cfg(feature = "soapy")]
#[path = "../common/outside.rs"]
mod outside;
#[path = "../common/process.rs"]
#[cfg_attr(not(feature = "soapy"), expect(dead_code, reason = "this build runs no link"))]
mod process;
mod refusals;
#[cfg(feature = "soapy")]
mod soapy;

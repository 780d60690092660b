//! The report and the live page, in headless Chromium.
#![cfg(unix)]

mod browser;
mod live;
#[path = "../common/process.rs"]
#[expect(dead_code, reason = "no payload is sent here")]
mod process;
#[path = "../python/mod.rs"]
#[expect(dead_code, reason = "only its way of skipping is needed")]
mod python;
mod report;

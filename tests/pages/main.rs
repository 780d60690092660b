//! The report and the live page, in headless Chromium.
#![cfg(unix)]

mod browser;
mod live;
#[path = "../common/outside.rs"]
mod outside;
#[path = "../common/process.rs"]
#[expect(dead_code, reason = "no payload is sent here")]
mod process;
mod report;

//! Plots, the HTML report and the live page.
//!
//! Both pages gather a [`Scene`] of bounded size, which one script draws in the browser.

mod live;
mod page;
pub(crate) mod plot;
mod probe;
mod reading;
mod report;
mod scene;
mod server;
mod slots;
mod spectrum;
mod steering;
mod streams;
mod timeline;
mod waveform;

pub(crate) use live::Live;
pub(crate) use report::Report;
pub(crate) use server::listen;
#[cfg(feature = "python")]
pub(crate) use steering::{Change, Steering};

/// A power ratio in decibels, to a tenth. JSON turns the logarithm of nothing into null.
fn rounded_db(ratio: f64) -> f64 {
    (10.0 * crate::dsp::to_db(ratio)).round() / 10.0
}

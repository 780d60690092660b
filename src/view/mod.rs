//! Plots, the HTML report and the live page.
//!
//! Both pages gather a [`Scene`] of bounded size, which one script draws in the browser.

mod page;
pub(crate) mod plot;
mod report;
mod scene;
mod slots;
mod spectrum;
mod streams;
mod timeline;

pub(crate) use report::Report;

/// A power ratio in decibels, to a tenth. JSON turns the logarithm of nothing into null.
fn rounded_db(ratio: f64) -> f64 {
    (10.0 * crate::dsp::to_db(ratio)).round() / 10.0
}

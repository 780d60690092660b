//! What counts as periodic, for the search and for the screen in front of it.

/// Pairs of neighbouring blocks in a window, which so spans one block more.
pub(crate) const WINDOW_PAIRS: usize = 6;
/// A window is periodic above this correlation. The short training gives SNR/(1 + SNR), and
/// white noise passes in one window of 20,000.
pub(crate) const THRESHOLD: f64 = 0.33;
/// One pair is enough above this one. That finds a frame whose start was cut off, or lies under
/// the end of a stronger frame.
pub(crate) const PAIR_THRESHOLD: f64 = 0.85;

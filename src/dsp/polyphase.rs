//! An interpolating filter, tabulated at fractions of a sample. Every resampler here reads one.

/// Row p holds the taps for a time p/`phases` past input number `taps`/2 − 1 of a window.
#[derive(Debug, Clone, Default)]
pub(crate) struct Polyphase {
    row_length: usize,
    first_phase: isize,
    rows: Vec<f32>,
}

impl Polyphase {
    /// Tabulates `response`, a function of time in input samples, over one sample and `margin`
    /// rows more at each end.
    pub fn new(taps: usize, phases: usize, margin: usize, response: impl Fn(f64) -> f64) -> Self {
        let (first_phase, centre) = (-(margin as isize), (taps / 2 - 1) as f64);
        let times = (first_phase..=(phases + margin) as isize)
            .flat_map(|phase| (0..taps).map(move |tap| tap as f64 - centre - phase as f64 / phases as f64));
        Self { row_length: taps, first_phase, rows: times.map(|time| response(time) as f32).collect() }
    }

    /// The same with each tap twice, so that interleaved I and Q go through as plain numbers.
    pub fn interleaved(self) -> Self {
        let rows = self.rows.iter().flat_map(|&tap| [tap; 2]).collect();
        Self { row_length: 2 * self.row_length, rows, ..self }
    }

    #[inline(always)]
    pub fn row(&self, phase: isize) -> &[f32] {
        &self.rows[(phase - self.first_phase) as usize * self.row_length..][..self.row_length]
    }
}

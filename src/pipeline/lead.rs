//! How far ahead of the radio's clock frames are composed. Every millisecond of it ages the reports,
//! so it follows what this host has lately needed.

use std::collections::VecDeque;

/// The needs of this long, or of this many frames, are remembered.
const MEMORY_S: f64 = 3.0;
const MEMORY_FRAMES: usize = 512;
/// One frame in this many may have needed more, since a rare late burst costs less than a long lead.
const OUTLIER_SHARE: usize = 100;
const HEADROOM: f64 = 1.25;
/// For the thread that feeds the radio and for the bus, whose delays are not measured.
const MARGIN_S: f64 = 0.6e-3;
/// A late burst raises the lead by this factor. That holds for a while, and then fades.
const RAISE: f64 = 1.6;
const HOLD_S: f64 = 1.5;
const FADE_S: f64 = 2.0;
/// The lead at the start, while caches and buffers are cold, and the most that it can be.
const FIRST_S: f64 = 6e-3;
const MOST_S: f64 = 0.25;

/// All times are in seconds, on the radio's clock.
pub(super) struct Lead {
    /// The radio's padding before a burst.
    padding_s: f64,
    /// When each recent frame was composed, and the least lead that would have done for it.
    needs: VecDeque<(f64, f64)>,
    sorted: Vec<f64>,
    measured_s: f64,
    /// What the last late burst raised the lead to, and when that starts to fade.
    raised: Option<(f64, f64)>,
}

impl Lead {
    pub fn new(padding_s: f64) -> Self {
        let (needs, sorted) = (VecDeque::with_capacity(MEMORY_FRAMES), Vec::with_capacity(MEMORY_FRAMES));
        Self { padding_s, needs, sorted, measured_s: 0.0, raised: None }
    }

    pub fn note_need(&mut self, now_s: f64, needed_s: f64) {
        while self.needs.front().is_some_and(|&(then_s, _)| (now_s - then_s).abs() > MEMORY_S)
            || self.needs.len() == MEMORY_FRAMES
        {
            self.needs.pop_front();
        }
        self.needs.push_back((now_s, needed_s));
        self.sorted.clear();
        self.sorted.extend(self.needs.iter().map(|&(_, needed_s)| needed_s));
        let outliers = self.sorted.len().div_ceil(OUTLIER_SHARE).min(self.sorted.len() - 1);
        self.measured_s = *self.sorted.select_nth_unstable_by(outliers, |a, b| b.total_cmp(a)).1;
    }

    pub fn note_late_burst(&mut self, now_s: f64) {
        let lead_s = self.seconds(now_s);
        // The frames that were already on their way are late for the same reason.
        if self.raised.is_none_or(|(_, fades_s)| (now_s - (fades_s - HOLD_S)).abs() > lead_s) {
            self.raised = Some((lead_s * RAISE, now_s + HOLD_S));
        }
    }

    pub fn seconds(&mut self, now_s: f64) -> f64 {
        let (raised_s, fades_s) = *self.raised.get_or_insert((self.padding_s + FIRST_S, now_s));
        let floor_s = raised_s * ((fades_s - now_s).min(0.0) / FADE_S).exp();
        (self.padding_s + HEADROOM * self.measured_s + MARGIN_S)
            .max(floor_s)
            .min(MOST_S.max(2.0 * self.padding_s))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs 100 frames a second. The host needs `host_s`, of which it can measure all but `unseen_s`.
    /// Returns the share of late frames, and the last lead.
    fn run(
        lead: &mut Lead,
        seconds: std::ops::Range<u32>,
        host_s: impl Fn(u32) -> f64,
        unseen_s: f64,
    ) -> (f64, f64) {
        let (frames, mut late, mut lead_s) = (100 * seconds.start..100 * seconds.end, 0.0, 0.0);
        for frame in frames.clone() {
            let now_s = f64::from(frame) / 100.0;
            lead_s = lead.seconds(now_s);
            lead.note_need(now_s, host_s(frame) - unseen_s);
            if host_s(frame) > lead_s {
                late += 1.0;
                lead.note_late_burst(now_s);
            }
        }
        (late / frames.len() as f64, lead_s)
    }

    #[test]
    fn it_rises_under_load_and_is_back_within_ten_seconds() {
        let mut lead = Lead::new(0.0);
        let quiet = |frame: u32| 0.5e-3 + f64::from(frame % 7) * 0.05e-3;
        let (late, settled_s) = run(&mut lead, 0..10, quiet, 0.0);
        assert!(late == 0.0 && settled_s < 2e-3, "{settled_s}");
        let (late, busy_s) = run(&mut lead, 10..15, |frame| if frame % 5 == 0 { 25e-3 } else { 1e-3 }, 0.0);
        assert!(late < 0.02 && busy_s > 25e-3, "{late} late at {busy_s}");
        assert!(run(&mut lead, 15..25, quiet, 0.0).1 < 1.1 * settled_s);
    }

    #[test]
    fn a_rare_hiccup_costs_its_frame_and_little_lead() {
        let (late, lead_s) =
            run(&mut Lead::new(0.0), 0..20, |frame| if frame % 400 == 399 { 20e-3 } else { 0.5e-3 }, 0.0);
        assert!(late <= 0.0025 && lead_s < 3e-3, "{late} late at {lead_s}");
    }

    #[test]
    fn a_slow_bus_is_learnt_from_late_bursts_alone() {
        let mut lead = Lead::new(0.0);
        run(&mut lead, 0..2, |_| 12e-3, 11.5e-3);
        let (late, lead_s) = run(&mut lead, 2..60, |_| 12e-3, 11.5e-3);
        assert!(late < 0.005 && lead_s < 20e-3, "{late} late at {lead_s}");
    }
}

//! From the measured cost of each stage to what a number of cores sustains, and back.

use super::{Stage, StageSpeed};
use crate::workers;
use serde::Serialize;

/// The share of the processor to count on. Rings, drivers and the system take the rest.
const HEADROOM: f64 = 0.7;
/// Enough to give each stage of the largest link all the threads that it can use.
const MOST_CORES: usize = 128;

#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct Limit {
    pub setup: &'static str,
    pub sustained_msps: f64,
    /// The stage that takes most of the time, or that cannot be spread further.
    pub limited_by: Stage,
}

/// A projection to a host with more cores like this one's.
#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct Need {
    pub setup: &'static str,
    /// `None` if no number is enough.
    pub cores: Option<usize>,
    /// What any number sustains at most, and why.
    pub most_msps: f64,
    pub limited_by: Stage,
}

impl StageSpeed {
    /// By Amdahl's law.
    fn msps_with(&self, workers: usize) -> f64 {
        self.msps_per_core / (1.0 - self.parallel_share + self.parallel_share / (workers + 1) as f64)
    }
}

/// What each way of running the link sustains on `cores` cores.
pub(crate) fn limits(speeds: &[StageSpeed; 4], users: usize, cores: usize) -> [Limit; 4] {
    [
        ("tx", [1, 1, 0, 0]),
        ("rx", [0, 0, 0, 1]),
        ("loopback --device", [1, 1, 0, users]),
        ("loopback --realtime", [1, 1, users, users]),
    ]
    .map(|(setup, copies)| {
        let workers =
            workers::per_stage(cores, copies[Stage::Modulator as usize] + copies[Stage::Receiver as usize]);
        let running = || speeds.iter().zip(copies).filter(|&(_, copies)| copies > 0);
        let loads = || running().map(|(speed, copies)| (copies as f64 / speed.msps_per_core, speed.stage));
        let heaviest = loads().max_by(|a, b| a.0.total_cmp(&b.0)).map_or(Stage::Receiver, |(_, stage)| stage);
        let all_together = (cores as f64 / loads().map(|(load, _)| load).sum::<f64>(), heaviest);
        let (msps, limited_by) = running()
            .map(|(speed, _)| (speed.msps_with(workers), speed.stage))
            .fold(all_together, |least, stage| if stage.0 < least.0 { stage } else { least });
        Limit { setup, sustained_msps: HEADROOM * msps, limited_by }
    })
}

/// The fewest cores on which each way sustains `rate_msps`.
pub(crate) fn needs(speeds: &[StageSpeed; 4], users: usize, rate_msps: f64) -> [Need; 4] {
    std::array::from_fn(|way| {
        let on = |cores| limits(speeds, users, cores)[way];
        let Limit { setup, sustained_msps: most_msps, limited_by } = on(MOST_CORES);
        let cores = (1..=MOST_CORES).find(|&cores| on(cores).sustained_msps >= rate_msps);
        Need { setup, cores, most_msps, limited_by }
    })
}

#[cfg(test)]
mod tests {
    use super::super::STAGES;
    use super::*;

    fn speeds(parallel_share: f64) -> [StageSpeed; 4] {
        STAGES.map(|stage| StageSpeed {
            stage,
            msps_per_core: [100.0, 25.0, 100.0, 50.0][stage as usize],
            frame_us: [0.0; 2],
            parallel_share: [0.0, parallel_share, 0.0, parallel_share][stage as usize],
        })
    }

    #[test]
    fn the_limit_is_the_slowest_thread_or_the_sum_of_all() {
        let rates = |cores| {
            limits(&speeds(0.0), 4, cores)
                .map(|limit| (limit.sustained_msps / HEADROOM * 10.0).round() / 10.0)
        };
        assert_eq!((rates(2), rates(16)), ([25.0, 50.0, 15.4, 11.8], [25.0, 50.0, 25.0, 25.0]));
        assert_eq!(
            limits(&speeds(0.0), 4, 2).map(|limit| limit.limited_by)[..3],
            [Stage::Modulator, Stage::Receiver, Stage::Receiver]
        );
    }

    #[test]
    fn a_stage_too_slow_for_one_core_needs_workers_and_may_be_too_slow_for_any_number() {
        let cores = |share, rate_msps| needs(&speeds(share), 4, rate_msps).map(|need| need.cores);
        assert_eq!(cores(0.5, 10.0), [Some(1), Some(1), Some(2), Some(3)]);
        // The modulator's 17.5 MS/s become 23.3 with one worker, and 31.1 with seven.
        assert_eq!(cores(0.5, 20.0), [Some(3), Some(1), Some(11), Some(11)]);
        assert_eq!(cores(0.5, 32.0), [None, Some(1), None, None]);
        assert_eq!(cores(0.0, 20.0), [None, Some(1), None, None]);
    }
}

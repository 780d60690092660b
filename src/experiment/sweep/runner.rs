//! Runs the draws of a point on all cores, until the stopping rule holds.

use super::multicarrier::Multicarrier;
use super::point::VERSION;
use super::single_carrier::SingleCarrier;
use super::tally::Tally;
use super::{Experiment, Point, Shard, Sources, Stop, Trial};
use crate::Result;
use crate::dsp::from_db;
use crate::error::require_within;
use crate::experiment::Parts;
use rayon::prelude::*;
use std::time::{Duration, Instant};

const USUAL_ERRORS: u64 = 1000;
const BITS_PER_ERROR_ASKED: u64 = 100_000;
/// The share of the errors asked for that the draws must be worth as independent ones.
const EFFECTIVE_SHARE: f64 = 0.25;
/// Fewer draws say too little about their own scatter.
const LEAST_DRAWS: f64 = 50.0;
/// Rounds of draws grow until they take this long.
const ROUND_TIME: Duration = Duration::from_millis(20);

impl Experiment {
    /// Measures the error rate at one SNR, on all cores.
    pub fn measure(&self, snr_db: f64) -> Result<Point> {
        require_within("the SNR in dB", snr_db, -50.0..=120.0)?;
        let mut point = self.empty_point(snr_db, Shard::WHOLE);
        self.complete(&mut point, |_, _| Ok(true))?;
        Ok(point)
    }

    pub(crate) fn empty_point(&self, snr_db: f64, shard: Shard) -> Point {
        Point {
            snr_db,
            ber: 0.0,
            ci_low: 0.0,
            ci_high: 1.0,
            bler: None,
            tally: Tally::default(),
            stop: Stop::Unfinished,
            curve: self.label().into(),
            shard: Some(shard),
            settings: self.changed_settings(),
            version: VERSION,
        }
    }

    /// As [`Self::complete`], if this part falls to us.
    pub(crate) fn complete_as_part(
        &self,
        parts: &Parts,
        point: &mut Point,
        goes_on: impl FnMut(&Point, f64) -> Result<bool>,
    ) -> Result<()> {
        let mut own = point.clone();
        let done = parts.next(point.clone(), || self.complete(&mut own, goes_on).map(|()| own))?;
        // Another machine may know a user's precoder by another name.
        *point = Point { curve: point.curve.clone(), settings: point.settings.clone(), ..done };
        Ok(())
    }

    /// Adds draws to a point. Between rounds, `goes_on` sees it and the share of it that is done.
    pub(crate) fn complete(
        &self,
        point: &mut Point,
        mut goes_on: impl FnMut(&Point, f64) -> Result<bool>,
    ) -> Result<()> {
        let shard = point.shard.unwrap_or(Shard::WHOLE);
        let (rule, noise_variance) = (Rule::new(self, shard), from_db(-point.snr_db) as f32);
        let mut round = rayon::current_num_threads() as u64;
        point.stop = rule.stop(&point.tally);
        while point.stop == Stop::Unfinished && goes_on(point, rule.progress(&point.tally))? {
            let (start, first) = (Instant::now(), point.tally.draws);
            let tallies: Vec<Result<Tally>> = (0..round as usize)
                .into_par_iter()
                .map_init(
                    || self.trial(noise_variance),
                    |trial, offset| {
                        let draw = first
                            .wrapping_add(offset as u64)
                            .wrapping_mul(shard.count)
                            .wrapping_add(shard.index);
                        trial.run(&mut Sources::new(self.seed, draw))
                    },
                )
                .collect();
            // In order, and dropping what comes after the stop, so that the rounds leave no trace.
            for tally in tallies {
                point.add(&tally?);
                point.stop = rule.stop(&point.tally);
                if point.stop != Stop::Unfinished {
                    break;
                }
            }
            round *= if start.elapsed() < ROUND_TIME { 2 } else { 1 };
        }
        Ok(())
    }

    fn trial(&self, noise_variance: f32) -> Box<dyn Trial + '_> {
        if self.scheme.is_single_carrier() {
            Box::new(SingleCarrier::new(self, noise_variance))
        } else {
            Box::new(Multicarrier::new(self, noise_variance))
        }
    }
}

/// One shard's part of the stopping rule.
struct Rule {
    errors: f64,
    least_draws: f64,
    most_draws: f64,
    most_bits: f64,
}

impl Rule {
    fn new(experiment: &Experiment, shard: Shard) -> Self {
        let (sweep, draws) = (&experiment.sweep, experiment.most_draws);
        // A number of draws, given alone, is the whole rule.
        let errors = sweep.min_errors.or(draws.is_none().then_some(USUAL_ERRORS));
        let bits = sweep
            .max_bits
            .or(errors.filter(|_| draws.is_none()).map(|n| n.max(USUAL_ERRORS) * BITS_PER_ERROR_ASKED));
        let part =
            |total: Option<u64>| total.map_or(f64::INFINITY, |total| total as f64 / shard.count as f64);
        Self {
            errors: part(errors),
            least_draws: LEAST_DRAWS / shard.count as f64,
            most_draws: draws
                .map_or(f64::INFINITY, |n| n.saturating_sub(shard.index).div_ceil(shard.count) as f64),
            most_bits: part(bits),
        }
    }

    fn evidence(&self, tally: &Tally) -> f64 {
        let errors = (tally.errors as f64).min(tally.effective_errors() / EFFECTIVE_SHARE);
        (errors / self.errors).min(tally.draws as f64 / self.least_draws)
    }

    fn stop(&self, tally: &Tally) -> Stop {
        if self.evidence(tally) >= 1.0 {
            Stop::Errors
        } else if tally.draws as f64 >= self.most_draws || tally.bits as f64 >= self.most_bits {
            Stop::Limit
        } else {
            Stop::Unfinished
        }
    }

    fn progress(&self, tally: &Tally) -> f64 {
        self.evidence(tally).max(tally.draws as f64 / self.most_draws).max(tally.bits as f64 / self.most_bits)
    }
}

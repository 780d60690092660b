//! Adds up the shards of a sweep.

use super::{Point, Shard, Stop};
use crate::error::require;
use crate::{Error, Result};
use std::collections::HashMap;

/// Adds up the shards of each point, and orders the points by curve and SNR. With `is_partial`,
/// shards may be missing or unfinished.
pub(crate) fn merge(lines: &[Point], is_partial: bool) -> Result<Vec<Point>> {
    let mut curves = HashMap::new();
    let mut points: HashMap<_, Vec<&Point>> = HashMap::new();
    for line in lines {
        let count = curves.len();
        let &mut (rank, first) = curves.entry(&line.curve).or_insert((count, line));
        if let Some(difference) = first.difference(line) {
            return Err(Error::Invalid(format!("these are results of different sweeps: {difference}")));
        }
        points.entry((rank, line.snr_db.to_bits())).or_default().push(line);
    }
    let mut points: Vec<_> = points.into_iter().collect();
    points.sort_by(|(a, of_a), (b, of_b)| a.0.cmp(&b.0).then(of_a[0].snr_db.total_cmp(&of_b[0].snr_db)));
    require!(!points.is_empty(), "there are no results to merge");
    points.into_iter().map(|(_, lines)| merge_point(lines, is_partial)).collect()
}

fn merge_point(mut lines: Vec<&Point>, is_partial: bool) -> Result<Point> {
    let shard = |line: &Point| line.shard.unwrap_or(Shard::WHOLE);
    let (name, count) =
        (format!("curve `{}` at {} dB", lines[0].curve, lines[0].snr_db), shard(lines[0]).count);
    require!(
        lines.iter().all(|line| shard(line).count == count),
        "{name} was cut into different numbers of shards, which share draws"
    );
    lines.sort_by_key(|line| (shard(line).index, std::cmp::Reverse(line.tally.draws), line.stop));
    lines.dedup_by_key(|line| shard(line).index);
    let mut merged = Point { shard: None, ..lines[0].clone() };
    lines[1..].iter().for_each(|line| merged.add(&line.tally));
    let is_done = |index| {
        let found = lines.binary_search_by_key(&index, |line| shard(line).index);
        found.is_ok_and(|place| lines[place].stop != Stop::Unfinished)
    };
    merged.stop = match (1..=count).find(|number| !is_done(number % count)) {
        None => lines.iter().map(|line| line.stop).fold(Stop::Errors, Stop::max),
        Some(number) => {
            require!(
                is_partial,
                "shard {number}/{count} of {name} is missing or unfinished; run it, or give --partial"
            );
            Stop::Unfinished
        }
    };
    Ok(merged)
}

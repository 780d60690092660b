//! What the soundings say of the channel: each path's level, the offset, the rank and phase drift.

use super::Finding;
use super::ear::Sounding;
use crate::dsp::{Complex, to_db, widen};
use crate::phy::MAX_CFO_SHARE;
use crate::pipeline::Plan;
use crate::radio::device::survey::Level;
use nalgebra::DMatrix;
use serde_json::json;

/// An antenna this far below the best is not connected: a loose cable still leaks.
const DEAD_DB: f64 = 25.0;
/// Under the first SNR even QPSK fails. Under the second there is little for THP to gain.
const SNR_LIMITS_DB: [f64; 2] = [6.0, 18.0];
/// A singular value this far below the largest carries no stream.
const WEAKEST_MODE_DB: f64 = 28.0;
/// About the age of a report.
const DRIFT_INTERVAL_S: f64 = 0.02;
/// A phase error of φ radians limits the SINR to 1/φ²: to 21 dB and to 9 dB.
const DRIFT_LIMITS_DEGREES: [f64; 2] = [5.0, 20.0];

/// The means over the soundings of one receive channel.
struct Row<'a> {
    soundings: &'a [Sounding],
    /// From each transmit antenna.
    powers: Vec<f64>,
    noise: f64,
    error: f64,
}

impl<'a> Row<'a> {
    /// `None` if it heard too little to tell.
    fn new(soundings: &'a [Sounding], antennas: usize) -> Option<Self> {
        let mean =
            |of: &dyn Fn(&Sounding) -> f64| soundings.iter().map(of).sum::<f64>() / soundings.len() as f64;
        let power = |sounding: &Sounding, tx| {
            let carriers = sounding.paths.carriers();
            (0..carriers).map(|k| f64::from(sounding.paths.get(0, tx, k).norm_sqr())).sum::<f64>()
                / carriers as f64
        };
        (soundings.len() >= 3 && soundings.iter().all(|sounding| sounding.paths.columns() == antennas)).then(
            || Self {
                soundings,
                powers: (0..antennas).map(|tx| mean(&|sounding| power(sounding, tx))).collect(),
                noise: mean(&|sounding| sounding.noise),
                error: mean(&|sounding| sounding.error),
            },
        )
    }

    fn snr_db(&self) -> f64 {
        to_db(self.powers.iter().sum::<f64>() / self.noise)
    }

    /// Whether a path stands clear of the error in its estimate.
    fn hears(&self, tx: usize) -> bool {
        self.powers[tx] > 4.0 * self.error
    }
}

/// `soundings` and `levels` are those of each receive channel.
pub(super) fn judge(plan: &Plan, soundings: &[&[Sounding]], levels: &[&Level]) -> Vec<Finding> {
    let antennas = plan.link.antennas().tx;
    let rows: Vec<_> = soundings.iter().map(|heard| Row::new(heard, antennas)).collect();
    if levels.iter().any(|level| level.is_clipping()) {
        return vec![Finding::skipped("paths", "they cannot be measured while the receiver clips")];
    } else if rows.iter().all(Option::is_none) {
        return vec![nothing_heard(plan, soundings, levels)];
    }
    let paths = path_levels(&rows, antennas);
    let is_whole = paths.verdict != super::Verdict::Fail;
    let rows: Vec<_> = rows.into_iter().flatten().collect();
    let mut findings = vec![paths, offset(plan, &rows)];
    if is_whole && antennas > 1 {
        findings.extend((rows.len() > 1).then(|| condition(plan, &rows, antennas)));
        findings.push(drift(plan, &rows, antennas));
    }
    findings
}

fn nothing_heard(plan: &Plan, soundings: &[&[Sounding]], levels: &[&Level]) -> Finding {
    let antennas = plan.link.antennas().tx;
    if let Some(other) =
        soundings.iter().copied().flatten().find(|sounding| sounding.paths.columns() != antennas)
    {
        let sent = other.paths.columns();
        Finding::ok("paths", format!("the frames come from {sent} antennas, not {antennas}"))
            .fail("Give both ends the same --tx-antennas.")
    } else if levels.iter().any(|level| level.loudest_dbfs() > level.dbfs(0.2) + 6.0) {
        let reach_khz = MAX_CFO_SHARE * plan.ofdm.sample_rate_hz / 1e3;
        Finding::ok("paths", "the bursts arrive, but no frame is found in them").fail(format!(
            "The carrier offset may be beyond ±{reach_khz:.0} kHz: raise --sample-rate, or share a reference clock."
        ))
    } else {
        Finding::ok("paths", "no signal reaches any receiver")
            .fail("A dead cable, the wrong port, or too little gain: check the wiring, then raise --tx-gain by 10 dB.")
    }
}

fn path_levels(rows: &[Option<Row>], antennas: usize) -> Finding {
    let dbfs = |row: &Row, tx: usize| row.hears(tx).then(|| to_db(row.powers[tx]));
    let mut text = String::from("dBFS")
        + &String::from_iter((0..antennas).map(|tx| format!("    TX {tx}")))
        + "     SNR";
    for (rx, row) in rows.iter().enumerate() {
        let cell = |value: Option<f64>| value.map_or(format!("{:>8}", "-"), |db| format!("{db:>8.1}"));
        let cells = (0..antennas).map(|tx| cell(row.as_ref().and_then(|row| dbfs(row, tx))));
        text += &format!("\nRX {rx}{}{}", String::from_iter(cells), cell(row.as_ref().map(Row::snr_db)));
    }
    let table = rows.iter().map(|row| (0..antennas).map(|tx| dbfs(row.as_ref()?, tx)).collect::<Vec<_>>());
    let snrs_db: Vec<_> = rows.iter().map(|row| row.as_ref().map(Row::snr_db)).collect();
    let found =
        Finding::ok("paths", text).with(json!({"path_dbfs": table.collect::<Vec<_>>(), "snr_db": snrs_db}));

    // Against the noise, since receivers may differ in gain.
    let best_db = |tx: usize| {
        let heard = rows.iter().flatten().filter(|row| row.hears(tx));
        heard.map(|row| to_db(row.powers[tx] / row.noise)).fold(f64::MIN, f64::max)
    };
    let top_db = (0..antennas).map(best_db).fold(f64::MIN, f64::max);
    let is_dead = |snr_db: f64| snr_db < top_db - DEAD_DB;
    let dead_rx =
        (0..rows.len()).filter(|&rx| snrs_db[rx].is_none_or(|db| is_dead(db) && db < SNR_LIMITS_DB[1]));
    let dead: Vec<_> = ((0..antennas).filter(|&tx| is_dead(best_db(tx))).map(|tx| format!("TX {tx}")))
        .chain(dead_rx.map(|rx| format!("RX {rx}")))
        .collect();
    let weakest_db = snrs_db.iter().flatten().copied().fold(f64::MAX, f64::min);
    let raise = format!("raise --tx-gain by {:.0} dB, or give --rx-gain auto.", 25.0 - weakest_db);
    if !dead.is_empty() {
        found.fail(format!(
            "A dead cable at {}: check it, its attenuator, and that it is on the port named above.",
            dead.join(" or ")
        ))
    } else if weakest_db < SNR_LIMITS_DB[0] {
        found.fail(format!("The signal is too weak: {raise}"))
    } else if weakest_db < SNR_LIMITS_DB[1] {
        found.warn(format!("The signal is weak: {raise}"))
    } else {
        found
    }
}

fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}

fn offset(plan: &Plan, rows: &[Row]) -> Finding {
    let of_row = |row: &Row| median(row.soundings.iter().map(|sounding| sounding.cfo_hz).collect());
    let offsets_hz: Vec<_> = rows.iter().filter_map(of_row).collect();
    let reach_hz = MAX_CFO_SHARE * plan.ofdm.sample_rate_hz;
    let listed: Vec<_> = offsets_hz.iter().map(|hz| (hz.round() + 0.0).to_string()).collect();
    let found = Finding::ok(
        "offset",
        format!("{} Hz, where ±{:.0} kHz can be acquired", listed.join(", "), reach_hz / 1e3),
    );
    let found = found.with(json!({"cfo_hz": offsets_hz}));
    match offsets_hz.iter().any(|hz| hz.abs() > 0.8 * reach_hz) {
        true => found.warn("That is near the limit: move one end's --frequency, or share a reference clock."),
        false => found,
    }
}

/// The singular values, largest first, of each subcarrier in some frames that all channels heard.
/// They are in units of the noise. A receiver's own phase and timing do not change them.
fn singular_values(rows: &[Row], antennas: usize) -> Vec<Vec<f64>> {
    let frames = rows[0].soundings.iter().filter_map(|first| {
        let same = |row: &Row| row.soundings.iter().position(|sounding| sounding.sequence == first.sequence);
        rows.iter().map(same).collect::<Option<Vec<_>>>()
    });
    let carriers = rows[0].soundings[0].paths.carriers();
    let of_carrier = |frame: &[usize], k| {
        let path =
            |rx: usize, tx| widen(rows[rx].soundings[frame[rx]].paths.get(0, tx, k)) / rows[rx].noise.sqrt();
        let matrix = DMatrix::from_fn(rows.len(), antennas, path);
        matrix.iter().all(|h| h.is_finite()).then(|| matrix.singular_values().iter().copied().collect())
    };
    let of_frame = |frame: Vec<usize>| {
        (0..carriers).step_by(carriers.div_ceil(64)).filter_map(move |k| of_carrier(&frame, k))
    };
    frames.take(10).flat_map(of_frame).collect()
}

fn condition(plan: &Plan, rows: &[Row], antennas: usize) -> Finding {
    let (values, full_rank) = (singular_values(rows, antennas), rows.len().min(antennas));
    let mode_db = |mode: usize| median(values.iter().map(|values| 2.0 * to_db(values[mode])).collect());
    let Some(modes_db) = (0..full_rank).map(mode_db).collect::<Option<Vec<_>>>() else {
        return Finding::skipped("condition", "no frame was heard by all receivers");
    };
    // Errors alone give singular values up to √rows + √columns (Marchenko and Pastur).
    let error = rows.iter().map(|row| row.error / row.noise).fold(0.0, f64::max);
    let error_db = to_db(error * ((rows.len() as f64).sqrt() + (antennas as f64).sqrt()).powi(2));
    let rank = modes_db.iter().filter(|&&db| db > error_db.max(modes_db[0] - WEAKEST_MODE_DB)).count().max(1);
    let condition_db = modes_db[0] - modes_db[full_rank - 1];
    let found = Finding::ok(
        "condition",
        format!("the condition number is {condition_db:.1} dB, and the rank {rank} of {full_rank}"),
    )
    .with(json!({"condition_db": condition_db, "rank": rank}));
    const CURE: &str = "Make the cross paths weaker than the direct ones, or move the antennas apart.";
    // A space-time code sends one stream whatever the rank.
    let is_one_stream = plan.link.scheme.contains("ostbc");
    match rank {
        _ if rank == full_rank || is_one_stream => found,
        1 => found.fail(format!("A rank-one channel carries only one stream. {CURE}")),
        _ => found.warn(format!("Only {rank} streams fit at once. {CURE}")),
    }
}

/// The RMS change, over about a report's age, of one antenna's phase against another's.
fn drift_degrees(row: &Row, [a, b]: [usize; 2], interval: i64) -> Option<f64> {
    let beat =
        |sounding: &Sounding, k| widen(sounding.paths.get(0, a, k) * sounding.paths.get(0, b, k).conj());
    let turn = |(index, early): (usize, &Sounding)| {
        let late = row.soundings[index..].iter().find(|late| late.time >= early.time + interval)?;
        let sum: Complex = (0..early.paths.carriers()).map(|k| beat(late, k) * beat(early, k).conj()).sum();
        (late.time < early.time + 3 * interval).then(|| sum.arg().to_degrees())
    };
    let turns: Vec<_> = row.soundings.iter().enumerate().filter_map(turn).collect();
    (!turns.is_empty())
        .then(|| (turns.iter().map(|turn| turn * turn).sum::<f64>() / turns.len() as f64).sqrt())
}

fn drift(plan: &Plan, rows: &[Row], antennas: usize) -> Finding {
    let interval = plan.ofdm.samples_in(DRIFT_INTERVAL_S);
    let of_pair = |[a, b]: [usize; 2]| {
        let clarity = |row: &Row| row.powers[a].min(row.powers[b]) / row.error;
        let row =
            rows.iter().max_by(|x, y| clarity(x).total_cmp(&clarity(y))).filter(|row| clarity(row) > 10.0)?;
        Some((drift_degrees(row, [a, b], interval)?, a, b))
    };
    let pairs = (0..antennas).flat_map(|b| (0..b).map(move |a| [a, b]));
    let Some((degrees, a, b)) = pairs.filter_map(of_pair).max_by(|x, y| x.0.total_cmp(&y.0)) else {
        return Finding::skipped("phase drift", "no receiver hears two transmit antennas clearly");
    };
    let text =
        format!("at most {degrees:.1}° in {:.0} ms, between TX {a} and TX {b}", 1e3 * DRIFT_INTERVAL_S);
    let found = Finding::ok("phase drift", text).with(json!({"drift_degrees": degrees}));
    const CAUSE: &str = "The transmit chains drift apart, or the channel moves: check that one 10 MHz reference reaches \
                         every board, let the radios warm up, and keep the bench still.";
    match DRIFT_LIMITS_DEGREES.iter().filter(|&&limit| degrees > limit).count() {
        0 => found,
        1 => found.warn(CAUSE),
        _ => found.fail(CAUSE),
    }
}

//! `--rx-gain auto`: finds each receiver's gain before the link starts. It is then held, because a
//! change would spoil the frame that it falls in.

use super::Opened;
use super::survey::{Beacon, Level, Levels, wait, while_listening};
use crate::Result;
use crate::dsp::Numerology;
use crate::phy::Transmitter;
use std::time::{Duration, Instant};

/// Where the loudest channel is put. The rest is for OFDM's peaks, the precoder's gain and fading.
pub(crate) const TARGET_DBFS: f64 = -20.0;
const TOLERANCE_DB: f64 = 2.0;
/// The step when the level cannot be read, because it clips or is lost in the noise.
const BLIND_STEP_DB: f64 = 15.0;
/// Bursts stand this far above the pauses between them. Noise alone spreads over 2.5 dB.
const MIN_CONTRAST_DB: f64 = 4.0;
/// Anything this loud is a signal, even if it never pauses.
const LOUD_DBFS: f64 = -30.0;
const MAX_ROUNDS: usize = 10;
/// How long a receiver waits to hear a transmitter that is elsewhere.
const PATIENCE: Duration = Duration::from_secs(10);

/// The gain of all the channels of one receiving radio.
pub(crate) struct RxGain {
    pub limits_db: [f64; 2],
    /// Returns the gain that the radio took.
    pub set: Box<dyn Fn(f64) -> Result<f64> + Send>,
}

/// Sets the gains, and their read-backs. If `opened` has a transmitter, it sends at `level_dbfs`.
pub(crate) fn find_rx_gains(opened: &mut Opened, rate_hz: f64, level_dbfs: f64) -> Result<()> {
    let antennas = opened.tx_read_back.iter().map(|radio| radio.gains_db.len()).sum();
    let beacon = (antennas > 0).then(|| probe(antennas, rate_hz, level_dbfs)).transpose()?;
    let mut searches: Vec<_> = (opened.rx_gains.iter().zip(&opened.rx_read_back))
        .map(|(gain, radio)| {
            Search::new(
                gain.as_ref().map_or([radio.gains_db[0]; 2], |gain| gain.limits_db),
                radio.gains_db[0],
            )
        })
        .collect();
    if beacon.is_none() {
        tracing::info!("listening for a transmitter, to find the receive gain");
    }

    let started = Instant::now();
    for round in 1.. {
        let levels = measure(opened, beacon.as_ref())?;
        for (search, levels) in searches.iter_mut().zip(&levels) {
            search.step(&levels.0);
        }
        let is_over = searches.iter().all(Search::is_over)
            || round >= MAX_ROUNDS && (beacon.is_some() || started.elapsed() > PATIENCE);
        for ((search, gain), radio) in searches.iter_mut().zip(&opened.rx_gains).zip(&mut opened.rx_read_back)
        {
            if is_over && search.rounds_heard == 0 {
                search.gain_db = search.first_db;
                tracing::warn!(
                    "--rx-gain auto heard no signal on {}, and keeps {} dB: check the cable and --tx-gain, \
                     and start tx before rx",
                    radio.hardware,
                    search.gain_db
                );
            }
            if let Some(gain) = gain {
                radio.gains_db.fill((gain.set)(search.gain_db)?);
            }
        }
        if is_over {
            break;
        }
    }
    Ok(())
}

/// A plain 802.11a frame from every antenna, which the link's receivers pass over.
fn probe(antennas: usize, rate_hz: f64, level_dbfs: f64) -> Result<Beacon> {
    let mut samples = vec![Vec::new(); antennas];
    Transmitter::new(&Numerology::default(), antennas, level_dbfs)?.wifi_frame(
        54,
        &[0; 800],
        1,
        &mut samples,
    )?;
    Ok(Beacon { bursts: vec![samples], rate_hz })
}

fn measure(opened: &mut Opened, beacon: Option<&Beacon>) -> Result<Vec<Levels>> {
    let Opened { tx, rx, .. } = opened;
    // What is still on its way was received at the gain before.
    let [mut stale, mut levels] = [(); 2].map(|()| vec![Levels::default(); rx.len()]);
    while_listening(rx, &mut stale, || wait(0.05))?;
    while_listening(rx, &mut levels, || match tx.as_mut().zip(beacon) {
        Some((tx, beacon)) => beacon.send(&mut **tx, [0.005; 12], 0.1).map(drop),
        None => wait(0.2),
    })?;
    Ok(levels)
}

/// The search on one radio.
struct Search {
    limits_db: [f64; 2],
    first_db: f64,
    gain_db: f64,
    rounds_heard: usize,
    is_settled: bool,
}

impl Search {
    fn new(limits_db: [f64; 2], gain_db: f64) -> Self {
        Self { limits_db, first_db: gain_db, gain_db, rounds_heard: 0, is_settled: false }
    }

    fn is_over(&self) -> bool {
        self.is_settled || self.rounds_heard >= MAX_ROUNDS
    }

    fn step(&mut self, channels: &[Level]) {
        if self.is_over() {
            return;
        }
        let is_signal =
            |level: &&Level| level.loudest_dbfs() > LOUD_DBFS.min(level.dbfs(0.01) + MIN_CONTRAST_DB);
        let loudest_dbfs = channels.iter().filter(is_signal).map(Level::loudest_dbfs).reduce(f64::max);
        let is_clipping = channels.iter().any(Level::is_clipping);
        let change_db = match loudest_dbfs {
            _ if is_clipping => -BLIND_STEP_DB,
            Some(dbfs) => TARGET_DBFS - dbfs,
            // A signal that was heard before has only paused.
            None if self.rounds_heard > 0 => return,
            None => BLIND_STEP_DB,
        };
        let next_db = (self.gain_db + change_db).round().clamp(self.limits_db[0], self.limits_db[1]);
        let is_heard = is_clipping || loudest_dbfs.is_some();
        self.rounds_heard += usize::from(is_heard);
        self.is_settled = is_heard && (next_db - self.gain_db).abs() <= TOLERANCE_DB;
        self.gain_db = next_db;
    }
}

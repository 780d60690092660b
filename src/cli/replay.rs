//! `--play`: a recording in the place of one end of the link.

use super::Console;
use super::flags::Overrides;
use super::watch::WatchFlags;
use crate::capture::{Format, ReadOptions};
use crate::dsp::from_db;
use crate::error::{require, require_within};
use crate::pipeline::{self, FileSource, Plan, Role, Transmitted};
use crate::{Error, Result, quantity};
use std::path::PathBuf;

const HEADING: &str = "Playing a recording";

#[derive(Debug, clap::Args)]
#[command(next_help_heading = HEADING, about = None, long_about = None)]
pub(super) struct PlayFlags {
    /// rx hears this recording in place of a radio; tx sends it in place of frames
    #[arg(long, value_name = "FILE")]
    play: Option<PathBuf>,
    /// The format of raw samples, if the extension does not tell
    #[arg(long, requires = "play")]
    format: Option<Format>,
    /// How many channels a raw file interleaves
    #[arg(long, value_name = "N", requires = "play")]
    channels: Option<usize>,
    /// Scales what tx sends
    #[arg(long, value_name = "DB", requires = "play", allow_hyphen_values = true)]
    play_gain: Option<String>,
}

impl PlayFlags {
    /// Opens the recording, if one is named, and gives the settings that it implies.
    pub fn open(&self, role: Role, sample_rate: Option<&str>) -> Result<Option<(FileSource, Overrides)>> {
        let Some(path) = &self.play else { return Ok(None) };
        require!(role != Role::Loopback, "--play is for rx and tx");
        require!(role == Role::Tx || self.play_gain.is_none(), "--play-gain is for tx");
        let sample_rate_hz = sample_rate.map(|text| number("--sample-rate", text, "hz")).transpose()?;
        let options = ReadOptions {
            format: self.format,
            channels: self.channels,
            sample_rate_hz,
            ..Default::default()
        };
        let reader = super::input::open(path, &options)?;
        let implied = super::input::recorded_settings(&reader).unwrap_or_else(|| {
            let antennas = (reader.channels() as i64).into();
            vec![
                ("ofdm.sample_rate_hz".into(), reader.recorded_rate_hz().into()),
                ("link.rx_antennas".into(), antennas),
            ]
        });
        Ok(Some((FileSource::new(path, reader), implied)))
    }

    /// `tx --play`.
    pub fn transmit(&self, plan: &Plan, watch: &WatchFlags, console: &mut Console) -> Result<()> {
        let (run, is_plain) = (&plan.run, *watch == WatchFlags::default() && plan.record.path.is_none());
        require!(
            is_plain && run.input.is_none() && run.frames.is_none(),
            "tx --play runs no link, so it takes no --input, --frames, --record, --web or --channel-estimates"
        );
        let gain_db = self.play_gain.as_deref().map_or(Ok(0.0), |text| number("--play-gain", text, "db"))?;
        require_within("--play-gain", gain_db, -200.0..=200.0)?;
        let played = pipeline::transmit_file(plan, from_db(gain_db / 2.0) as f32, &console.stop)?;
        let Transmitted { samples, air_seconds, underflows, late_bursts } = played;
        console.result(&played, || {
            format!(
                "{samples} samples per channel in {air_seconds:.3} s: {underflows} underflows, \
                 {late_bursts} late bursts"
            )
        })
    }
}

fn number(flag: &str, text: &str, unit: &str) -> Result<f64> {
    quantity::parse(text, unit).map_err(|cause| Error::Invalid(format!("{flag}: {cause}")))
}

/// Keeps these flags out of the help of a command that only refuses them.
pub(super) fn hide(flag: clap::Arg) -> clap::Arg {
    let is_ours = flag.get_help_heading() == Some(HEADING);
    if is_ours { flag.hide(true) } else { flag }
}

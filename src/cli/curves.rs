//! Error-rate curves as a table, a CSV file and a plot, for the commands that make them.

use super::Console;
use crate::Result;
use crate::capture::{Claims, check_writable, table_text, write_whole};
use crate::error::require;
use crate::experiment::sweep::{Point, Stop};
use crate::view::plot::error_rates;
use std::path::{Path, PathBuf};

const COLUMNS: [&str; 10] =
    ["curve", "snr_db", "ber", "ci_low", "ci_high", "bits", "errors", "draws", "bad_draws", "stop"];

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Output")]
pub(super) struct Files {
    /// Writes the points as CSV
    #[arg(long, value_name = "FILE")]
    pub csv: Option<PathBuf>,
    /// Draws the curves as SVG
    #[arg(long, value_name = "FILE.svg")]
    pub plot: Option<PathBuf>,
    /// Overwrites files that exist
    #[arg(long)]
    pub force: bool,
}

impl Files {
    pub fn are_wanted(&self) -> bool {
        self.csv.is_some() || self.plot.is_some()
    }

    /// Finds out before the work what would keep the files from being written, and returns all claims.
    pub fn check(&self, others: Claims, may_exist: bool) -> Result<Claims> {
        let is_svg = |path: &Path| path.extension().is_none_or(|ending| ending.eq_ignore_ascii_case("svg"));
        require!(self.plot.as_deref().is_none_or(is_svg), "--plot draws SVG, so the name must end in .svg");
        let paths = || self.csv.iter().chain(&self.plot);
        let claims = others.writes(paths(), self.force || may_exist);
        claims.check()?;
        paths().try_for_each(|path| check_writable(path)).map(|()| claims)
    }

    /// Writes points that are grouped by curve.
    pub fn write(&self, title: Option<&str>, points: &[Point]) -> Result<()> {
        self.write_table(&COLUMNS, points)?;
        self.write_plot(|| error_rates(title.unwrap_or("Bit error rate"), points))
    }

    /// Writes these fields of each row, if CSV was asked for.
    pub fn write_table(
        &self,
        columns: &[&str],
        rows: impl IntoIterator<Item = impl serde::Serialize>,
    ) -> Result<()> {
        let Some(path) = &self.csv else { return Ok(()) };
        write_whole(path, &table_text(columns, rows.into_iter().map(|row| serde_json::json!(row))))
    }

    /// Writes the SVG that `draw` gives, if a plot was asked for.
    pub fn write_plot(&self, draw: impl FnOnce() -> Result<String>) -> Result<()> {
        let Some(path) = &self.plot else { return Ok(()) };
        write_whole(path, draw()?.as_bytes())
    }
}

/// Prints a point, under a heading if it starts a curve.
pub(super) fn print(point: &Point, previous: Option<&Point>, console: &mut Console) -> Result<()> {
    if previous.is_none_or(|previous| previous.curve != point.curve) {
        console.text(format_args!("{}{}", if previous.is_some() { "\n" } else { "" }, point.curve))?;
        console.text(" SNR dB        BER         95 % interval     errors           bits      draws")?;
    }
    let Point { snr_db, ber, ci_low, ci_high, tally, .. } = point;
    let note = match point.stop {
        Stop::Errors => "",
        Stop::Limit => "  at the limit",
        Stop::Unfinished => "  unfinished",
    };
    console.result(point, || {
        let counts = format!("{:>10} {:>14} {:>10}", tally.errors, tally.bits, tally.draws);
        format!("{snr_db:>7} {ber:>10.3e} {ci_low:>10.2e} {ci_high:>10.2e} {counts}{note}")
    })?;
    console.flush()
}
